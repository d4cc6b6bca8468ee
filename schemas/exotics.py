"""Digital, barrier, basket, Asian and Monte Carlo requests, and their replies.

Each request's `admit` holds it to the limits, by the costs that `pricing.exotics.cost` states.
"""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import FailFast, Field
from typing_extensions import TypeAliasType

import pricing
from pricing.core.limits import require_within
from pricing.core.times import time_to_expiry
from pricing.exotics import barrier, cost, digital, lognormal_sum
from pricing.exotics.averaging import CONTINUOUS_FIXINGS
from pricing.files.documents.base import Strict
from pricing.files.documents.columns import (
    WHOLE,
    Column,
    Date,
    DateColumn,
    LevelColumn,
    NotNegativeColumn,
    NotNegativeSeries,
    Series,
    Time,
    VolColumn,
    column,
    labels,
)
from pricing.files.documents.models import AdditiveModel, BachelierModel, BlackModel, FlatModel
from schemas.common.base import Request
from schemas.common.columns import Results, ResultTable
from schemas.common.limits import Limits
from schemas.common.options import Expiries, StrikeColumns, Underlying, Units
from schemas.core import APRIL_2020, GreeksRequest, PriceReply

BarrierType = TypeAliasType("BarrierType", barrier.BarrierType)
BarrierModel = TypeAliasType("BarrierModel", Annotated[FlatModel, Field(discriminator="name")])
LegModel = TypeAliasType(
    "LegModel", Annotated[BachelierModel | BlackModel, Field(discriminator="name")]
)
Pays = TypeAliasType("Pays", digital.Pays)
# A basket's reply may hold this many deltas, gammas and vegas for each row that a request may have.
MOST_DELTAS_PER_ROW = 8


class OneExpiry(Expiries):
    expiry: float | None = None  # type: ignore[assignment]
    """One time to expiry, in years. Give this, `expiry_date` or `expiry_time`."""
    expiry_date: Date | None = None  # type: ignore[assignment]
    """One ISO date, counted Actual/365 from `valuation_date`."""
    expiry_time: Time | None = None  # type: ignore[assignment]
    """One RFC 3339 time with an offset, counted from `valuation_time` in years of 365 days."""

    def years(self) -> float:
        dates: Any = self.timing()
        years, _ = time_to_expiry(dates.pop("expiry", None), dates)
        return float(np.max(years))


class DigitalRequest(GreeksRequest):
    """Options that pay a fixed amount, or the underlying, if they end in the money."""

    for_spreadsheets = False
    examples: ClassVar = {"Digital puts at -37.63": APRIL_2020 | {"vol": 66}}

    exercise: Literal["european"] = "european"
    """Digital options have no other."""
    pays: Pays = "cash"
    """`cash` pays 1; `asset` pays the underlying's price at expiry."""

    def admit(self, limits: Limits) -> float:
        rows = self.equal_rows()
        microseconds = cost.digital_microseconds(self.microseconds())
        most_rows = limits.affordable(microseconds, limits.max_rows)
        require_within(rows, most_rows, f"rows of {self.model.name}")
        return rows * microseconds * 1e-6


class StructureReply(PriceReply):
    delta: Results | None = None
    """Change in price per price unit of the underlying that was given."""
    gamma: Results | None = None
    """Change in delta per price unit."""
    vega: Results | None = None
    """Change in price per 1.0 of vol (desk: per 0.01)."""
    theta: Results | None = None
    """Change in price per year that passes (desk: per calendar day)."""


class Greeks(Strict):
    greeks: bool = False
    """Whether to add the greeks to the reply."""
    units: Units = "raw"
    """`raw`: per 1.0 and per year. `desk`: per 0.01 of vol or correlation, per calendar day."""


class Legs(Greeks):
    # A factory keeps the default out of OpenAPI, where Java's generator cannot write it.
    model: LegModel = Field(default_factory=lambda: BachelierModel(name="bachelier"))
    """`bachelier`, the default, for normal prices; or `black` for lognormal ones."""

    def settings(self) -> dict[str, Any]:
        return {"model": self.model.to_model(), "greeks": self.greeks}


def _admit_quadrature(
    limits: Limits, quadrature: cost.QuadratureCost, strikes: int, legs: int
) -> float:
    """Refuse more strikes than usually fit in a request's time; otherwise give their seconds."""
    most_strikes = limits.affordable(quadrature.usual_per_strike * 1e6, limits.max_rows)
    require_within(strikes, most_strikes, f"strikes on {legs} lognormal legs", "strike")
    return quadrature.seconds(strikes)


class BarrierRequest(Greeks, Expiries, StrikeColumns, Underlying, Request):
    """Options that a continuously watched barrier knocks in or out. A spot needs `black`."""

    examples: ClassVar = {
        "Puts that die at -80": APRIL_2020
        | {"vol": 66, "barrier": -80, "barrier_type": "down_and_out"}
    }

    model: BarrierModel
    """The model's name and shape."""
    vol: VolColumn
    """The model's level, in its own units; see `GET /v1/models`."""
    exercise: Literal["european"] = "european"
    """Barrier options have no other."""
    barrier: Column
    """In price units, on the forward or spot that was given. One on or past it has just breached
    it."""
    barrier_type: Annotated[NDArray[Any], column(BarrierType, labels)]
    """Which way the barrier lies, and what a breach does."""
    rebate: NotNegativeColumn | None = None
    """In price units: paid at the touch by a knock-out, and at expiry by a knock-in that never came
    in."""

    def to_options(self) -> pricing.Options:
        return pricing.Options(**self.underlying(), **self.timing(), **self.terms())

    def admit(self, limits: Limits) -> float:
        rows = self.equal_rows()
        microseconds = cost.barrier_microseconds(self.greeks)
        require_within(rows, limits.affordable(microseconds, limits.max_rows), "rows")
        return rows * microseconds * 1e-6


class BasketRequest(Legs, OneExpiry, StrikeColumns, Request):
    """Options on a weighted sum of forwards, at most 10 under `black`. A spread is 1 and −1."""

    examples: ClassVar = {
        "A WTI-Brent spread": {
            "forwards": [38.5, 42],
            "weights": [1, -1],
            "vols": [24, 21],
            "correlation": [[1, 0.9], [0.9, 1]],
            "expiry": 0.5,
            "strike": [-5, -3.5, 0],
            "option_type": "call",
        }
    }

    forwards: Series
    """Each asset's forward, in price units."""
    weights: Series
    """Units of each asset in the basket; any sign."""
    vols: NotNegativeSeries
    """Each asset's vol per √year: in price units under `bachelier`, a decimal under `black`."""
    correlation: Annotated[list[Series], FailFast()]
    """Assets × assets; symmetric and positive semi-definite, with 1 on the diagonal."""

    def admit(self, limits: Limits) -> float:
        assets = max(len(self.forwards), len(self.correlation))
        require_within(assets, limits.max_assets, "assets", "forwards")
        # Greeks add a table of gammas and one of vegas.
        tables = 3 if self.greeks else 1
        deltas = tables * assets * self.strikes()
        require_within(deltas, MOST_DELTAS_PER_ROW * limits.max_rows, "deltas (rows × assets)")
        seconds = (deltas + assets * assets) * cost.NORMAL_SUM_SECONDS
        if self.model.name != "black":
            return seconds
        require_within(assets, lognormal_sum.MOST_ASSETS, "lognormal assets", "forwards")
        quadrature = cost.lognormal_basket_cost(self.weights, self.vols, self.years())
        return seconds + _admit_quadrature(limits, quadrature, self.strikes(), assets)


class BasketReply(PriceReply):
    forward: float
    """The basket's forward, in price units."""
    vol: float
    """The basket's normal vol, in price units per √year; under `black`, today's."""
    deltas: ResultTable
    """Rows × assets: the change in price per price unit of each asset's forward."""
    gammas: ResultTable | None = None
    """Rows × assets: the change in each delta per price unit of its own forward."""
    vegas: ResultTable | None = None
    """Rows × assets: the change in price per 1.0 of each asset's vol (desk: per 0.01)."""
    correlation_risk: Results | None = None
    """The change in price per 1.0 added to the correlation of every pair (desk: per 0.01)."""


class AsianRequest(Legs, OneExpiry, StrikeColumns, Request):
    """Options on the arithmetic mean of a forward, paid at expiry."""

    examples: ClassVar = {
        "Two fixings made, three to come": {
            "forward": -2,
            "vol": 20,
            "expiry": 0.25,
            "fixing_times": [0.08, 0.17, 0.25],
            "past_fixings": [4, 1],
            "strike": [-5, 0, 5],
            "option_type": "put",
        }
    }

    forward: LevelColumn | None = None
    """In price units. An array is several options; for one across a roll, see `fixing_forwards`.
    A null makes its row a `missing_value`."""
    fixing_forwards: Series | None = None
    """In place of `forward`: that of each fixing still to come, in price units. They move
    together."""
    vol: VolColumn
    """Per √year: in price units under `bachelier`, a decimal under `black`."""
    fixing_times: Series | None = None
    """Years to each fixing still to come; at most 800 under `black`. Give this, `fixing_dates` or
    `average_start`."""
    fixing_dates: DateColumn | None = None
    """The ISO date of each fixing still to come; with `valuation_date`."""
    past_fixings: Series | None = None
    """With `fixing_times`: the prices already fixed, which count equally."""
    average_start: float | None = None
    """Years until a continuous mean begins; below 0 if it has begun."""
    past_average: float | None = None
    """With a negative `average_start`: the mean so far, in price units."""

    def averaging(self) -> dict[str, Any]:
        fixings = "fixing_times", "fixing_dates", "past_fixings"
        forwards = self.one_of("forward", "fixing_forwards")
        return forwards | self.given(*fixings, "average_start", "past_average")

    def _fixing_count(self) -> int:
        schedules = self.given("fixing_times", "fixing_dates").values()
        return max(map(np.size, schedules), default=CONTINUOUS_FIXINGS)

    def admit(self, limits: Limits) -> float:
        seconds = self.rows() * cost.NORMAL_SUM_SECONDS
        if self.model.name != "black":
            return seconds
        fixings = self._fixing_count()
        require_within(fixings, lognormal_sum.MOST_FIXINGS, "lognormal fixings", "fixing_times")
        rows = max(self.strikes(), *map(np.size, self.given("vol", "forward").values()))
        quadrature = cost.lognormal_average_cost(fixings, np.ravel(self.vol), self.years(), rows)
        return seconds + _admit_quadrature(limits, quadrature, rows, fixings)


class AsianReply(StructureReply):
    delta: Results
    """Change in price per price unit of the forward, or of all the fixings' forwards."""


class EuropeanPayoff(Strict):
    """Pays on the price at the last of `times`."""

    type: Literal["european"]
    """Selects this payoff."""


class AsianPayoff(Strict):
    """Pays on the mean of the prices at all of `times`."""

    type: Literal["asian"]
    """Selects this payoff."""


class BarrierPayoff(Strict):
    """Pays on the last price, behind a barrier that is watched today and at `times` only."""

    type: Literal["barrier"]
    """Selects this payoff."""
    barrier: float
    """The level, in price units."""
    barrier_type: BarrierType
    """Which way the barrier lies, and what a breach does."""


Payoff = TypeAliasType(
    "Payoff", Annotated[EuropeanPayoff | AsianPayoff | BarrierPayoff, Field(discriminator="type")]
)


class MonteCarloRequest(StrikeColumns, Request):
    """Options priced on shared paths of the additive Bachelier process."""

    examples: ClassVar = {
        "An Asian call": {
            "model": {"name": "additive", "eta": -0.13, "k": 0.87},
            "forward": 20,
            "times": [0.1, 0.25, 0.5],
            "vols": [28, 24, 21],
            "strike": [15, 20, 25],
            "option_type": "call",
            "payoff": {"type": "asian"},
            "paths": 20000,
            "seed": 1,
        }
    }

    model: AdditiveModel
    """The additive model's shape."""
    forward: float
    """Today's forward, in price units."""
    times: Series
    """Rising times in years; the last is the expiry."""
    vols: NotNegativeSeries
    """σ_t at each time, in price units per √year. vol² × time must not fall."""
    payoff: Payoff
    """What the options pay on."""
    paths: Annotated[int, Field(ge=2), WHOLE] = 100_000
    """How many paths to draw."""
    seed: Annotated[int, Field(ge=0, lt=2**53), WHOLE] = 0
    """The same seed gives the same prices."""

    def admit(self, limits: Limits) -> float:
        steps = len(self.times)
        require_within(steps, limits.max_steps, "times", "times")
        most_paths = limits.affordable(cost.path_seconds(steps) * 1e6, limits.max_paths)
        require_within(self.paths, most_paths, f"paths of {steps:,} steps", "paths")
        return cost.monte_carlo_seconds(self.paths, steps, self.strikes())


class MonteCarloReply(PriceReply):
    standard_error: Results
    """The standard error of each price, in price units."""
