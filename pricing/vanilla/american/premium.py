"""The early exercise premium: the interest earned on intrinsic value inside the boundary."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats, Indices, Output, Table
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import at_most, exp, expm1
from pricing.numerics.normal import REFLECTION, cumulative, mills_drop, times_density
from pricing.terms.options import Options
from pricing.vanilla.american.boundary import (
    Scheme,
    boundary_depths,
    depth_at_expiry,
    perpetual_depth,
)

# The deviation at which Black's boundary is Bachelier's to every digit.
NORMAL_LIMIT = 1e-30
# Below this rate * T, the premium is lost in the rounding of the price.
LEAST_INTEREST = 1e-15
CHUNK = 16_384
# A chance below exp(-45) is lost in the rounding of any price.
NEGLIGIBLE_LOG_CHANCE = -45.0


class _Method(NamedTuple):
    """A scheme, and the most that it keeps within 5e-6 deviations."""

    interest: float
    """The rate or the yield, times T."""
    deviation: float
    drift: float
    """(rate - yield) T, in deviations."""
    sizes: tuple[int, int, int, int, float]
    boundary_microseconds: float
    """A generous cost of solving one boundary."""
    premium_microseconds: float
    """A generous cost of one option's premium, once its boundary is known."""


# The cheapest first. Greeks pass over the first, which is only good enough for prices.
ON_FORWARD = (
    _Method(2.0, 5.0, 0.0, (8, 6, 4, 20, 1.5), 3.0, 0.7),
    _Method(15.0, 25.0, 0.0, (12, 10, 8, 96, 2.0), 15.0, 2.5),
)
ON_SPOT = (
    _Method(0.3, 1.5, 0.8, (8, 6, 5, 24, 1.5), 5.0, 0.8),
    _Method(0.5, 2.0, 1.0, (12, 10, 9, 96, 2.0), 17.0, 2.5),
    _Method(5.0, 10.0, 30.0, (16, 24, 20, 128, 1.5), 160.0, 3.5),
)


@functools.cache
def _scheme(method: _Method) -> Scheme:
    return Scheme.of(*method.sizes)._replace(matches_value=method.drift > 1)


def put_rates(rate: Floats, carry: Floats, is_call: Flags) -> tuple[Floats, Floats]:
    """A put's rate and carry, which is rate - yield. A call is a put with the two exchanged."""
    return np.where(is_call, rate - carry, rate), np.where(is_call, -carry, carry)


def _pays_early(interest: Floats, carry: Floats) -> Flags:
    return (interest > LEAST_INTEREST) | (carry > LEAST_INTEREST)


def boundaries(options: Options) -> Indices:
    """How many exercise boundaries each option has. A put has two if yield < rate < 0."""
    rate, carry = put_rates(options.rate, options.growth_rate, options.is_call)
    interest = rate * options.expiry
    pays = _pays_early(interest, carry * options.expiry) & (options.expiry > 0)
    return np.asarray(pays * (1 + (interest < -LEAST_INTEREST)))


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
    """A put's premium over K v. Its integrand is a put struck on the boundary, plus a digital."""
    for row in range(len(out)):
        out[row] = 0.0
    for point in range(len(sines)):
        span, inverse = sines[point], 1.0 / sines[point]
        for row in range(len(out)):
            depth[row] = depths[point, boundary[row]]
        for row in range(len(out)):
            r, v, c = interest[row], deviation[row], drift[row]
            gap = v * span
            d = (depth[row] - moneyness[row]) * inverse - 0.5 * gap + c * span
            sure = 1.0 if d + gap >= REFLECTION else -expm1(at_most(gap * (d + 0.5 * gap), 0.0))
            put = times_density(mills_drop(d, gap), d) + (sure if d < REFLECTION else 0.0)
            fall = expm1(-v * depth[row])
            chance = cumulative(-d)
            paid = ((1.0 + fall) * put - fall * chance) / v
            out[row] += weights[point] * exp(-r * span * span) * ((r - c * v) * paid + c * chance)


def _unit_premium(
    moneyness: Floats, interest: Floats, deviation: Floats, drift: Floats | None, scheme: Scheme
) -> Premium:
    _, first, boundary = np.unique(interest + 1j * deviation, True, True)
    if drift is not None:
        _, first, boundary = np.unique(boundary + 1j * drift, True, True)
    own_drift = None if drift is None else drift[first]
    depths = boundary_depths(interest[first], deviation[first], own_drift, scheme)
    rule = scheme.premium_sines, scheme.premium_weights, np.empty(len(moneyness))
    terms = moneyness, interest, deviation, np.zeros(len(interest)) if drift is None else drift
    return Premium(
        _integrate.fill(*terms, boundary, depths, *rule), moneyness >= depths[-1, boundary]
    )


def _premium_without_boundary(
    moneyness: Floats, interest: Floats, deviation: Floats, drift: Floats
) -> Premium:
    """For puts that no scheme reaches, as at a tiny vol. Most of them need no boundary.

    Past the perpetual option's boundary a put is surely exercised. One that has no chance of
    getting to where the boundary starts is a European. The rest are NaN.
    """
    exercised = moneyness >= perpetual_depth(interest, deviation, drift)
    distance = depth_at_expiry(interest, deviation, drift) - moneyness
    drift_away = drift - 0.5 * deviation
    # Two bounds on the chance of covering that distance: before expiry, and ever.
    least_distance = np.maximum(distance + np.minimum(drift_away, 0.0), 0.0)
    log_chance = np.minimum(-0.5 * least_distance**2, -2 * drift_away * distance)
    is_european = (distance > 0) & (log_chance < NEGLIGIBLE_LOG_CHANCE)
    return Premium(np.where(is_european, 0.0, np.nan), exercised)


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
    carry: Floats | None = None
    """The rate less the yield, if `forward` is in fact a spot."""

    @classmethod
    def of(cls, model: Model, options: Options, vol: Floats) -> "EarlyExercise":
        live = (boundaries(options) > 0) & (vol > 0)
        rows = np.flatnonzero(live & (np.minimum(options.forward, options.strike) > model.floor))
        terms = [options.underlying, options.strike, options.expiry, options.is_call, vol]
        terms += [options.rate] + ([] if options.spot is None else [options.growth_rate])
        return cls(model.floor, rows, *(column[rows] for column in terms))  # type: ignore[arg-type]

    @property
    def local_vol(self) -> Floats:
        """In price units per root year."""
        return self.vol if self.floor == -math.inf else self.vol * (self.forward - self.floor)

    def methods(self, first: int) -> Indices:
        """The place of each row's method, from `first` on; -1 if none reaches it."""
        carry = 0.0 if self.carry is None else self.carry
        interest = np.maximum(np.abs(self.rate), np.abs(self.rate - carry)) * self.expiry
        deviation = self.vol * np.sqrt(self.expiry) * (self.floor > -math.inf)
        places = np.full(len(deviation), -1)
        for place, most in reversed(
            [*enumerate(ON_FORWARD if self.carry is None else ON_SPOT)][first:]
        ):
            fits = (interest <= most.interest) & (deviation <= most.deviation)
            places[fits & (np.abs(carry) * self.expiry <= most.drift * deviation)] = place
        return places

    def premium(self, methods: Indices | None = None) -> Premium:
        methods = self.methods(0) if methods is None else methods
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
        value, exercised = np.full(len(gain), np.nan), np.zeros(len(gain), dtype=np.bool_)
        drift = None
        unreached = methods < 0
        if self.carry is not None:
            interest, carry = put_rates(interest, self.carry * self.expiry, self.is_call)
            value[~(pays := _pays_early(interest, carry))] = 0.0
            has_one_boundary = pays & (interest >= -LEAST_INTEREST)
            unreached &= has_one_boundary
            methods = np.where(has_one_boundary, methods, -1)
            interest, drift = np.maximum(interest, 0.0), carry / deviation
        if unreached.any():
            terms = moneyness[unreached], interest[unreached], deviation[unreached]
            own_drift = np.zeros_like(terms[0]) if drift is None else drift[unreached]
            value[unreached], exercised[unreached] = _premium_without_boundary(*terms, own_drift)
        moneyness = np.clip(moneyness, -1e6, 1e6)
        for place, method in enumerate(ON_FORWARD if drift is None else ON_SPOT):
            chosen = np.flatnonzero(methods == place)
            for start in range(0, len(chosen), CHUNK):
                at, scheme = chosen[start : start + CHUNK], _scheme(method)
                terms = moneyness[at], interest[at], deviation[at]
                found = _unit_premium(*terms, None if drift is None else drift[at], scheme)
                value[at], exercised[at] = found
        return Premium(unit * value, exercised)

    def bumped(self, moves: Sequence[Mapping[str, Floats]]) -> Premium:
        """The fine premium, a row for each set of changed fields; they share boundaries."""
        stacked: dict[str, Any] = {
            name: np.column_stack([move.get(name, column) for move in moves]).ravel()
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        value, exercised = replace(self, **stacked).premium(np.repeat(self.methods(1), len(moves)))
        return Premium(value.reshape(-1, len(moves)).T, exercised.reshape(-1, len(moves)).T)
