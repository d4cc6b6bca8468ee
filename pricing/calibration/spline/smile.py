"""One expiry's curve, by Gauss-Newton steps on its log slopes.

Errors are counted in half ticks or half spreads, under a loss that grows only linearly past two of
those, and the curve pays for bending. Prices are in units of the market's deviation, so a change of
units changes nothing.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv, dpotrs
from scipy.special import ndtr

from pricing.calibration.spline.curve import Curve
from pricing.numerics.arrays import Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.numerics.normal import PEAK
from pricing.quotes.slices import Slice

STIFFNESS = 0.25
LINEAR_BEYOND = 2.0
# Keeps the wings from running away where no quote holds them.
TILT_COST = 0.01
# A borrowed shape gives way to its few quotes, but only a little.
BORROWED_STIFFNESS, BORROWED_TILT_COST = 25.0, 1.0
LEAST_NOISE = 1e-7
MOST_STEPS = 150
MOST_STAGES = 20
# At each stage, quotes are taken to be out by this share of their usual error.
SCATTER = 0.5
# A descent ends on a step that gains this share of the cost.
ROUGHLY, CLOSELY = 0.02, 1e-4
LONGEST_STEP = 1.5
STEEPEST = 50.0
STEEPEST_TAIL = 4.0
WIDEST_RANGE = 300.0
MOST_PEAKS = 3

# What a curve is short of some requirement, and how that moves with its log slopes.
Requirement = Callable[[Curve], tuple[Floats, Callable[[], Table]]]


class Fitted(NamedTuple):
    curve: Curve
    doubt: float
    """How many times their rounding the quotes are taken to be out."""
    converged: bool


class _Trial(NamedTuple):
    curve: Curve
    errors: Floats
    jacobian: Callable[[], Table]
    shortfalls: list[tuple[Floats, Callable[[], Table]]]


def _roughness(knots: Floats) -> tuple[Table, Table]:
    """The integrals of the squares of ln g' 's second and first derivatives, as quadratic forms."""
    widths = np.diff(knots)
    bends = np.diff(np.eye(len(knots)), axis=0) / widths[:, None]
    turns = np.diff(bends, axis=0)
    return turns.T @ (turns / (0.5 * (widths[1:] + widths[:-1]))[:, None]), bends.T @ (
        bends * widths[:, None]
    )


class SmileProblem:
    def __init__(self, part: Slice, knots: Floats, room: float, borrowed: Floats | None) -> None:
        """`room` is the distance down to the floor, and `borrowed` a shape to stay close to."""
        self.part, self._knots, self._room = part, knots, room
        self._level = (part.strike - part.forward) / part.deviation
        self._shape = np.zeros(len(knots)) if borrowed is None else borrowed
        self._bending, tilting = _roughness(knots)
        stiffness, tilt = (
            (STIFFNESS, TILT_COST) if borrowed is None else (BORROWED_STIFFNESS, BORROWED_TILT_COST)
        )
        self._penalty = stiffness * self._bending + tilt * tilting
        usual = np.exp(np.mean(np.log(part.weight)))
        self._scale = np.sqrt(part.weight / usual) / np.maximum(
            part.quoted_noise, LEAST_NOISE * part.quoted_size
        )

    def start(self) -> Fitted:
        """Far from the money ln g' is about twice the log of the smile, at z deviations out."""
        part, knots, log_slope = self.part, self._knots, self._shape
        if not log_slope.any():
            order = np.argsort(part.depths)
            rough = 2 * np.interp(
                knots, part.depths[order], np.log(part.smile[1][order] / part.atm_vol)
            )
            log_slope = dposv(np.eye(len(knots)) + self._bending, np.clip(rough, -6, 6))[1]
        curve = Curve(knots, log_slope)
        return Fitted(
            curve.scaled(PEAK / curve.cross(np.zeros(1)).value[0]).within(self._room),
            math.inf,
            False,
        )

    def _sound_curve(self, log_slope: Floats) -> Curve | None:
        bends = np.diff(log_slope) / np.diff(self._knots)
        is_sound = np.abs(bends).max() < STEEPEST and max(-bends[0], bends[-1]) < STEEPEST_TAIL
        return (
            Curve(self._knots, log_slope) if is_sound and np.ptp(log_slope) < WIDEST_RANGE else None
        )

    def _step(self, curve: Curve, matrix: Table, gradient: Floats) -> Curve | None:
        """The curve after a Newton step that stops at the floor; None if it would be unsound."""
        factor, step, failed = dposv(matrix, -gradient)
        if failed:
            return None
        if self._room < math.inf:
            deeper = curve.sensitivities(self._knots[:1])[0] / (ndtr(self._knots[0]) * curve.depth)
            # The cheapest way to make the curve shallower, for each unit of log depth.
            back = dpotrs(factor, deeper)[0]
            back /= deeper @ back
            step -= back * max(deeper @ step - math.log(self._room / curve.depth), 0.0)
        moved = self._sound_curve(
            curve.log_slope + step * min(LONGEST_STEP / np.abs(step).max(), 1.0)
        )
        for _ in range(4):
            if moved is None or moved.depth < self._room:
                break
            moved = self._sound_curve(moved.log_slope - back * math.log(moved.depth / self._room))
        return moved and moved.within(self._room)

    def _try(self, curve: Curve, requirements: Sequence[Requirement]) -> _Trial:
        crossing, deviation = curve.cross(self._level), self.part.deviation
        misses, slopes = self.part.misses(deviation * crossing.value)

        def jacobian() -> Table:
            scale: Floats = deviation * self._scale * slopes()
            return curve.sensitivities(crossing.z) * scale[:, None]

        return _Trial(curve, self._scale * misses, jacobian, [each(curve) for each in requirements])

    def _cost(self, trial: _Trial, doubt: float) -> float:
        size, bent = np.abs(trial.errors) / doubt, trial.curve.log_slope - self._shape
        loss = np.where(
            size < LINEAR_BEYOND, size * size, LINEAR_BEYOND * (2 * size - LINEAR_BEYOND)
        )
        short = sum(np.sum(np.maximum(each, 0.0) ** 2) for each, _ in trial.shortfalls)
        return float(loss.sum() + bent @ self._penalty @ bent + short)

    def _descend(
        self, trial: _Trial, doubt: float, requirements: Sequence[Requirement], tolerance: float
    ) -> tuple[_Trial, bool]:
        cost, damping = self._cost(trial, doubt), 1e-4
        for _ in range(MOST_STEPS):
            checkpoint()
            errors = trial.errors / doubt
            root = np.sqrt(LINEAR_BEYOND / np.maximum(np.abs(errors), LINEAR_BEYOND))
            rows, misses = trial.jacobian() * (root / doubt)[:, None], errors * root
            for short, jacobian in trial.shortfalls:
                if (active := short > 0).any():
                    rows, misses = (
                        np.vstack([rows, jacobian()[active]]),
                        np.append(misses, short[active]),
                    )
            matrix = rows.T @ rows + self._penalty
            gradient = rows.T @ misses + self._penalty @ (trial.curve.log_slope - self._shape)
            while True:
                if curve := self._step(
                    trial.curve, matrix + damping * np.eye(len(matrix)), gradient
                ):
                    tried = self._try(curve, requirements)
                    if (lower := self._cost(tried, doubt)) < cost:
                        break
                damping = max(8 * damping, 0.01)
                if not damping < 1e3 * matrix.max() + 1e3:
                    return trial, True
            trial, gain, cost, damping = tried, cost - lower, lower, damping / 8
            if gain < tolerance * (cost + 1):
                return trial, True
        return trial, False

    def fit(self, start: Fitted, requirements: Sequence[Requirement] = ()) -> Fitted:
        """From smooth to close: the quotes are trusted more at each stage, until they are fitted
        to their rounding or their own scatter stops them."""
        trial, doubt = self._try(start.curve, requirements), start.doubt
        for _ in range(MOST_STAGES if doubt == math.inf else 0):
            size = np.abs(trial.errors)
            scatter = SCATTER * float(np.quantile(size, 0.6))
            # Once the scatter stops falling, it may be the quotes' own, or the smoothing's doing.
            is_probe = scatter > 0.8 * doubt
            closer = max(doubt / 5 if is_probe else scatter, 1.0)
            tried, _ = self._descend(trial, closer, requirements, CLOSELY if is_probe else ROUGHLY)
            if is_probe and np.abs(tried.errors).mean() > 0.9 * size.mean():
                break
            trial, doubt = tried, closer
            if doubt == 1:
                break
        trial, converged = self._descend(trial, doubt, requirements, CLOSELY)
        for _ in range(MOST_STAGES):
            if trial.curve.peaks <= MOST_PEAKS:
                break
            doubt *= 2
            trial, converged = self._descend(trial, doubt, requirements, CLOSELY)
        return Fitted(trial.curve, doubt, converged)
