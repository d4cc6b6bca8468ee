"""Order among expiries: sought during a fit, and made exact after it, tails included."""

import math
from collections.abc import Callable

import numpy as np

from pricing.calibration.spline.curve import CUT_OFF, MARGIN, Curve
from pricing.calibration.spline.smile import Requirement
from pricing.numerics.arrays import Floats, Table

# Allows for what may lie between the points at which order is proven.
SAFETY = 1 + 1e-6


def _subdivided(knots: Floats, parts: int) -> Floats:
    return np.interp(np.arange((len(knots) - 1) * parts + 1) / parts, np.arange(len(knots)), knots)


def wider_than(other: Curve, ratio: float, weight: float) -> Requirement:
    """Dearer at every strike than `ratio` times the other curve; cheaper, at a `weight` below 0."""
    z = _subdivided(other.knots, 3)
    bound = np.log(ratio * other.tail_means(z))

    def shortfall(curve: Curve) -> tuple[Floats, Callable[[], Table]]:
        own = curve.tail_means(z)
        return weight * (
            bound - np.log(own)
        ), lambda: curve.sensitivities(z) * (-weight / own)[:, None]

    return shortfall


def excess(earlier: Curve, ratio: float, later: Curve) -> float:
    """The factor by which `ratio` times the earlier curve is too wide; 1 or less if it is not."""
    z = _subdivided(later.knots, 32)
    found = np.pad(earlier.tail_means(z) / later.tail_means(z), 1)
    peaks = np.flatnonzero(
        (found[1:-1] >= np.maximum(found[:-2], found[2:])) & (found[1:-1] > 0.98 * found.max())
    )
    # Between its points, a steep piece can hide a little more.
    near = np.interp(np.add.outer(peaks, np.linspace(-1, 1, 65)).ravel(), np.arange(len(z)), z)
    return ratio * float(np.max(earlier.tail_means(near) / later.tail_means(near), initial=0.0))


class Finished:
    """A curve with its two tails, as the slopes of ln g' outwards from the end knots."""

    def __init__(self, curve: Curve, room: float) -> None:
        self.curve = curve
        bends = np.diff(curve.log_slope) / np.diff(curve.knots)
        self.tails = np.array([-bends[0], bends[-1]])
        if room < math.inf:
            fastest = -math.exp(curve.log_slope[0]) / (room + curve.levels[0]) * (1 + MARGIN)
            self.tails[0] = min(self.tails[0], max(fastest, CUT_OFF))

    def keep_within(self, later: "Finished", ratio: float) -> None:
        """Narrow this curve until `ratio` times it is nowhere dearer than the later one."""
        other = later.curve
        self.curve = own = self.curve.scaled(
            min(1 / (SAFETY * excess(self.curve, ratio, other)), 1.0)
        )
        inside = (ratio * np.abs(own.levels) <= np.abs(other.levels)) & (
            own.log_slope + math.log(ratio) <= other.log_slope
        )
        self.tails = np.where(inside[[0, -1]], np.minimum(self.tails, later.tails), CUT_OFF)

    @property
    def log_slope(self) -> Floats:
        """At the knots, and at one unit beyond each end."""
        ends = self.curve.log_slope[[0, -1]] + self.tails
        return np.concatenate([ends[:1], self.curve.log_slope, ends[1:]])
