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

In the kernels r is the interest, q the yield times T, v the deviation and c the drift; N is the
normal distribution and n its density. Tables of depths are nodes by lanes. They are measured from
where the boundary starts at expiry, which is `start_depth` below the strike.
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
# How much a drift away from the boundary shortens the steps of smooth pasting.
DAMPING = 0.3
# With no interest the perpetual boundary is infinitely deep; a first guess must be finite.
LEAST_STEEPNESS = 1e-12


class Scheme(NamedTuple):
    """Chebyshev nodes in sqrt(t) for y^2, and Gauss rules in the angle where u = t sin^2."""

    root_times: Floats
    """sqrt(t) at each node but t = 0, where the depth is 0."""
    sines: Floats
    """sqrt(u / t) at each point of the rule for the boundary's integrals."""
    weights: Floats
    interpolation: Table
    """Takes y^2 at the nodes to y^2 at t - u. It has a row for each point of each node."""
    iterations: int
    premium_sines: Floats
    """This and the next two are the same for the premium's integral, in which t is 1."""
    premium_weights: Floats
    premium_interpolation: Table
    """Its last row is for t = 1 itself, which is today."""
    matches_value: bool = False
    """Whether to iterate by system B."""

    @classmethod
    def of(
        cls, nodes: int, points: int, iterations: int, premium_points: int, grading: float
    ) -> "Scheme":
        """A `grading` above 1 crowds the premium's points towards u = 0."""
        root_times = 0.5 - 0.5 * np.cos(np.pi * np.arange(nodes + 1) / nodes)
        sines, cosines, weights = _angle_rule(points, grading=1.0)
        # Near the boundary the premium's integrand is sharp at small u, so its points crowd there.
        premium_sines, premium_cosines, premium_weights = _angle_rule(premium_points, grading)
        return cls(
            root_times=root_times[1:],
            sines=sines,
            weights=weights,
            interpolation=_interpolation_matrix(root_times, np.outer(root_times[1:], cosines)),
            iterations=iterations,
            premium_sines=premium_sines,
            premium_weights=premium_weights,
            premium_interpolation=_interpolation_matrix(
                root_times, np.append(premium_cosines, 1.0)
            ),
        )


def _angle_rule(count: int, grading: float) -> tuple[Floats, Floats, Floats]:
    """The sines, cosines and weights of a Gauss rule for u = sin^2(angle) from 0 to 1."""
    x, gauss_weights = np.polynomial.legendre.leggauss(count)
    angle = 0.5 * np.pi * (0.5 + 0.5 * x) ** grading
    # du/dangle is sin(2 angle), and dangle/dx is grading * angle / (1 + x).
    weights = gauss_weights * np.sin(2 * angle) * grading * angle / (1 + x)
    return np.sin(angle), np.cos(angle), weights


def _interpolation_matrix(nodes: Floats, points: Floats) -> Table:
    """Points by nodes, all from 0 to 1. The first node has a value of 0, and so has no column."""
    degree = len(nodes) - 1
    at_points = np.polynomial.chebyshev.chebvander(2 * points.ravel() - 1, degree)
    at_nodes = np.polynomial.chebyshev.chebvander(2 * nodes - 1, degree)
    matrix = at_points @ np.linalg.inv(at_nodes)
    return np.ascontiguousarray(matrix[:, 1:])


@inline
def _interpolate(weights: Floats, depth: Table, out: Output) -> None:
    """Each lane's depth at one time. Its square is interpolated, as that is smoother."""
    for lane in range(len(out)):
        out[lane] = 0.0
    for node in range(len(weights)):
        weight, values = weights[node], depth[node]
        for lane in range(len(out)):
            out[lane] += weight * values[lane] * values[lane]
    for lane in range(len(out)):
        out[lane] = math.sqrt(at_least(out[lane], 0.0))


@kernel
def _guess_on_forward(
    interest: Floats, deviation: Floats, root_times: Floats, depth: OutputTable
) -> None:
    """A fit to Bachelier's boundary, no deeper than that of the perpetual option."""
    for node in range(len(root_times)):
        root_t, out = root_times[node], depth[node]
        for lane in range(len(interest)):
            r, v = interest[lane], deviation[lane]
            x = v / math.sqrt(8.0 * r)
            perpetual = 2.0 * log1p(x + x * x / (1.0 + math.sqrt(1.0 + x * x))) / v
            bachelier = root_t * math.sqrt(1.75 * log1p(0.29 / (r * root_t * root_t)))
            out[lane] = at_most(bachelier, perpetual)


@kernel
def _paste_smoothly(
    interest: Floats,
    deviation: Floats,
    root_times: Floats,
    drift: Floats,
    start_depth: Floats,
    sines: Floats,
    weights: Floats,
    interpolation: Table,
    depth: Table,
    scratch: OutputTable,
    improved: OutputTable,
) -> None:
    """One step of system A. `left` and `right` are the sides of the module's equation, the right
    one times v, and `slope` sets the length of the step towards their being equal."""
    count = len(interest)
    earlier, left, right, slope = scratch[0][:count], scratch[1], scratch[2], scratch[3]
    for node in range(len(root_times)):
        root_t, current, out = root_times[node], depth[node], improved[node]
        for lane in range(count):
            v, c = deviation[lane], drift[lane]
            d = (c + 0.5 * v) * root_t - (current[lane] + start_depth[lane]) / root_t
            decay = exp((c * v - interest[lane]) * root_t * root_t)
            left[lane], right[lane] = decay * cumulative(d), 0.0
            slope[lane] = times_density(decay / root_t, d)
        for point in range(len(sines)):
            _interpolate(interpolation[node * len(sines) + point], depth, earlier)
            root_u, du = root_t * sines[point], root_t * root_t * weights[point]
            inverse = 1.0 / root_u
            for lane in range(count):
                r, v, c = interest[lane], deviation[lane], drift[lane]
                q = r - c * v
                d = (earlier[lane] - current[lane]) * inverse + (c + 0.5 * v) * root_u
                weight = du * exp(-q * root_u * root_u)
                density = times_density(1.0, d) * weight * inverse
                left[lane] += q * weight * cumulative(d)
                right[lane] += density * (
                    r * expm1(v * (earlier[lane] + start_depth[lane])) + c * v
                )
                slope[lane] += density * (q + DAMPING * at_least(c, 0.0))
        for lane in range(count):
            v = deviation[lane]
            step = log(left[lane] * v / right[lane]) * left[lane] / (slope[lane] + v * left[lane])
            # No step may take a depth to 0 or past it.
            out[lane] = at_least(current[lane] + step, 0.25 * current[lane])


@kernel
def _match_value(
    interest: Floats,
    deviation: Floats,
    root_times: Floats,
    drift: Floats,
    start_depth: Floats,
    sines: Floats,
    weights: Floats,
    interpolation: Table,
    depth: Table,
    scratch: OutputTable,
    improved: OutputTable,
) -> None:
    """One step of system B. A put on the boundary is worth K - B, which makes B / K the ratio of
    the terms in the strike, `cash`, to those in the spot, `asset`."""
    count = len(interest)
    earlier, cash, asset = scratch[0][:count], scratch[1], scratch[2]
    for node in range(len(root_times)):
        root_t, current, out = root_times[node], depth[node], improved[node]
        for lane in range(count):
            cash[lane] = asset[lane] = 0.0
        # The last point stands for the European option.
        for point in range(len(sines) + 1):
            is_european = point == len(sines)
            root_u, du = root_t, 0.0
            if not is_european:
                _interpolate(interpolation[node * len(sines) + point], depth, earlier)
                root_u, du = root_t * sines[point], root_t * root_t * weights[point]
            inverse = 1.0 / root_u
            european = 1.0 if is_european else 0.0
            for lane in range(count):
                r, v, c = interest[lane], deviation[lane], drift[lane]
                # The European is struck at K, and the others on the boundary.
                strike_depth = -start_depth[lane] if is_european else earlier[lane]
                q = r - c * v
                d = (strike_depth - current[lane]) * inverse + (c - 0.5 * v) * root_u
                cash[lane] += (european + du * r) * exp(-r * root_u * root_u) * cumulative(d)
                asset[lane] += (
                    (european + du * q) * exp(-q * root_u * root_u) * cumulative(d + v * root_u)
                )
        for lane in range(count):
            log_ratio = log(at_least(asset[lane], 1e-300) / cash[lane])
            found = log_ratio / deviation[lane] - start_depth[lane]
            out[lane] = at_most(at_least(found, 0.25 * current[lane]), current[lane] + root_t)


@kernel
def _read_off(interpolation: Table, depth: Table, start: int, count: int, out: OutputTable) -> None:
    for point in range(len(interpolation)):
        _interpolate(interpolation[point], depth, out[point][start : start + count])


def perpetual_depth(interest: Floats, deviation: Floats, drift: Floats) -> Floats:
    """The boundary of the option that never expires (Merton, 1973). No other lies deeper."""
    log_drift = drift - 0.5 * deviation
    radical = np.sqrt(log_drift * log_drift + 2 * interest)
    # Two forms of one number, so that neither cancels.
    steepness = np.where(log_drift >= 0, radical + log_drift, 2 * interest / (radical - log_drift))
    return np.asarray(np.log1p(deviation / steepness) / deviation)


def _guess_on_spot(interest: Floats, deviation: Floats, drift: Floats, root_times: Floats) -> Table:
    """The depth close to expiry, fading into that of the perpetual option.

    It is only a first guess for a spot, so its constants are rough.
    """
    root_t = root_times[:, None]
    start_depth = depth_at_expiry(interest, deviation, drift)
    deepest = np.log1p(deviation / LEAST_STEEPNESS) / deviation
    perpetual = np.minimum(perpetual_depth(interest, deviation, drift), deepest) - start_depth
    pull = np.maximum(drift, 0.0) * root_t + 0.3 * np.maximum(interest, 1e-9) * root_t**2
    early = root_t * np.sqrt(np.log1p(0.06 / pull**2) * 0.9 + 0.4)
    early = np.minimum(early, 0.64 * root_t + 3 * root_t * np.exp(-3 * start_depth / root_t))
    return np.asarray(np.maximum(perpetual * -np.expm1(-early / perpetual), 1e-9))


def depth_at_expiry(interest: Floats, deviation: Floats, drift: Floats) -> Floats:
    """How far below the strike the boundary starts."""
    return np.where(drift < 0, np.log1p(-drift * deviation / interest) / deviation, 0.0)


def boundary_depths(
    interest: Floats, deviation: Floats, drift: Floats | None, scheme: Scheme
) -> Table:
    """Each boundary's depth at the times of the premium's points, and last at t = 1.

    The result is times by boundaries, measured from the strike. `drift` is None on a forward.
    """
    out = np.empty((len(scheme.premium_interpolation), len(interest)))
    depth, improved = np.empty((2, len(scheme.root_times), LANES))
    rule = scheme.sines, scheme.weights, scheme.interpolation
    scratch = np.empty((4, LANES))
    iterate = _match_value if scheme.matches_value else _paste_smoothly
    if drift is None:
        first_on_spot = None
        drift = start_depth = np.zeros(len(interest))
    else:
        first_on_spot = _guess_on_spot(interest, deviation, drift, scheme.root_times)
        start_depth = depth_at_expiry(interest, deviation, drift)
    for start in range(0, len(interest), LANES):
        checkpoint()
        lanes = slice(start, start + LANES)
        count = min(LANES, len(interest) - start)
        terms = interest[lanes], deviation[lanes], scheme.root_times
        if first_on_spot is None:
            _guess_on_forward(*terms, depth)
        else:
            depth[:, :count] = first_on_spot[:, lanes]
        for _ in range(scheme.iterations):
            iterate(*terms, drift[lanes], start_depth[lanes], *rule, depth, scratch, improved)
            depth, improved = improved, depth
        _read_off(scheme.premium_interpolation, depth, start, count, out)
    return out if first_on_spot is None else out + start_depth
