"""Rotating a lognormal sum's normal factors, so that the first does most of its moving.

A root of the covariance is a table of legs by factors, and any rotation of it serves as well.
A leg's amount is its weight times its forward.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from pricing.numerics.arrays import Flags, Floats, Table

# What an average's later factors add grows as the cube of its deviation over their number.
FACTORS_PER_DEVIATION = 13
LEAST_FACTORS = 20
# A correlation matrix's smaller eigenvalues are rounding.
LEAST_EIGENVALUE = 1e-12
# A first factor is weak if the sum's slope along it is less than this share of its whole slope.
WEAK = 0.1
# It is dominant if the slope along all the others is less than this share of its own.
DOMINANT = 0.25
# A leg with less variance, or a smaller share of the amounts, cannot move the sum in a double.
LEAST_VARIANCE = 1e-28
LEAST_SHARE = 1e-16
# A leg barely follows the first factor below this correlation. Such legs roughen what the other
# factors must integrate, unless together they have a negligible share of the exposure.
BARELY_CORRELATED = 0.02
NEGLIGIBLE_EXPOSURE = 1e-3
# The first factor is then turned, to give each leg this share of its correlation with the
# direction that suits all legs best.
WANTED_CORRELATION = 0.2
# Leaving some legs out of the first factor must make it this many times steeper.
WORTHWHILE_GAIN = 3


class Factors(NamedTuple):
    """How far each leg's logarithm moves with each independent normal factor."""

    loading: Floats
    """Each leg's loading on the first factor."""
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
    """Whether each leg can move the sum."""
    has_variance = np.diag(covariance) > LEAST_VARIANCE
    has_size = np.abs(amounts) > LEAST_SHARE * np.abs(amounts).sum()
    return np.asarray(has_variance & has_size)


class Rotations:
    """The choices of first factor, for legs of those amounts and that covariance of logarithms.

    It holds only the live legs; the others get loadings of 0.
    """

    def __init__(self, amounts: Floats, covariance: Table) -> None:
        self.live = is_live(amounts, covariance)
        self.amounts = amounts[self.live]
        covariance = covariance[np.ix_(self.live, self.live)]
        self.deviation = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(self.deviation, self.deviation)
        self.eigenvalues, self.axes = np.linalg.eigh(correlation)
        self.second_moments = np.outer(self.amounts, self.amounts) * np.exp(covariance)

    def rising(self) -> Factors:
        """Every leg adds to the sum along the first factor, which keeps the rest smooth."""
        # The floor leaves such a direction, however the legs are correlated.
        correlation_root = self.axes * np.sqrt(np.maximum(self.eigenvalues, LEAST_EIGENVALUE))
        root = correlation_root * self.deviation[:, None]
        # Each row is the direction in which one leg adds most to the sum.
        leg_directions = correlation_root * np.sign(self.amounts)[:, None]

        gradient = _normalised(self.amounts @ root)
        correlations = leg_directions @ gradient
        exposures = np.abs(self.amounts) * self.deviation
        rough_share = exposures[correlations < BARELY_CORRELATED].sum() / exposures.sum()
        if correlations.min() > 0 and rough_share < NEGLIGIBLE_EXPOSURE:
            return self._along(gradient, root)

        central = _central_direction(leg_directions)
        shortfalls = WANTED_CORRELATION - correlations / (leg_directions @ central)
        turned = _normalised(gradient + max(shortfalls.max(), 0.0) * central)
        all_legs = self._along(turned, root)
        if not all_legs.is_weak:
            return all_legs

        # Legs that offset each other are better left unmoved, if other legs can move the sum.
        additions, _ = nnls(leg_directions.T, -gradient)
        some_legs = self._along(_normalised(gradient + additions @ leg_directions), root)
        if some_legs.slopes[0] > WORTHWHILE_GAIN * all_legs.slopes[0]:
            return some_legs
        return all_legs

    def steepest(self) -> Factors:
        """The first factor moves the sum most, though the sum may rise and fall along it."""
        kept = self.eigenvalues > LEAST_EIGENVALUE
        root = self.axes[:, kept] * np.sqrt(self.eigenvalues[kept]) * self.deviation[:, None]
        _, directions = np.linalg.eigh(root.T @ self.second_moments @ root)
        return self._along(directions[:, -1], root)

    def _along(self, first: Floats, root: Table) -> Factors:
        """The factors whose first has that direction, with the rest in order of importance."""
        loading = root @ first
        residual = root - np.outer(loading, first)
        _, _, rotation = np.linalg.svd(residual * np.sqrt(np.abs(self.amounts))[:, None])
        most_factors = max(LEAST_FACTORS, int(FACTORS_PER_DEVIATION * self.deviation.max()))
        others = residual @ rotation[: min(len(first) - 1, most_factors)].T
        if self.amounts @ loading < 0:
            loading = -loading

        live_loadings = np.column_stack([loading, others])
        mean_squares = (live_loadings * (self.second_moments @ live_loadings)).sum(axis=0)
        loadings = np.zeros((len(self.live), live_loadings.shape[1]))
        loadings[self.live] = live_loadings
        return Factors(loadings[:, 0].copy(), loadings[:, 1:], np.sqrt(np.abs(mean_squares)))


def _central_direction(leg_directions: Table) -> Floats:
    """The direction that suits all legs best: that of the nearest point of their convex hull."""
    legs = len(leg_directions)
    # Seek shares that add up to 1, and whose mix of the directions is as near 0 as can be.
    equations = np.vstack([leg_directions.T, np.ones(legs)])
    shares, _ = nnls(equations, np.append(np.zeros(legs), 1.0))
    return _normalised(shares @ leg_directions)


def _normalised(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), 1e-300)
