"""The additive Bachelier model, and its two formulas."""

from pricing.models.additive.model import LARGEST_ETA, LARGEST_K, Additive

__all__ = ["LARGEST_ETA", "LARGEST_K", "Additive"]
