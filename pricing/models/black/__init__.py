"""Black's model and its inverse."""

from pricing.models.black.model import Black

__all__ = ["Black"]
