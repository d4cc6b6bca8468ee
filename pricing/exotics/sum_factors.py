"""Rotating a lognormal sum's normal factors, so that the first does most of its moving."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from pricing.numerics.arrays import Flags, Floats, Table

# What an average's later factors add grows as the cube of its deviation over their number.
FACTORS_PER_DEVIATION, LEAST_FACTORS = 13, 20
# A correlation matrix's smaller eigenvalues are rounding.
LEAST_EIGENVALUE = 1e-12
# A first factor is weak if the sum's slope along it is less than this share of its whole slope.
WEAK = 0.1
# It is dominant if the slope along all the others is less than this share of its own.
DOMINANT = 0.25


class Factors(NamedTuple):
    loading: Floats
    """Each leg's, on the first factor."""
    others: Table
    """Legs by the other factors, the most important first."""
    slopes: Floats
    """The root mean square of the sum's slope along each factor, from the first on."""

    @property
    def is_weak(self) -> bool:
        return bool(self.slopes[0] < WEAK * np.linalg.norm(self.slopes))

    @property
    def is_dominant(self) -> bool:
        return bool(np.linalg.norm(self.slopes[1:]) < DOMINANT * self.slopes[0])


def is_live(amounts: Floats, covariance: Table) -> Flags:
    return np.asarray(
        (np.diag(covariance) > 1e-28) & (np.abs(amounts) > 1e-16 * np.abs(amounts).sum())
    )


class Rotations:
    """The choices of first factor, for legs of those amounts and that covariance of logarithms."""

    def __init__(self, amounts: Floats, covariance: Table) -> None:
        self.live = is_live(amounts, covariance)
        self.amounts = amounts[self.live]
        covariance = covariance[np.ix_(self.live, self.live)]
        self.deviation = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(self.deviation, self.deviation)
        self.sizes, self.axes = np.linalg.eigh(correlation)
        self.second_moments = np.outer(self.amounts, self.amounts) * np.exp(covariance)

    def rising(self) -> Factors:
        """Every leg adds to the sum along the first factor, which keeps the rest smooth."""
        # The floor leaves such a direction, however the legs are correlated.
        unit = self.axes * np.sqrt(np.maximum(self.sizes, LEAST_EIGENVALUE))
        root, signed = unit * self.deviation[:, None], unit * np.sign(self.amounts)[:, None]
        gradient = _normalised(self.amounts @ root)
        correlations, exposures = signed @ gradient, np.abs(self.amounts) * self.deviation
        # A leg that barely follows the factor roughens the rest, unless it is slight itself.
        roughness = exposures[correlations < 0.02].sum() / exposures.sum()
        if correlations.min() > 0 and roughness < 1e-3:
            return self._along(gradient, root)
        # The nearest point of the legs' convex hull is the direction that suits them all best.
        legs = len(signed)
        shares = nnls(np.vstack([signed.T, np.ones(legs)]), np.append(np.zeros(legs), 1.0))[0]
        safe = _normalised(shares @ signed)
        distance = max((0.2 - correlations / (signed @ safe)).max(), 0.0)
        factors = self._along(_normalised(gradient + distance * safe), root)
        if not factors.is_weak:
            return factors
        # Legs that offset each other are better left still, if other legs can move the sum.
        projected = gradient + nnls(signed.T, -gradient)[0] @ signed
        partial = self._along(_normalised(projected), root)
        return partial if partial.slopes[0] > 3 * factors.slopes[0] else factors

    def steepest(self) -> Factors:
        """The first factor moves the sum most, though the sum may rise and fall along it."""
        kept = self.sizes > LEAST_EIGENVALUE
        root = self.axes[:, kept] * np.sqrt(self.sizes[kept]) * self.deviation[:, None]
        first = np.linalg.eigh(root.T @ self.second_moments @ root)[1][:, -1]
        return self._along(first, root)

    def _along(self, first: Floats, root: Table) -> Factors:
        loading = root @ first
        rest = root - np.outer(loading, first)
        turn = np.linalg.svd(rest * np.sqrt(np.abs(self.amounts))[:, None])[2]
        most = max(LEAST_FACTORS, int(FACTORS_PER_DEVIATION * self.deviation.max()))
        others = rest @ turn[: min(len(first) - 1, most)].T
        moving = np.column_stack([loading if self.amounts @ loading >= 0 else -loading, others])
        slopes = np.sqrt(np.abs((moving * (self.second_moments @ moving)).sum(axis=0)))
        whole = np.zeros((len(self.live), moving.shape[1]))
        whole[self.live] = moving
        return Factors(whole[:, 0].copy(), whole[:, 1:], slopes)


def _normalised(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), 1e-300)
