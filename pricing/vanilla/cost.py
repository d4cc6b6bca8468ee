"""What pricing costs, stated generously and before it is done. Services set their limits by it."""

from typing import Literal

from pricing.models.base import Model
from pricing.models.black import Black

Job = Literal["price", "greeks", "implied_vol", "risk_arrays"]
# The most prices that a row of each job takes.
PRICES_PER_ROW: dict[Job, int] = {"price": 1, "greeks": 20, "implied_vol": 40, "risk_arrays": 50}
# What the table adds to a price; Black's has an axis more than that of the other models.
# `american/cost.py` counts the rows that need the solver.
BLACK_TABLE_MICROSECONDS = 0.15
NORMAL_TABLE_MICROSECONDS = 0.08


def price_microseconds(model: type[Model], is_american: bool) -> float:
    if not is_american:
        return model.microseconds
    table = BLACK_TABLE_MICROSECONDS if issubclass(model, Black) else NORMAL_TABLE_MICROSECONDS
    return model.microseconds + table
