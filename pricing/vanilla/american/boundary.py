"""The exercise boundary, by the fixed point of Andersen, Lake and Offengenden (2016), system A.

Time runs from 0 to 1, so a boundary depends only on the interest, rate * T, and the deviation
v = vol * sqrt(T). Its depth y is ln(K / B) / v for a put. Nothing below cancels as v falls to 0,
and that limit is Bachelier's boundary, (K - B) / (vol * sqrt(T)).

With d = (y(t - u) - y(t)) / sqrt(u) + v sqrt(u) / 2, smooth pasting says that

    exp(-r t) N(v sqrt(t) / 2 - y / sqrt(t)) + integral of r exp(-r u) N(d) du
        = integral of r exp(-r u) n(d) (exp(v y(t - u)) - 1) / (v sqrt(u)) du.

The update is theirs, taken on the logarithm of the two sides, which halves the iterations.

On a spot the price drifts, by c = (rate - yield) T / v, and the boundary starts from
K min(1, rate / yield). The update is then damped; past a drift of about 1 it is unstable all the
same, and their slower system B, value matching, takes its place.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats, Output, OutputTable, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp, expm1, log, log1p
from pricing.numerics.interruption import checkpoint
from pricing.numerics.normal import cumulative, times_density

# Boundaries solved side by side, one in each lane of the processor's vectors.
LANES = 64
DAMPING = 0.3
# With no interest the perpetual boundary is infinitely deep; a first guess must be finite.
LEAST_STEEPNESS = 1e-12


class Scheme(NamedTuple):
    """Chebyshev nodes in sqrt(t) for y^2, and Gauss rules in the angle where u = t sin^2."""

    roots: Floats
    sines: Floats
    weights: Floats
    interpolation: Table
    iterations: int
    premium_sines: Floats
    premium_weights: Floats
    premium_interpolation: Table
    matches_value: bool = False

    @classmethod
    def of(
        cls, nodes: int, points: int, iterations: int, premium_points: int, grading: float
    ) -> "Scheme":
        roots = 0.5 - 0.5 * np.cos(np.pi * np.arange(nodes + 1) / nodes)

        def rule(count: int, power: float) -> tuple[Floats, Floats, Floats]:
            x, weight = np.polynomial.legendre.leggauss(count)
            angle = 0.5 * np.pi * (0.5 + 0.5 * x) ** power
            return (
                np.sin(angle),
                np.cos(angle),
                weight * np.sin(2 * angle) * power * angle / (1 + x),
            )

        def interpolation(at: Floats) -> Table:
            basis = np.polynomial.chebyshev.chebvander
            matrix = basis(2 * at.ravel() - 1, nodes) @ np.linalg.inv(basis(2 * roots - 1, nodes))
            return np.ascontiguousarray(matrix[:, 1:])

        sines, cosines, weights = rule(points, 1.0)
        # Near the boundary the premium's integrand is sharp at small u, so its points crowd there.
        premium_sines, premium_cosines, premium_weights = rule(premium_points, grading)
        return cls(
            roots[1:],
            sines,
            weights,
            interpolation(np.outer(roots[1:], cosines)),
            iterations,
            premium_sines,
            premium_weights,
            interpolation(np.append(premium_cosines, 1.0)),
        )


@inline
def _interpolate(weights: Floats, depth: Table, out: Output) -> None:
    for lane in range(len(out)):
        out[lane] = 0.0
    for node in range(len(weights)):
        weight, values = weights[node], depth[node]
        for lane in range(len(out)):
            out[lane] += weight * values[lane] * values[lane]
    for lane in range(len(out)):
        out[lane] = math.sqrt(at_least(out[lane], 0.0))


@kernel
def _guess(interest: Floats, deviation: Floats, roots: Floats, depth: OutputTable) -> None:
    """A fit to Bachelier's boundary, no deeper than that of the perpetual option."""
    for node in range(len(roots)):
        root, out = roots[node], depth[node]
        for lane in range(len(interest)):
            r, v = interest[lane], deviation[lane]
            x = v / math.sqrt(8.0 * r)
            perpetual = 2.0 * log1p(x + x * x / (1.0 + math.sqrt(1.0 + x * x))) / v
            out[lane] = at_most(root * math.sqrt(1.75 * log1p(0.29 / (r * root * root))), perpetual)


@kernel
def _paste_smoothly(
    interest: Floats,
    deviation: Floats,
    roots: Floats,
    drift: Floats,
    offset: Floats,
    sines: Floats,
    weights: Floats,
    interpolation: Table,
    depth: Table,
    scratch: OutputTable,
    improved: OutputTable,
) -> None:
    count = len(interest)
    earlier, left, right, slope = scratch[0][:count], scratch[1], scratch[2], scratch[3]
    for node in range(len(roots)):
        root, own, out = roots[node], depth[node], improved[node]
        for lane in range(count):
            v, c = deviation[lane], drift[lane]
            d = (c + 0.5 * v) * root - (own[lane] + offset[lane]) / root
            decay = exp((c * v - interest[lane]) * root * root)
            left[lane], right[lane] = decay * cumulative(d), 0.0
            slope[lane] = times_density(decay / root, d)
        for point in range(len(sines)):
            _interpolate(interpolation[node * len(sines) + point], depth, earlier)
            span, share = root * sines[point], root * root * weights[point]
            inverse = 1.0 / span
            for lane in range(count):
                r, v, c = interest[lane], deviation[lane], drift[lane]
                d, q = (earlier[lane] - own[lane]) * inverse + (c + 0.5 * v) * span, r - c * v
                weight = share * exp(-q * span * span)
                density = times_density(1.0, d) * weight * inverse
                left[lane] += q * weight * cumulative(d)
                right[lane] += density * (r * expm1(v * (earlier[lane] + offset[lane])) + c * v)
                slope[lane] += density * (q + DAMPING * at_least(c, 0.0))
        for lane in range(count):
            v = deviation[lane]
            step = log(left[lane] * v / right[lane]) * left[lane] / (slope[lane] + v * left[lane])
            out[lane] = at_least(own[lane] + step, 0.25 * own[lane])


@kernel
def _match_value(
    interest: Floats,
    deviation: Floats,
    roots: Floats,
    drift: Floats,
    offset: Floats,
    sines: Floats,
    weights: Floats,
    interpolation: Table,
    depth: Table,
    scratch: OutputTable,
    improved: OutputTable,
) -> None:
    count = len(interest)
    earlier, cash, asset = scratch[0][:count], scratch[1], scratch[2]
    for node in range(len(roots)):
        root, own, out = roots[node], depth[node], improved[node]
        for lane in range(count):
            cash[lane] = asset[lane] = 0.0
        # The last point stands for the European option.
        for point in range(len(sines) + 1):
            is_whole = point == len(sines)
            span, share = root, 0.0
            if not is_whole:
                _interpolate(interpolation[node * len(sines) + point], depth, earlier)
                span, share = root * sines[point], root * root * weights[point]
            inverse, whole = 1.0 / span, 1.0 if is_whole else 0.0
            for lane in range(count):
                r, v, c = interest[lane], deviation[lane], drift[lane]
                other = -offset[lane] if is_whole else earlier[lane]
                d, q = (other - own[lane]) * inverse + (c - 0.5 * v) * span, r - c * v
                cash[lane] += (whole + share * r) * exp(-r * span * span) * cumulative(d)
                asset[lane] += (
                    (whole + share * q) * exp(-q * span * span) * cumulative(d + v * span)
                )
        for lane in range(count):
            found = log(at_least(asset[lane], 1e-300) / cash[lane]) / deviation[lane] - offset[lane]
            out[lane] = at_most(at_least(found, 0.25 * own[lane]), own[lane] + root)


@kernel
def _read_off(interpolation: Table, depth: Table, start: int, count: int, out: OutputTable) -> None:
    for point in range(len(interpolation)):
        _interpolate(interpolation[point], depth, out[point][start : start + count])


def perpetual_depth(interest: Floats, deviation: Floats, drift: Floats) -> Floats:
    """The boundary of the option that never expires (Merton, 1973). No other lies deeper."""
    log_drift = drift - 0.5 * deviation
    root = np.sqrt(log_drift * log_drift + 2 * interest)
    # Two forms of one number, so that neither cancels.
    steepness = np.where(log_drift >= 0, root + log_drift, 2 * interest / (root - log_drift))
    return np.asarray(np.log1p(deviation / steepness) / deviation)


def _first_depths(interest: Floats, deviation: Floats, drift: Floats, roots: Floats) -> Table:
    """The depth close to expiry, fading into that of the perpetual option."""
    root = roots[:, None]
    offset = depth_at_expiry(interest, deviation, drift)
    deepest = np.log1p(deviation / LEAST_STEEPNESS) / deviation
    perpetual = np.minimum(perpetual_depth(interest, deviation, drift), deepest) - offset
    pull = np.maximum(drift, 0.0) * root + 0.3 * np.maximum(interest, 1e-9) * root**2
    early = root * np.sqrt(np.log1p(0.06 / pull**2) * 0.9 + 0.4)
    early = np.minimum(early, 0.64 * root + 3 * root * np.exp(-3 * offset / root))
    return np.asarray(np.maximum(perpetual * -np.expm1(-early / perpetual), 1e-9))


def depth_at_expiry(interest: Floats, deviation: Floats, drift: Floats) -> Floats:
    """How far below the strike the boundary starts."""
    return np.where(drift < 0, np.log1p(-drift * deviation / interest) / deviation, 0.0)


def boundary_depths(
    interest: Floats, deviation: Floats, drift: Floats | None, scheme: Scheme
) -> Table:
    """Each boundary's depth at the times of the premium's points, and last at t = 1."""
    out = np.empty((len(scheme.premium_interpolation), len(interest)))
    depth, improved = np.empty((2, len(scheme.roots), LANES))
    rule = scheme.sines, scheme.weights, scheme.interpolation
    scratch = np.empty((4, LANES))
    iterate = _match_value if scheme.matches_value else _paste_smoothly
    if drift is None:
        first, drift = None, np.zeros(len(interest))
    else:
        first = _first_depths(interest, deviation, drift, scheme.roots)
    offset = drift if first is None else depth_at_expiry(interest, deviation, drift)
    for start in range(0, len(interest), LANES):
        checkpoint()
        lanes, count = slice(start, start + LANES), min(LANES, len(interest) - start)
        terms = interest[lanes], deviation[lanes], scheme.roots
        if first is None:
            _guess(*terms, depth)
        else:
            depth[:, :count] = first[:, lanes]
        for _ in range(scheme.iterations):
            iterate(*terms, drift[lanes], offset[lanes], *rule, depth, scratch, improved)
            depth, improved = improved, depth
        _read_off(scheme.premium_interpolation, depth, start, count, out)
    return out if first is None else out + offset
