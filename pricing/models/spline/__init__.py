"""The spline surface: its definition, and the closed forms of its pieces."""

from pricing.models.spline.model import Spline

__all__ = ["Spline"]
