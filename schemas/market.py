"""A market, and positions in listed contracts."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import FailFast, Field
from typing_extensions import TypeAliasType

import pricing
from pricing.core.errors import within
from pricing.core.limits import require_within
from pricing.core.times import Instants
from pricing.market import market
from schemas.common.base import Strict
from schemas.common.column_validators import column, labels
from schemas.common.columns import (
    CallOrNullColumn,
    Column,
    DateColumn,
    PriceColumn,
    Series,
    Time,
    TimeOrNullColumn,
    VolColumn,
)
from schemas.common.limits import Limits
from schemas.common.models import Model
from schemas.contracts import Symbol, SymbolColumn

VolOf = TypeAliasType("VolOf", market.VolOf)


class FuturesPrices(Strict):
    """Columns of one length."""

    symbol: SymbolColumn
    """Such as `CLG27`; each once."""
    price: PriceColumn
    """In price units; any sign. A null is a future with no price."""


class MarketVol(Strict):
    """The model of a product, or of one contract, which wins."""

    symbol: Symbol
    """Such as `LO` or `LOG27`."""
    model: Model
    """Of the future; for a calendar spread option, of the spread; for an average, see `of`."""
    vol: float | None = Field(default=None, ge=0)
    """In the model's units. It may be left out under `spline`, or if each position has its own."""
    as_of: Time | None = None
    """When a spline was fitted; by default the market's own time. Each contract takes the smile at
    its time to expiry as of then, or the fitted smile within 36 hours of that, and keeps it."""
    of: VolOf = "futures"
    """For average price options: whether the vol is that of the `futures` that are averaged, or of
    the `average`, taken as a European option to its expiry. Exchanges quote the second."""

    def to_vol(self) -> pricing.Vol:
        as_of = None if self.as_of is None else Instants(np.asarray(self.as_of))
        model = self.model.to_model()
        return pricing.Vol(symbol=self.symbol, model=model, vol=self.vol, as_of=as_of, of=self.of)


class Rates(Strict):
    """A curve, as columns of one length. Rate × time is linear between its points, and the rate is
    flat beyond them."""

    expiry: Series
    """Rising, in years."""
    rate: Series
    """Continuous, as a decimal per year."""


class Fixings(Strict):
    """Past settlements, which average price options and expired positions need."""

    product: Symbol
    """A future's code, such as `CL`, for its front month on each date; or one future, `CLG27`."""
    date: DateColumn
    """ISO dates."""
    price: PriceColumn
    """The settlement on each, in price units."""


def require_fixings_within(fixings: list[Fixings], limits: Limits, field: str) -> None:
    count = sum(entry.rows() for entry in fixings)
    require_within(count, limits.max_fixings, "fixings", field)


class Market(Strict):
    """All that positions are valued on."""

    valuation_time: Time
    """An RFC 3339 time with an offset."""
    rate: float = 0.0
    """Continuous, as a decimal per year."""
    futures: FuturesPrices
    """The price of each future that a position is, or is on."""
    vols: Annotated[list[MarketVol], FailFast()] = Field(default_factory=list)
    """A model for each option product or contract that is held."""
    fixings: Annotated[list[Fixings], FailFast()] = Field(default_factory=list)
    """For averages that have begun, and for what has expired."""
    rates: Rates | None = None
    """In place of `rate`."""

    def require_within(self, limits: Limits, field: str) -> None:
        require_within(self.futures.rows(), limits.max_futures, "futures", f"{field}.futures")
        require_within(len(self.vols), limits.max_futures, "vols", f"{field}.vols")
        require_fixings_within(self.fixings, limits, f"{field}.fixings")

    def to_market(self, field: str = "market") -> pricing.Market:
        """The library's market. `field` is this one's name in the request, for errors."""
        vols = []
        for row, entry in enumerate(self.vols):
            with within(f"{field}.vols[{row}]"):
                vols.append(entry.to_vol())
        return pricing.Market(
            valuation_time=Instants(np.asarray(self.valuation_time)),
            rate=self.rate,
            futures=pricing.Futures(**vars(self.futures)),
            vols=vols,
            rates=pricing.Rates(**vars(self.rates)) if self.rates else None,
            fixings=[pricing.Fixings(**vars(fixings)) for fixings in self.fixings],
        )


class Positions(Strict):
    """Each column is one value, or an array with one value a position."""

    symbol: SymbolColumn
    """A listed future or option contract, such as `CLG27` or `LOG27`."""
    quantity: Column
    """In contracts; negative if short."""
    option_type: CallOrNullColumn | None = None
    """`call`, `put`, or null for a future."""
    strike: PriceColumn | None = None
    """In price units, of any sign; null for a future."""
    vol: VolColumn | None = None
    """Overrides the market's vol, in its model's units, where it is not null."""
    expiry_time: TimeOrNullColumn | None = None
    """Overrides the contract's expiry, where it is not null; RFC 3339 times with an offset."""
    id: Annotated[NDArray[Any], column(str | None, labels)] | None = None
    """What results and errors call the position; text of any length."""
    vol_model: Annotated[NDArray[Any], column(Literal["black"] | None, labels)] | None = None
    """`black` where `vol` is a Black vol, whatever the market's model; the position is then valued
    under Black. Null where `vol` is in the units of the market's model."""
    trade_price: PriceColumn | None = None
    """The price that the position was traded at, in price units; null where it is not known."""

    def to_positions(self) -> pricing.Positions:
        given = self.given("symbol", "quantity", "strike", "vol", "id", "vol_model", "trade_price")
        if self.expiry_time is not None:
            given["expiry_time"] = Instants(np.asarray(self.expiry_time))
        return pricing.Positions(is_call=self.option_type, **given)
