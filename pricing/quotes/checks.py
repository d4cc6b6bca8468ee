"""The checks that refuse the columns of `Quotes` as a whole, whatever the market."""

import numpy as np

from pricing.core import columns
from pricing.core.errors import InvalidInputError
from pricing.core.reading import Columns
from pricing.models.base import Model

# This is far enough from overflow that sums of squares stay finite.
LARGEST_NUMBER = 1e100


def check_form(given: Columns, has_types: bool, vol_model: Model | None, exercise: str) -> None:
    """Refuse columns that are not one of the three forms: prices, bids and asks, or vols."""
    if "vol" in given or vol_model is not None:
        _check_vol_form(given, vol_model, exercise)
        return
    has_bid_and_ask = "bid" in given and "ask" in given
    if "price" not in given and not has_bid_and_ask:
        raise InvalidInputError("give price, or bid and ask, or vol with vol_model", field="price")
    if not has_types:
        raise InvalidInputError("option_type is required with prices", field="option_type")


def _check_vol_form(given: Columns, vol_model: Model | None, exercise: str) -> None:
    if "vol" not in given or vol_model is None:
        raise InvalidInputError("vol and vol_model go together", field="vol")
    if "price" in given:
        raise InvalidInputError("give price or vol, not both", field="vol")
    if "forward" not in given:
        raise InvalidInputError("quotes that are vols need forward", field="vol")
    if exercise != "european":
        raise InvalidInputError(
            "vols have no early exercise premium; leave exercise out", field="vol"
        )


def check_ranges(given: Columns) -> None:
    """Refuse negative weights, and numbers so large or small that a fit would overflow."""
    for name, values in given.items():
        columns.require(name, values, np.abs(values) > LARGEST_NUMBER, "within 1e100 of 0")
    if "weight" in given:
        columns.require_not_negative("weight", given["weight"])
    for name in given.keys() & {"discount_factor", "annuity"}:
        is_plausible = (given[name] > 1e-20) & (given[name] < 1e20)
        columns.require(name, given[name], ~is_plausible, "from 1e-20 to 1e20")
