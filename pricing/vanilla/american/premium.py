"""A unit put's early exercise premium: the interest earned on intrinsic value past the boundary."""

from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Flags, Floats, Indices, Output, Table
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import at_most, exp, expm1
from pricing.numerics.normal import REFLECTION, cumulative, mills_drop, times_density
from pricing.vanilla.american.boundary import (
    Scheme,
    boundary_depths,
    depth_at_expiry,
    perpetual_depth,
)
from pricing.vanilla.american.unit_puts import UnitPuts

# A chance below exp(-45) is lost in the rounding of any price.
NEGLIGIBLE_LOG_CHANCE = -45.0
# Keeps the integrand finite. Nothing changes so far from the money.
MOST_MONEYNESS = 1e6


class Premium(NamedTuple):
    value: Floats
    """Smooth across the boundary; NaN beyond the schemes' reach."""
    exercised: Flags


@kernel
def _integrate(
    moneyness: Floats,
    interest: Floats,
    deviation: Floats,
    drift: Floats,
    boundary: Indices,
    depths: Table,
    sines: Floats,
    weights: Floats,
    depth: Output,
    out: Output,
) -> None:
    """A put's premium over K v. Its integrand is a put struck on the boundary, plus a digital.

    The letters r, v and c are as in `boundary.py`. `boundary` is each row's column of `depths`, and
    `depth` is scratch space.
    """
    for row in range(len(out)):
        out[row] = 0.0
    for point in range(len(sines)):
        root_u, inverse = sines[point], 1.0 / sines[point]
        for row in range(len(out)):
            depth[row] = depths[point, boundary[row]]
        for row in range(len(out)):
            r, v, c = interest[row], deviation[row], drift[row]
            gap = v * root_u
            d = (depth[row] - moneyness[row]) * inverse - 0.5 * gap + c * root_u
            sure = 1.0 if d + gap >= REFLECTION else -expm1(at_most(gap * (d + 0.5 * gap), 0.0))
            put = times_density(mills_drop(d, gap), d) + (sure if d < REFLECTION else 0.0)
            fall = expm1(-v * depth[row])
            chance = cumulative(-d)
            paid = ((1.0 + fall) * put - fall * chance) / v
            out[row] += (
                weights[point] * exp(-r * root_u * root_u) * ((r - c * v) * paid + c * chance)
            )


def _shared_boundaries(puts: UnitPuts, is_on_spot: bool) -> tuple[Indices, Indices]:
    """A row for each distinct boundary, and each row's boundary among those."""
    # A complex number holds two terms, and sorts far faster than rows of a table do.
    terms = puts.interest + 1j * puts.deviation
    _, first_rows, boundary = np.unique(terms, return_index=True, return_inverse=True)
    if is_on_spot:
        terms = boundary + 1j * puts.drift
        _, first_rows, boundary = np.unique(terms, return_index=True, return_inverse=True)
    return first_rows, boundary


def unit_premium(puts: UnitPuts, scheme: Scheme, is_on_spot: bool = False) -> Premium:
    """In units of the strike times the deviation."""
    first_rows, boundary = _shared_boundaries(puts, is_on_spot)
    distinct = puts.take(first_rows)
    drift = distinct.drift if is_on_spot else None
    depths = boundary_depths(distinct.interest, distinct.deviation, drift, scheme)
    puts = puts._replace(moneyness=np.clip(puts.moneyness, -MOST_MONEYNESS, MOST_MONEYNESS))
    rule = scheme.premium_sines, scheme.premium_weights
    scratch = np.empty(len(boundary))
    value = _integrate.fill(*puts, boundary, depths, *rule, scratch)
    return Premium(value, exercised=puts.moneyness >= depths[-1, boundary])


def premium_without_boundary(puts: UnitPuts) -> Premium:
    """For puts that no scheme reaches, as at a tiny vol. Most of them need no boundary.

    Past the perpetual option's boundary a put is surely exercised. One that has no chance of
    getting to where the boundary starts is a European. The rest are NaN.
    """
    moneyness, interest, deviation, drift = puts
    exercised = moneyness >= perpetual_depth(interest, deviation, drift)
    distance = depth_at_expiry(interest, deviation, drift) - moneyness
    drift_away = drift - 0.5 * deviation
    # Two bounds on the chance of covering that distance: before expiry, and ever.
    least_distance = np.maximum(distance + np.minimum(drift_away, 0.0), 0.0)
    log_chance = np.minimum(-0.5 * least_distance**2, -2 * drift_away * distance)
    is_european = (distance > 0) & (log_chance < NEGLIGIBLE_LOG_CHANCE)
    return Premium(np.where(is_european, 0.0, np.nan), exercised)
