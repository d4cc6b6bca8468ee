"""The two kinds of exercise. Each job chooses one here, and asks it for values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.american import values as american
from pricing.vanilla.american.premium import require_american_terms
from pricing.vanilla.american.vols import vols as american_vols
from pricing.vanilla.european.greeks import deltas, greeks
from pricing.vanilla.european.prices import prices
from pricing.vanilla.european.vols import vols

AMERICAN_BLOCK_ROWS = 8192


class Exercise(NamedTuple):
    prices: Callable[[Model, Options, Column], tuple[Floats, int]]
    deltas: Callable[[Model, Options, Column], Floats]
    greeks: Callable[[Model, Options, Column], dict[str, Floats]]
    vols: Callable[[Model, Options, Column], tuple[Floats, Bytes]]
    shares_work: bool
    """Whether rows that are valued in one call cost less than they do apart."""
    failure: Status | None
    """The status of a row that has no price though nothing is wrong with it; else the model's."""


EUROPEAN = Exercise(prices, deltas, greeks, vols, False, None)
AMERICAN = Exercise(
    american.prices, american.deltas, american.greeks, american_vols, True, Status.NOT_CONVERGED
)


@dataclass(slots=True)
class Pricer:
    model: Model
    exercise: Exercise
    block_rows: int

    @property
    def failure(self) -> Status:
        return self.exercise.failure or self.model.failure


def pricer_of(model: Model, options: Options) -> Pricer:
    if not options.is_american:
        return Pricer(model, EUROPEAN, model.block_rows)
    require_american_terms(model, options)
    return Pricer(model, AMERICAN, AMERICAN_BLOCK_ROWS)
