"""Barrier, basket, Asian and Monte Carlo requests."""

from typing import Annotated, Any, ClassVar, Literal

from numpy.typing import NDArray
from pydantic import FailFast, Field
from typing_extensions import TypeAliasType

import pricing
from pricing.exotics import barrier
from schemas.common.base import Request, Strict
from schemas.common.columns import (
    WHOLE,
    Column,
    Date,
    NotNegativeSeries,
    Results,
    ResultTable,
    Series,
    Time,
    VolColumn,
    column,
    labels,
)
from schemas.common.limits import Limits, require_within
from schemas.common.models import AdditiveModel, FlatModel
from schemas.common.options import Expiries, StrikeColumns
from schemas.core import APRIL_2020, PriceReply

BarrierType = TypeAliasType("BarrierType", barrier.BarrierType)
BarrierModel = TypeAliasType("BarrierModel", Annotated[FlatModel, Field(discriminator="name")])
# Generous costs, in seconds.
ROW_COST = 1e-6
STEP_COST = 2e-8
PATH_COST = 2e-7
TABLE_COST = 4e-3
MOST_DELTAS_PER_ROW = 8


class OneExpiry(Expiries):
    expiry: float | None = None  # type: ignore[assignment]
    """One time to expiry, in years. Give this, `expiry_date` or `expiry_time`."""
    expiry_date: Date | None = None  # type: ignore[assignment]
    """One ISO date, counted Actual/365 from `valuation_date`."""
    expiry_time: Time | None = None  # type: ignore[assignment]
    """One RFC 3339 time with an offset, counted from `valuation_time` in years of 365 days."""


class BarrierRequest(Expiries, StrikeColumns, Request):
    """Options on a forward that a continuously watched barrier knocks in or out; no rebate."""

    examples: ClassVar = {
        "Puts that die at -80": APRIL_2020
        | {"vol": 66, "barrier": -80, "barrier_type": "down_and_out"}
    }

    model: BarrierModel
    """The model's name and shape."""
    forward: Column
    """The forward or futures price, in price units."""
    vol: VolColumn
    """The model's level, in its own units; see `GET /v1/models`."""
    exercise: Literal["european"] = "european"
    """Barrier options have no other."""
    barrier: Column
    """In price units. A forward on or past it has already breached it."""
    barrier_type: Annotated[NDArray[Any], column(BarrierType, labels)]
    """Which way the barrier lies, and what a breach does."""

    def to_options(self) -> pricing.Options:
        return pricing.Options(forward=self.forward, **self.timing(), **self.terms())

    def admit(self, limits: Limits) -> float:
        return self.equal_rows() * ROW_COST


class BasketRequest(OneExpiry, StrikeColumns, Request):
    """Options on a weighted sum of normal forwards. A spread has weights 1 and −1."""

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
    """Each asset's normal vol, in price units per √year."""
    correlation: Annotated[list[Series], FailFast()]
    """Assets × assets; symmetric and positive semi-definite, with 1 on the diagonal."""

    def admit(self, limits: Limits) -> float:
        assets = max(len(self.forwards), len(self.correlation))
        require_within(assets, limits.max_assets, "assets", "forwards")
        deltas = assets * self.strikes()
        require_within(deltas, MOST_DELTAS_PER_ROW * limits.max_rows, "deltas (rows × assets)")
        return (deltas + assets * assets) * ROW_COST / 10


class BasketReply(PriceReply):
    forward: float
    """The basket's forward, in price units."""
    vol: float
    """The basket's normal vol, in price units per √year."""
    deltas: ResultTable
    """Rows × assets: the change in price per price unit of each asset's forward."""


class AsianRequest(OneExpiry, StrikeColumns, Request):
    """Options on the arithmetic mean of a normal forward, paid at expiry."""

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

    forward: Column
    """The forward or futures price, in price units."""
    vol: VolColumn
    """Its normal vol, in price units per √year."""
    fixing_times: Series | None = None
    """Years to each fixing still to come. Give this or `average_start`."""
    past_fixings: Series | None = None
    """With `fixing_times`: the prices already fixed, which count equally."""
    average_start: float | None = None
    """Years until a continuous mean begins; below 0 if it has begun."""
    past_average: float | None = None
    """With a negative `average_start`: the mean so far, in price units."""

    def averaging(self) -> dict[str, Any]:
        return self.given("fixing_times", "past_fixings", "average_start", "past_average")

    def admit(self, limits: Limits) -> float:
        return self.rows() * ROW_COST / 10


class AsianReply(PriceReply):
    delta: Results
    """Change in price per price unit of the forward."""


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
        each = steps * STEP_COST + PATH_COST
        limit = limits.affordable(each * 1e6, limits.max_paths)
        require_within(self.paths, limit, f"paths of {steps:,} steps", "paths")
        return self.paths * each + steps * TABLE_COST + self.strikes() * ROW_COST


class MonteCarloReply(PriceReply):
    standard_error: Results
    """The standard error of each price, in price units."""
