"""The early exercise premium: the interest earned on intrinsic value inside the boundary."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats, Indices, Output, Table
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import at_most, exp, expm1
from pricing.numerics.normal import REFLECTION, cumulative, mills_drop, times_density
from pricing.terms.options import Options
from pricing.vanilla.american.boundary import Scheme, boundary_depths

# The deviation at which Black's boundary is Bachelier's to every digit.
NORMAL_LIMIT = 1e-30
# Below this rate * T, the premium is lost in the rounding of the price.
LEAST_INTEREST = 1e-15
# The most rate * T and vol * sqrt(T) that each scheme keeps within 5e-6 deviations.
QUICK_REACH, FINE_REACH = (2.0, 5.0), (15.0, 25.0)
CHUNK = 16_384


@functools.cache
def _scheme(fine: bool) -> Scheme:
    return Scheme.of(12, 10, 8, 96, 2.0) if fine else Scheme.of(8, 6, 4, 20, 1.5)


class Premium(NamedTuple):
    value: Floats
    """Smooth across the boundary; NaN beyond the schemes' reach."""
    exercised: Flags


@kernel
def _integrate(
    moneyness: Floats,
    interest: Floats,
    deviation: Floats,
    boundary: Indices,
    depths: Table,
    sines: Floats,
    weights: Floats,
    depth: Output,
    out: Output,
) -> None:
    """A put's premium over K v. Its integrand is a put struck on the boundary, plus a digital."""
    for row in range(len(out)):
        out[row] = 0.0
    for point in range(len(sines)):
        span, inverse = sines[point], 1.0 / sines[point]
        for row in range(len(out)):
            depth[row] = depths[point, boundary[row]]
        for row in range(len(out)):
            r, v = interest[row], deviation[row]
            gap = v * span
            d = (depth[row] - moneyness[row]) * inverse - 0.5 * gap
            sure = 1.0 if d + gap >= REFLECTION else -expm1(at_most(gap * (d + 0.5 * gap), 0.0))
            put = times_density(mills_drop(d, gap), d) + (sure if d < REFLECTION else 0.0)
            fall = expm1(-v * depth[row])
            paid = ((1.0 + fall) * put - fall * cumulative(-d)) / v
            out[row] += weights[point] * r * exp(-r * span * span) * paid


def _unit_premium(
    moneyness: Floats, interest: Floats, deviation: Floats, scheme: Scheme
) -> Premium:
    distinct, boundary = np.unique(interest + 1j * deviation, return_inverse=True)
    depths = boundary_depths(distinct.real.copy(), distinct.imag.copy(), scheme)
    rule = scheme.premium_sines, scheme.premium_weights, np.empty(len(moneyness))
    value = _integrate.fill(moneyness, interest, deviation, boundary, depths, *rule)
    return Premium(value, moneyness >= depths[-1, boundary])


@dataclass(frozen=True)
class EarlyExercise:
    """The rows for which early exercise can be worth something."""

    floor: float
    rows: Indices
    forward: Floats
    strike: Floats
    expiry: Floats
    is_call: Flags
    vol: Floats
    rate: Floats

    @classmethod
    def of(cls, model: Model, options: Options, vol: Floats) -> "EarlyExercise":
        rate, floor = options.rate, model.floor
        live = (rate * options.expiry > LEAST_INTEREST) & (options.expiry > 0) & (vol > 0)
        rows = np.flatnonzero(live & (np.minimum(options.forward, options.strike) > floor))
        terms = options.forward, options.strike, options.expiry, options.is_call, vol, rate
        return cls(floor, rows, *(column[rows] for column in terms))  # type: ignore[arg-type]

    @property
    def local_vol(self) -> Floats:
        """In price units per root year."""
        return self.vol if self.floor == -math.inf else self.vol * (self.forward - self.floor)

    def premium(self, fine: bool = False) -> Premium:
        deviation, interest = self.vol * np.sqrt(self.expiry), self.rate * self.expiry
        gain = np.where(self.is_call, self.forward - self.strike, self.strike - self.forward)
        if self.floor == -math.inf:
            unit, moneyness = deviation, gain / deviation
            deviation = np.full(len(gain), NORMAL_LIMIT)
        else:
            # A call is the put with forward and strike exchanged.
            lower = np.minimum(self.forward, self.strike) - self.floor
            unit = deviation * (np.where(self.is_call, self.forward, self.strike) - self.floor)
            moneyness = np.copysign(np.log1p(np.abs(gain) / lower), gain) / deviation
            deviation = np.maximum(deviation, NORMAL_LIMIT)
        moneyness = np.clip(moneyness, -1e6, 1e6)
        quick = (interest <= QUICK_REACH[0]) & (deviation <= QUICK_REACH[1]) & (not fine)
        slow = (interest <= FINE_REACH[0]) & (deviation <= FINE_REACH[1]) & ~quick
        value, exercised = np.full(len(gain), np.nan), np.zeros(len(gain), dtype=np.bool_)
        for chosen, is_fine in ((quick.nonzero()[0], False), (slow.nonzero()[0], True)):
            for start in range(0, len(chosen), CHUNK):
                at = chosen[start : start + CHUNK]
                found = _unit_premium(moneyness[at], interest[at], deviation[at], _scheme(is_fine))
                value[at], exercised[at] = found
        return Premium(unit * value, exercised)

    def bumped(self, forward: list[Floats], vol: list[Floats], rate: list[Floats]) -> Premium:
        """The fine premium, with a row for each move. Moves share boundaries where they can."""

        def stacked(columns: list[Floats]) -> Floats:
            return np.column_stack(columns).ravel()

        same: dict[str, Any] = {
            name: np.repeat(getattr(self, name), len(vol))
            for name in ("strike", "expiry", "is_call")
        }
        moved = replace(
            self, forward=stacked(forward), vol=stacked(vol), rate=stacked(rate), **same
        )
        value, exercised = moved.premium(fine=True)
        return Premium(value.reshape(-1, len(vol)).T, exercised.reshape(-1, len(vol)).T)
