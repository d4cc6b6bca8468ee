"""A chain file's contents."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import InvalidInputError
from pricing.core.options import Exercise
from pricing.core.printing import Brief
from pricing.core.result_table import Table, column_sources, table_of
from pricing.core.times import year_fraction
from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Flags, Floats
from pricing.quotes.quotes import Quotes


class Skipped(NamedTuple):
    """A line that gave no quote, counted from 1, and why."""

    line: int
    reason: str


@dataclass(kw_only=True)
class Chain(Brief):
    """Quotes in file order. A column that the file lacks is None, and a missing value is NaN.

    Attributes:
        valuation_date: The day on which the quotes stood.
        expiry_date: Each option's expiry.
        strike: Each strike, in price units.
        is_call: Which quotes are calls. On a two-sided line, the call comes first.
        price: The settlement or price, else the mid of bid and ask; in price units.
        bid: Each bid, in price units.
        ask: Each ask, in price units.
        forward: The price of each option's future, in price units.
        products: The products that the file names, at most 20.
        columns: Where in the file each field came from. `columns()` gives the quotes as a table.
        skipped: Every line but the header that gave no quote.
        warnings: What was chosen or scaled, and what stands between these quotes and a fit.
        valuation_time: The quotes' time in UTC, where the file gives one with its zone.
        underlying_price: The spot or future, in price units, where one holds for all the quotes.
        exercise: That of a listed product.

    >>> import pricing
    >>> chain = pricing.read_chain(pricing.sample_chain())
    >>> str(chain.valuation_date), chain.columns["strike"]
    ('2030-04-22', 'strike (column 4)')
    """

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
    skipped: list[Skipped]
    warnings: list[ResultWarning]
    valuation_time: datetime.datetime | None = None
    underlying_price: float | None = None
    exercise: Exercise | None = None

    def __post_init__(self) -> None:
        self.columns = column_sources(self.columns, self.table)

    def table(self) -> Table:
        """The quotes as columns that pandas and polars take. `columns()` gives the same."""
        names = "valuation_date", "expiry_date", "strike", "is_call", "price", "bid", "ask"
        return table_of({name: getattr(self, name) for name in (*names, "forward")})

    def _dates(self) -> tuple[np.datetime64, NDArray[np.datetime64]]:
        """The valuation date and the expiry dates, which the file must have had or been given."""
        if self.valuation_date is None or self.expiry_date is None:
            lacking = "valuation_date" if self.valuation_date is None else "expiry_date"
            raise InvalidInputError(f"the file has no {lacking}; give one", field=lacking)
        return self.valuation_date, self.expiry_date

    def years(self) -> Floats:
        """Each quote's time to expiry, in years."""
        return year_fraction(*self._dates())

    def to_quotes(self) -> Quotes:
        """The quotes as a fit takes them."""
        valuation_date, expiry_date = self._dates()
        return Quotes(
            strike=self.strike,
            valuation_date=valuation_date,
            expiry_date=expiry_date,
            is_call=self.is_call,
            price=self.price,
            bid=self.bid,
            ask=self.ask,
            forward=self.forward,
            exercise=self.exercise or "european",
        )
