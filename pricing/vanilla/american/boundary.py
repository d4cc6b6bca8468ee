"""The exercise boundary, by the fixed point of Andersen, Lake and Offengenden (2016), system A.

Time runs from 0 to 1, so a boundary depends only on the interest, rate * T, and the deviation
v = vol * sqrt(T). Its depth y is ln(K / B) / v for a put. Nothing below cancels as v falls to 0,
and that limit is Bachelier's boundary, (K - B) / (vol * sqrt(T)).

With d = (y(t - u) - y(t)) / sqrt(u) + v sqrt(u) / 2, smooth pasting says that

    exp(-r t) N(v sqrt(t) / 2 - y / sqrt(t)) + integral of r exp(-r u) N(d) du
        = integral of r exp(-r u) n(d) (exp(v y(t - u)) - 1) / (v sqrt(u)) du.

The update is theirs, taken on the logarithm of the two sides, which halves the iterations.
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
def _iterate(
    interest: Floats,
    deviation: Floats,
    roots: Floats,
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
            d = 0.5 * deviation[lane] * root - own[lane] / root
            decay = exp(-interest[lane] * root * root)
            left[lane], right[lane] = decay * cumulative(d), 0.0
            slope[lane] = times_density(decay / root, d)
        for point in range(len(sines)):
            _interpolate(interpolation[node * len(sines) + point], depth, earlier)
            span, share = root * sines[point], root * root * weights[point]
            inverse = 1.0 / span
            for lane in range(count):
                r, v = interest[lane], deviation[lane]
                d = (earlier[lane] - own[lane]) * inverse + 0.5 * v * span
                weight = share * r * exp(-r * span * span)
                density = times_density(1.0, d) * weight * inverse
                left[lane] += weight * cumulative(d)
                right[lane] += density * expm1(v * earlier[lane])
                slope[lane] += density
        for lane in range(count):
            v = deviation[lane]
            miss = log(left[lane] * v / right[lane])
            out[lane] = own[lane] + miss * left[lane] / (slope[lane] + v * left[lane])


@kernel
def _read_off(interpolation: Table, depth: Table, start: int, count: int, out: OutputTable) -> None:
    for point in range(len(interpolation)):
        _interpolate(interpolation[point], depth, out[point][start : start + count])


def boundary_depths(interest: Floats, deviation: Floats, scheme: Scheme) -> Table:
    """Each boundary's depth at the times of the premium's points, and last at t = 1."""
    out = np.empty((len(scheme.premium_interpolation), len(interest)))
    depth, improved = np.empty((2, len(scheme.roots), LANES))
    scratch = np.empty((4, LANES))
    for start in range(0, len(interest), LANES):
        checkpoint()
        terms = interest[start : start + LANES], deviation[start : start + LANES], scheme.roots
        _guess(*terms, depth)
        for _ in range(scheme.iterations):
            _iterate(
                *terms, scheme.sines, scheme.weights, scheme.interpolation, depth, scratch, improved
            )
            depth, improved = improved, depth
        _read_off(scheme.premium_interpolation, depth, start, len(terms[0]), out)
    return out
