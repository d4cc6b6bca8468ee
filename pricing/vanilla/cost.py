"""What pricing costs, stated generously and before it is done. Services set their limits by it."""

from typing import Literal

from pricing.models.base import Model

Job = Literal["price", "greeks", "implied_vol", "risk_arrays"]
# The most prices that a row of each job takes.
PRICES_PER_ROW: dict[Job, int] = {"price": 1, "greeks": 20, "implied_vol": 40, "risk_arrays": 50}
# Of an ordinary row. `american/cost.py` knows which rows are dearer.
AMERICAN_MICROSECONDS = 4.0


def price_microseconds(model: type[Model], is_american: bool) -> float:
    if is_american:
        return max(model.microseconds, AMERICAN_MICROSECONDS)
    return model.microseconds
