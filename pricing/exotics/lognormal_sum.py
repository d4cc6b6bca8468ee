"""Options on a sum of lognormal prices: Choi (2018), "Sum of all Black-Scholes-Merton models".

The normal factors are rotated so that the sum rises with the first, which is integrated in closed
form. The others go on a sparse grid, where the paper has a product rule: it measures its own error.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from pricing.numerics.arrays import Flags, Floats, Output, OutputTable, Table
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp, log
from pricing.numerics.interruption import checkpoint
from pricing.numerics.normal import cumulative, times_density
from pricing.numerics.sparse_grid import Levels, adaptive_mean, normal_rule

# As shares of the sum of the legs' sizes. The grid aims four times closer.
TWO_LEG_ACCURACY, ACCURACY = 1e-8, 1e-5
# Of a second derivative, as a share of its size at the money.
CURVATURE_ACCURACY = 1e-2
MOST_ASSETS, MOST_FIXINGS = 10, 800
# What an average's later factors add grows as the cube of its deviation over their number.
FACTORS_PER_DEVIATION, LEAST_FACTORS = 13, 20
# The grid stops at so many points times legs; but a long average may have this many points.
MOST_TERMS, MOST_POINTS = 600_000, 6_000
# Past this a leg's mean lies beyond the grid.
WIDEST_DEVIATION = 4.0
FARTHEST = 40.0
CHUNK = 200_000


class SumValues(NamedTuple):
    """Undiscounted, with rows on the last axis; NaN where the stated accuracy was not reached."""

    value: Floats
    deltas: Table
    """By leg."""
    curvatures: Table
    """For each pair of directions a and b, the sum of a[i] b[j] d²value / dF[i] dF[j]."""


def _is_live(amounts: Floats, covariance: Table) -> Flags:
    return np.asarray(
        (np.diag(covariance) > 1e-28) & (np.abs(amounts) > 1e-16 * np.abs(amounts).sum())
    )


def _factors(amounts: Floats, covariance: Table) -> tuple[Floats, Table]:
    """Each leg's loading on the first factor; and on the others, the most important first."""
    deviation, side = np.sqrt(np.diag(covariance)), np.sign(amounts)
    sizes, axes = np.linalg.eigh(covariance / np.outer(deviation, deviation))
    # The floor leaves a direction in which every leg adds to the sum, however they are correlated.
    unit = axes * np.sqrt(np.maximum(sizes, 1e-12))
    root, signed = unit * deviation[:, None], unit * side[:, None]
    first = amounts @ root
    first /= np.linalg.norm(first)
    if (signed @ first).min() < 0.02:
        # The nearest point of the legs' convex hull is the direction that suits them all best.
        shares = nnls(np.vstack([signed.T, side * side]), np.append(0 * side, 1.0))[0]
        safe = shares @ signed
        safe /= np.linalg.norm(safe)
        first += safe * max((0.2 - signed @ first / (signed @ safe)).max(), 0.0)
        first /= np.linalg.norm(first)
    loading = root @ first
    rest = root - np.outer(loading, first)
    turn = np.linalg.svd(rest * np.sqrt(np.abs(amounts))[:, None])[2]
    kept = max(LEAST_FACTORS, int(FACTORS_PER_DEVIATION * deviation.max()))
    return loading, rest @ turn[: min(len(amounts) - 1, kept)].T


@inline
def _cross(terms: Floats, loading: Floats, strike: Floats, z: Output, work: OutputTable) -> None:
    """Move each z to where the sum of terms * exp(loading z) is its strike.

    Newton's steps on the logarithm of gains over losses, which is nearly straight.
    """
    gains, losses, rise, fall, low, high = work[0], work[1], work[2], work[3], work[4], work[5]
    for row in range(len(z)):
        low[row], high[row] = -FARTHEST, FARTHEST
    for _ in range(80):
        for row in range(len(z)):
            gains[row], losses[row] = at_least(-strike[row], 1e-300), at_least(strike[row], 1e-300)
            rise[row] = fall[row] = 0.0
        for leg in range(len(terms)):
            size, slope = abs(terms[leg]), loading[leg]
            total, change = (gains, rise) if terms[leg] > 0 else (losses, fall)
            for row in range(len(z)):
                term = size * exp(slope * z[row])
                total[row] += term
                change[row] += slope * term
        unsettled = 0
        for row in range(len(z)):
            miss, start = log(gains[row] / losses[row]), z[row]
            below, above = start if miss < 0 else low[row], start if miss > 0 else high[row]
            moved = start - miss / (rise[row] / gains[row] - fall[row] / losses[row])
            moved = at_most(at_least(moved, -FARTHEST), FARTHEST)
            moved = moved if (moved >= below) & (moved <= above) else 0.5 * (below + above)
            unsettled += 1 if abs(moved - start) > 1e-4 else 0
            z[row], low[row], high[row] = moved, below, above
        if not unsettled:
            break


@kernel
def _add_points(
    levels: Table,
    weights: Floats,
    amounts: Floats,
    loading: Floats,
    left: Table,
    right: Table,
    strike: Floats,
    side: Floats,
    z: Output,
    terms: Output,
    work: OutputTable,
    out: OutputTable,
) -> None:
    """Add the value, deltas and curvatures at each point, where the legs have those `levels`."""
    legs = len(amounts)
    for point in range(len(weights)):
        weight, value = weights[point], out[0]
        for leg in range(legs):
            terms[leg] = levels[point, leg] * amounts[leg] * exp(-0.5 * loading[leg] ** 2)
        _cross(terms, loading, strike, z, work)
        for row in range(len(z)):
            value[row] -= weight * side[row] * strike[row] * cumulative(-side[row] * z[row])
        for leg in range(legs):
            delta, share, slope, amount = (
                out[1 + leg],
                weight * levels[point, leg],
                loading[leg],
                amounts[leg],
            )
            for row in range(len(z)):
                part = share * side[row] * cumulative(side[row] * (slope - z[row]))
                delta[row] += part
                value[row] += amount * part
        for row in range(len(z) if len(left) else 0):
            steepness, crossed = 0.0, work[0]
            for leg in range(legs):
                crossed[leg] = terms[leg] * exp(loading[leg] * z[row])
                steepness += loading[leg] * crossed[leg]
            density = times_density(weight / steepness, z[row])
            for pair in range(len(left) if density > 0 else 0):
                one = other = 0.0
                for leg in range(legs):
                    one += left[pair, leg] * crossed[leg]
                    other += right[pair, leg] * crossed[leg]
                out[1 + legs + pair, row] += density * one * other


class _Sum:
    """Legs whose sizes add up to 1, and the out-of-the-money option at each strike."""

    strike: Floats
    side: Floats
    crossing: Floats
    """Each point's search starts where the last one's ended."""

    def __init__(self, amounts: Floats, covariance: Table, pairs: Table) -> None:
        self.amounts, self.pairs = amounts, pairs
        live = _is_live(amounts, covariance)
        first, others = _factors(amounts[live], covariance[np.ix_(live, live)])
        self.loading, self.others = np.zeros(len(live)), np.zeros((len(live), others.shape[1]))
        self.loading[live], self.others[live] = first, others

    def mean_on(self, rules: Levels) -> Table:
        legs = len(self.amounts)
        levels, weights = np.ones((legs, 1)), np.ones(1)
        for factor, rule in enumerate(rules):
            if rule:
                points, own = normal_rule(rule)
                growth = np.exp(np.outer(self.others[:, factor], points))
                # Every rule then keeps each leg's forward exactly, and so parity too.
                growth /= (growth @ own)[:, None]
                levels = (levels[:, :, None] * growth[:, None]).reshape(legs, -1)
                weights = np.outer(weights, own).ravel()
        rows, levels = len(self.strike), np.ascontiguousarray(levels.T)
        total, size = (
            np.zeros((1 + legs + self.pairs.shape[1], rows)),
            max(CHUNK // (legs * rows), 1),
        )
        fixed = self.amounts, self.loading, self.pairs[0], self.pairs[1], self.strike, self.side
        scratch = self.crossing, np.empty(legs), np.empty((6, max(rows, legs)))
        for start in range(0, len(weights), size):
            checkpoint()
            _add_points.run(
                levels[start : start + size], weights[start : start + size], *fixed, *scratch, total
            )
        return total

    def solve(self, strike: Floats, side: Floats) -> Table:
        self.strike, self.side, self.crossing = strike, side, np.zeros(len(strike))
        legs, sizes = len(self.amounts), np.abs(self.amounts)
        accuracy, deviation = (
            TWO_LEG_ACCURACY if legs <= 2 else ACCURACY,
            self.amounts @ self.loading,
        )
        spreads = np.sqrt(sizes @ self.others**2)
        # A curvature's size at the money.
        usual = (np.abs(self.pairs) @ sizes).prod(axis=0) / np.hypot(
            deviation, np.linalg.norm(spreads)
        )
        scales = np.concatenate([[1.0], 0.02 * sizes, 0.01 / np.maximum(usual, 1e-300)])
        least_points = np.minimum(8 * spreads / deviation, 200)
        total, error = adaptive_mean(
            self.mean_on, least_points, scales, accuracy / 4, max(MOST_TERMS // legs, MOST_POINTS)
        )
        total[1 + legs :][error[1 + legs :] > CURVATURE_ACCURACY * usual[:, None]] = np.nan
        total[:, error[0] > accuracy] = np.nan
        return total


@np.errstate(all="ignore")
def lognormal_sum(
    weights: Floats,
    forwards: Floats,
    covariance: Table,
    strike: Floats,
    is_call: Flags,
    pairs: Table,
) -> SumValues:
    """Options on weights @ prices. `covariance` is that of the prices' logarithms at their fixings.

    `pairs` is two tables, each of directions by legs, for the curvatures that are wanted.
    """
    amounts = weights * forwards
    gain, size = amounts.sum() - strike, np.abs(amounts).sum()
    paying = np.where(is_call, 1.0, 0.0) - (gain <= 0)
    found = SumValues(
        paying * gain, np.outer(weights, paying), np.zeros((pairs.shape[1], len(strike)))
    )
    if not (np.diag(covariance).max(initial=0) <= WIDEST_DEVIATION**2 and size < np.inf):
        return SumValues(*(each * np.nan for each in found))
    if not _is_live(amounts, covariance).any():
        found.deltas[:, gain == 0] += 0.5 * weights[:, None]
        found.curvatures[:, gain == 0] = np.nan
        return found
    rows, legs = np.flatnonzero(np.isfinite(gain)), len(amounts)
    problem = _Sum(amounts / size, covariance, pairs / forwards)
    for start in range(0, len(rows), 512):
        at = rows[start : start + 512]
        total = problem.solve(
            np.clip(strike[at] / size, -1e30, 1e30), np.where(gain[at] > 0, -1.0, 1.0)
        )
        found.value[at] += size * np.maximum(total[0], 0.0)
        found.deltas[:, at] += weights[:, None] * total[1 : 1 + legs]
        found.curvatures[:, at] = size * total[1 + legs :]
    return found
