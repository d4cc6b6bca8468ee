"""What American options will cost, before they are priced.

A row's cost depends on the scheme that its terms need. The dearest, for a spot that drifts by more
than its vol, takes some forty times as long as the cheapest.
"""

from typing import NamedTuple

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Column, Floats, Indices
from pricing.terms.columns import spread
from pricing.terms.options import Options
from pricing.vanilla.american.premium import ON_FORWARD, ON_SPOT, EarlyExercise
from pricing.vanilla.cost import Job
from pricing.vanilla.european import vols as european


class _Steps(NamedTuple):
    """How many boundaries and premiums one row of a job takes."""

    boundaries: int
    premiums: int
    first_method: int
    """The place of the cheapest method that is good enough."""


STEPS: dict[Job, tuple[_Steps, ...]] = {
    "price": (_Steps(1, 1, 0),),
    "greeks": (_Steps(1, 1, 0), _Steps(7, 13, 1)),
    "implied_vol": (_Steps(8, 8, 0),),
    "risk_arrays": (_Steps(4, 17, 0), _Steps(1, 14, 1)),
}


def _distinct_boundaries(early: EarlyExercise, rows: Indices) -> int:
    """Rows with the same rates, vol and expiry share a boundary; on a spot, those of one type."""
    terms = [early.rate, early.expiry]
    if early.floor > -np.inf:
        terms.append(early.vol)
    if early.carry is not None:
        terms += [early.carry, early.is_call.astype(np.float64)]
    # One number stands for each row's terms, since sorting whole rows is slow.
    mixed = sum(np.pi**place * column[rows] for place, column in enumerate(terms))
    return len(np.unique(mixed))


@np.errstate(all="ignore")
def solver_seconds(job: Job, model: Model, options: Options, vol: Column) -> float:
    """A generous estimate of the time that a job spends on boundaries and premiums."""
    early = EarlyExercise.of(model, options, spread(vol, len(options)))
    methods = ON_FORWARD if early.carry is None else ON_SPOT
    microseconds = 0.0
    for steps in STEPS[job]:
        places = early.methods(steps.first_method)
        for place, method in enumerate(methods):
            rows = np.flatnonzero(places == place)
            # In a search for vols, each row tries its own.
            boundaries = len(rows) if job == "implied_vol" else _distinct_boundaries(early, rows)
            microseconds += steps.boundaries * boundaries * method.boundary_microseconds
            microseconds += steps.premiums * len(rows) * method.premium_microseconds
    return 1e-6 * microseconds


@np.errstate(all="ignore")
def likely_vols(model: Model, options: Options, price: Column) -> Floats:
    """Where a search for the vols of American prices will look: near the European vols."""
    vol, _ = european.vols(model, options, price)
    return vol
