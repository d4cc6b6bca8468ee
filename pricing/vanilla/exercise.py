"""The two kinds of exercise. Each job chooses one here, and asks it for values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.status import Status
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.spline import Spline
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.vanilla.american import at_smile_vol, solved, tabulated
from pricing.vanilla.american.vols import vols as american_vols
from pricing.vanilla.european.greeks import deltas, greeks
from pricing.vanilla.european.prices import obstacles, prices
from pricing.vanilla.european.vols import vols

# A lookup in the table takes many short steps, which larger blocks make fewer.
AMERICAN_BLOCK_ROWS = 24_000
SOLVER_BLOCK_ROWS = 8192


class Exercise(NamedTuple):
    prices: Callable[[Model, Options, Column], tuple[Floats, int]]
    deltas: Callable[[Model, Options, Column], Floats]
    greeks: Callable[[Model, Options, Column], dict[str, Floats]]
    vols: Callable[[Model, Options, Column], tuple[Floats, Bytes]]
    obstacles: Callable[[Model, Options, Column], Bytes]
    shares_work: bool
    """Whether rows that are valued in one call cost less than they do apart."""
    failure: Status | None
    """The status of a row that has no price though nothing is wrong with it; else the model's."""


EUROPEAN = Exercise(prices, deltas, greeks, vols, obstacles, shares_work=False, failure=None)
AMERICAN = Exercise(
    tabulated.prices,
    tabulated.deltas,
    tabulated.greeks,
    american_vols,
    solved.obstacles,
    shares_work=False,
    failure=Status.NOT_CONVERGED,
)
AMERICAN_ON_SPOT = AMERICAN._replace(
    prices=solved.prices, deltas=solved.deltas, greeks=solved.greeks, shares_work=True
)
AMERICAN_AT_SMILE_VOL = AMERICAN._replace(
    prices=at_smile_vol.prices,
    deltas=at_smile_vol.deltas,
    greeks=at_smile_vol.greeks,
    vols=at_smile_vol.vols,
)
AMERICAN_EXERCISE: dict[type[Model], Exercise] = {
    Bachelier: AMERICAN,
    Black: AMERICAN,
    Spline: AMERICAN_AT_SMILE_VOL,
}


def can_be_american(model: Model) -> bool:
    return isinstance(model, tuple(AMERICAN_EXERCISE))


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
    if options.spot is not None:
        if isinstance(model, Black) and model.shift == 0:
            return Pricer(model, AMERICAN_ON_SPOT, SOLVER_BLOCK_ROWS)
        raise InvalidInputError(
            "american exercise on a spot needs the black model, with no shift. An option on its "
            "forward is another contract, which is exercised at other times",
            field="exercise",
        )
    for kind, exercise in AMERICAN_EXERCISE.items():
        if isinstance(model, kind):
            return Pricer(model, exercise, AMERICAN_BLOCK_ROWS)
    raise InvalidInputError(
        f"american exercise applies to bachelier, black and spline, not {model.name}",
        field="exercise",
    )
