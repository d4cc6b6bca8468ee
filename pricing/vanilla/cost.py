"""What pricing costs, stated generously and before it is done. Services set their limits by it.

American rows in the table cost next to nothing. For the others the cost depends on the scheme that
their terms need. The dearest, for a spot that drifts by more than its vol, takes some forty times
as long as the cheapest.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from pricing.core.columns import spread
from pricing.core.options import Options
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Column, Floats, Indices
from pricing.numerics.leftovers import pick
from pricing.vanilla.american.early_exercise import EarlyExercise
from pricing.vanilla.american.tabulated import solver_weights
from pricing.vanilla.european import vols as european
from pricing.vanilla.exercise import pricer_of

Job = Literal["price", "greeks", "implied_vol", "risk_arrays"]
# The most prices that a row of each job takes.
PRICES_PER_ROW: dict[Job, int] = {"price": 1, "greeks": 20, "implied_vol": 40, "risk_arrays": 50}
# What the table adds to a price; Black's has an axis more than that of the other models.
# `solver_seconds` counts the rows that need the solver.
BLACK_TABLE_MICROSECONDS = 0.15
NORMAL_TABLE_MICROSECONDS = 0.08


def price_microseconds(model: type[Model], is_american: bool) -> float:
    if not is_american:
        return model.microseconds
    table = BLACK_TABLE_MICROSECONDS if issubclass(model, Black) else NORMAL_TABLE_MICROSECONDS
    return model.microseconds + table


class _Steps(NamedTuple):
    """How many boundaries and premiums one row takes."""

    boundaries: int
    premiums: int
    for_greeks: bool = False


_ONE_PRICE = _Steps(boundaries=1, premiums=1)
STEPS: dict[Job, tuple[_Steps, ...]] = {
    "price": (_ONE_PRICE,),
    # Three vols at three forwards, and four bumps of the rates.
    "greeks": (_ONE_PRICE, _Steps(boundaries=7, premiums=13, for_greeks=True)),
    "implied_vol": (_Steps(boundaries=8, premiums=8),),
    # Today and 16 scenarios, at three vols; and seven deltas of two prices each.
    "risk_arrays": (
        _Steps(boundaries=4, premiums=17),
        _Steps(boundaries=1, premiums=14, for_greeks=True),
    ),
}
# On a forward, each scenario and each delta is valued apart.
RISK_ARRAYS_ON_FORWARD = (_Steps(boundaries=24, premiums=31),)


def _distinct_boundaries(early: EarlyExercise, rows: Indices) -> int:
    """Rows with the same rates, vol and expiry share a boundary; on a spot, those of one type."""
    terms = [early.rate, early.expiry]
    if early.is_lognormal:
        terms.append(early.vol)
    if early.carry is not None:
        terms += [early.carry, early.is_call.astype(np.float64)]
    # Sorting whole rows is slow, so each is hashed to one number. A clash only lowers the estimate.
    hashed = sum(math.pi**place * column[rows] for place, column in enumerate(terms))
    return len(np.unique(hashed))


def _rows_for_solver(model: Model, options: Options, vol: Column) -> EarlyExercise | None:
    """None if the table holds them all, as it usually does."""
    if not isinstance(model, Black):
        # A smile is priced as Bachelier, whose schemes and costs do not depend on the vol.
        model, vol = Bachelier(), np.ones(1)
    if options.spot is None:
        deviation = vol * np.sqrt(options.expiry) if isinstance(model, Black) else np.zeros(1)
        rows = np.flatnonzero(solver_weights.fill(options.rate * options.expiry, deviation) > 0)
        if not len(rows):
            return None
        options, vol = options.take(rows), pick(vol, rows)
    return EarlyExercise.of(model, options, spread(vol, len(options)))


@np.errstate(all="ignore")
def solver_seconds(job: Job, model: Model, options: Options, vol: Column) -> float:
    """A generous estimate of the time that a job spends on boundaries and premiums."""
    if not options.is_american:
        return 0.0
    # This refuses a model that has no American exercise.
    pricer_of(model, options)
    early = _rows_for_solver(model, options, vol)
    if early is None:
        return 0.0
    is_forward_risk = job == "risk_arrays" and options.spot is None
    microseconds = 0.0
    for steps in RISK_ARRAYS_ON_FORWARD if is_forward_risk else STEPS[job]:
        places = early.method_places(steps.for_greeks)
        for place, method in enumerate(early.methods):
            rows = np.flatnonzero(places == place)
            # In a search for vols, each row tries its own.
            boundaries = len(rows) if job == "implied_vol" else _distinct_boundaries(early, rows)
            microseconds += steps.boundaries * boundaries * method.boundary_microseconds
            microseconds += steps.premiums * len(rows) * method.premium_microseconds
    return 1e-6 * microseconds


@np.errstate(all="ignore")
def likely_vols(model: Model, options: Options, price: Column) -> Floats:
    """Where a search for the vols of American prices will look: near the European vols."""
    if not isinstance(model, Black):
        return np.ones(1)
    vol, _ = european.vols(model, options, price)
    return vol
