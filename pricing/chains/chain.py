"""A chain file's contents."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Flags, Floats
from pricing.quotes.quotes import Quotes
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Exercise
from pricing.terms.times import year_fraction


class Skipped(NamedTuple):
    line: int
    reason: str


@dataclass(kw_only=True)
class Chain:
    """Quotes in file order. A column that the file lacks is None, and a missing value is NaN."""

    valuation_date: np.datetime64 | None
    expiry_date: NDArray[np.datetime64] | None
    strike: Floats
    is_call: Flags
    price: Floats
    bid: Floats | None
    ask: Floats | None
    forward: Floats | None
    products: list[str]
    columns: dict[str, str]
    """Where each field came from."""
    skipped: list[Skipped]
    warnings: list[str]
    valuation_time: datetime.datetime | None = None
    """In UTC, where the file gives a time with its zone."""
    underlying_price: float | None = None
    """Where the file gives one for all its quotes; it may be a spot or a future."""
    exercise: Exercise | None = None
    """That of a listed product."""

    def years(self) -> Floats:
        if self.valuation_date is None or self.expiry_date is None:
            lacking = "valuation_date" if self.valuation_date is None else "expiry_date"
            raise InvalidInputError(f"the file has no {lacking}; give one", field=lacking)
        return year_fraction(self.valuation_date, self.expiry_date)

    def to_quotes(self) -> Quotes:
        return Quotes(
            strike=self.strike,
            expiry=self.years(),
            is_call=self.is_call,
            price=self.price,
            bid=self.bid,
            ask=self.ask,
            forward=self.forward,
        )
