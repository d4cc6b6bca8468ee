"""Normal implied vol, which every model's solver starts from."""

from pricing.models.normal_vol.formulas import METHODS, Method, normal_deviation, normal_vol

__all__ = ["METHODS", "Method", "normal_deviation", "normal_vol"]
