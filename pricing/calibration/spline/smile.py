"""One expiry's curve, by damped Gauss-Newton steps on its log slopes.

The cost has three terms. Errors are counted in the quotes' noise, which is half a tick or half the
spread, under Huber's loss. The curve pays for roughness. It also pays for breaking constraints,
such as those of calendar arbitrage and the limits on its tails. Prices are in units of the market's
deviation, so a change of units changes nothing.

The fit goes from smooth to close. It first takes the quotes to be out by a large multiple of their
noise, and lowers that multiple in stages, until it is 1, the quotes' own scatter stops it, or a
closer fit would predict unseen quotes worse.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv, dpotrs
from scipy.special import ndtr

from pricing.calibration.spline.curve import Curve
from pricing.calibration.spline.tails import TailLimits, Wing
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.numerics.normal import PEAK
from pricing.quotes.slices import Slice

# The cost. Huber's loss grows only linearly past this many times the noise.
LINEAR_BEYOND = 2.0
# Unrounded quotes are given this share of their size as noise.
LEAST_NOISE = 1e-7
# A quote at the minimum tick is met by any value from the tick down by this share of its noise.
# That leaves the fit room to give a price which still rounds to the quote.
MINIMUM_TICK_RANGE = 0.7
# Bending is the curvature of ln g', and tilt is its slope.
BENDING_COST = 0.1
# This keeps the wings from running away where no quote holds them.
TILT_COST = 0.004
# A borrowed shape gives way to its few quotes, but only a little.
BORROWED_BENDING_COST = 25.0
BORROWED_TILT_COST = 1.0

# The stages. Each takes the quotes to be out by this share of this quantile of their errors.
SCATTER_SHARE = 0.5
SCATTER_QUANTILE = 0.6
MOST_STAGES = 20
# The scatter has stalled if it is still this share of the last stage's. The next stage then divides
# the noise multiple by PROBE_DIVISOR. It is kept if it leaves PROBE_SUCCESS of the error, or less.
STALLED_SHARE = 0.8
PROBE_DIVISOR = 5
PROBE_SUCCESS = 0.9
# A density with more peaks than this is fitting noise.
MOST_PEAKS = 3
# So is a stage that predicts unseen quotes worse than an earlier one did. Cross-validation at a
# power of 1 often smooths too little, so degrees of freedom count for more.
FREEDOM_POWER = 1.4
# It needs this many more quotes than the curve has degrees of freedom.
FEWEST_SPARE_QUOTES = 2

# The steps. A descent ends on a step that gains less than this share of the cost.
ROUGH_TOLERANCE = 0.02
FINE_TOLERANCE = 3e-4
MOST_STEPS = 150
# No log slope moves by more than this in one step.
LONGEST_STEP = 1.5
MOST_FLOOR_CORRECTIONS = 4
MOST_TAIL_CORRECTIONS = 4
NEGLIGIBLE_COST = 0.01
# Levenberg's damping rises after a step that fails, and falls after one that gains. It falls more
# slowly, or every other step would fail.
DAMPING_RISE = 8
DAMPING_FALL = 3
FIRST_DAMPING = 1e-4
LEAST_RAISED_DAMPING = 0.1
# Once the damping is this many times the Hessian, no step can gain.
LARGEST_RELATIVE_DAMPING = 1e3

# Limits on ln g' that keep the curve's integrals finite.
LARGEST_STARTING_LOG_SLOPE = 6
STEEPEST_BEND = 50.0
STEEPEST_TAIL = 4.0
WIDEST_RANGE = 300.0


class Residuals(NamedTuple):
    """Values to be made small, and their derivatives by the log slopes, worked out on demand."""

    values: Floats
    jacobian: Callable[[], Table]


# A constraint gives a curve's weighted shortfalls. It is met where they are not positive.
Constraint = Callable[[Curve], Residuals]


class CurveFit(NamedTuple):
    """A fitted curve, how far it trusts its quotes, and whether its last descent converged."""

    curve: Curve
    noise_multiple: float
    """How many times their noise the quotes are taken to be out."""
    converged: bool


class _Trial(NamedTuple):
    """A curve with its errors, in units of the quotes' noise, and each constraint's shortfalls."""

    curve: Curve
    z: Floats
    """Where the curve meets each strike."""
    errors: Residuals
    shortfalls: list[Residuals]


def _roughness_matrices(knots: Floats) -> tuple[Table, Table]:
    """The quadratic forms of bending and tilt: the integrals of (ln g')''² and of (ln g')'²."""
    widths = np.diff(knots)
    slopes = np.diff(np.eye(len(knots)), axis=0) / widths[:, None]
    slope_changes = np.diff(slopes, axis=0)
    midpoint_gaps = 0.5 * (widths[1:] + widths[:-1])
    bending = slope_changes.T @ (slope_changes / midpoint_gaps[:, None])
    tilt = slopes.T @ (slopes * widths[:, None])
    return bending, tilt


def _allowed_shortfall(quoted: Slice, is_bound: Flags) -> Floats:
    """How far below each quote a fitted time value may be, at no cost."""
    has_no_bid = quoted.time_value < (1 + LEAST_NOISE) * quoted.noise
    below_bound = np.where(has_no_bid, math.inf, MINIMUM_TICK_RANGE * quoted.noise)
    return np.where(is_bound, below_bound, 0.0)


def _quantile(values: Floats, share: float) -> float:
    """The same as `np.quantile`, whose overhead is that of a whole step of the fit."""
    places = np.arange(len(values))
    return float(np.interp(share * places[-1], places, np.sort(values)))


class SmileProblem:
    """One expiry's quotes, with the cost of any curve through them, and the search for the best."""

    def __init__(
        self, quoted: Slice, knots: Floats, distance_to_floor: float, borrowed_shape: Floats | None
    ) -> None:
        """`distance_to_floor` is in deviations. `borrowed_shape` is log slopes to stay close to."""
        self._quoted = quoted
        self._knots = knots
        self._widths = np.diff(knots)
        self._identity = np.eye(len(knots))
        self._distance_to_floor = distance_to_floor
        self._strike_levels = (quoted.strike - quoted.forward) / quoted.deviation

        # Roughness is measured from the prior shape, which is Bachelier's unless one is borrowed.
        self._bending, tilt = _roughness_matrices(knots)
        if borrowed_shape is None:
            self._prior_shape: Floats = np.zeros(len(knots))
            self._roughness = BENDING_COST * self._bending + TILT_COST * tilt
        else:
            self._prior_shape = borrowed_shape
            self._roughness = BORROWED_BENDING_COST * self._bending + BORROWED_TILT_COST * tilt

        # With nothing but upper bounds there would be no level, so they then count as values.
        self._is_bound = quoted.is_upper_bound & ~quoted.is_upper_bound.all()
        self._allowed_shortfall = _allowed_shortfall(quoted, self._is_bound)

        typical_weight = np.exp(np.mean(np.log(quoted.weight)))
        noise = np.maximum(quoted.quoted_noise, LEAST_NOISE * quoted.quoted_size)
        self._error_scale = np.sqrt(quoted.weight / typical_weight) / noise

    def fit(self) -> CurveFit:
        """Fit the quotes from a first guess, with no constraints."""
        trial = self._evaluate(self._first_guess(), ())
        noise_multiple = math.inf
        prediction_to_beat = math.inf
        for _ in range(MOST_STAGES):
            error_sizes = self._error_sizes(trial)
            scatter = SCATTER_SHARE * _quantile(error_sizes, SCATTER_QUANTILE)
            has_stalled = scatter > STALLED_SHARE * noise_multiple
            if has_stalled:
                # The scatter may be the quotes' own, or the smoothing's doing. Probe to find out.
                next_multiple = max(noise_multiple / PROBE_DIVISOR, 1.0)
                closer, _ = self._descend(trial, next_multiple, (), FINE_TOLERANCE)
                if self._error_sizes(closer).mean() > PROBE_SUCCESS * error_sizes.mean():
                    break
            else:
                next_multiple = max(scatter, 1.0)
                closer, _ = self._descend(trial, next_multiple, (), ROUGH_TOLERANCE)

            if next_multiple == 1 and self._error_sizes(closer).mean() < 1:
                # The quotes are as good as they claim to be.
                return self._polish(closer, next_multiple, ())
            prediction = self._prediction_error(closer, next_multiple)
            if prediction > prediction_to_beat:
                # A rough descent can stop short, so finish it before blaming the stage.
                closer, _ = self._descend(closer, next_multiple, (), FINE_TOLERANCE)
                prediction = self._prediction_error(closer, next_multiple)
            if prediction > prediction_to_beat:
                break
            prediction_to_beat = float(np.fmin(prediction, prediction_to_beat))
            trial = closer
            noise_multiple = next_multiple
            if noise_multiple == 1:
                break
        return self._polish(trial, noise_multiple, ())

    def refit(self, earlier_fit: CurveFit, constraints: Sequence[Constraint]) -> CurveFit:
        """Go on from an earlier fit, under constraints."""
        trial = self._evaluate(earlier_fit.curve, constraints)
        return self._polish(trial, earlier_fit.noise_multiple, constraints)

    def _error_sizes(self, trial: _Trial) -> Floats:
        """The errors of the quotes that are values. Those of upper bounds say nothing of noise."""
        return np.abs(trial.errors.values[~self._is_bound])

    def _prediction_error(self, trial: _Trial, noise_multiple: float) -> float:
        """The mean error to expect at a quote that the fit has not seen; NaN with too few quotes.

        This is generalised cross-validation (Craven and Wahba, 1979), in absolute errors.
        """
        hessian, _ = self._normal_equations(trial, noise_multiple)
        damped = hessian + FIRST_DAMPING * self._identity
        _, influence, failed = dposv(damped, hessian - self._roughness)
        error_sizes = self._error_sizes(trial)
        spare_quotes = len(error_sizes) - float(np.trace(influence))
        if failed or spare_quotes < FEWEST_SPARE_QUOTES:
            return math.nan
        return float(error_sizes.mean() * (len(error_sizes) / spare_quotes) ** FREEDOM_POWER)

    def _polish(
        self, trial: _Trial, noise_multiple: float, constraints: Sequence[Constraint]
    ) -> CurveFit:
        """Descend to the end, and trust the quotes less while the density has too many peaks."""
        trial, converged = self._descend(trial, noise_multiple, constraints, FINE_TOLERANCE)
        for _ in range(MOST_STAGES):
            if trial.curve.peak_count <= MOST_PEAKS:
                break
            noise_multiple *= 2
            trial, converged = self._descend(trial, noise_multiple, constraints, FINE_TOLERANCE)
        return CurveFit(trial.curve, noise_multiple, converged)

    def _first_guess(self) -> Curve:
        """The borrowed shape, or one from the smile, scaled to the at-the-money price."""
        log_slope = self._prior_shape if self._prior_shape.any() else self._shape_from_smile()
        curve = Curve(self._knots, log_slope)
        return curve.scaled(PEAK / curve.atm_value).above_floor(self._distance_to_floor)

    def _shape_from_smile(self) -> Floats:
        """Far from the money, ln g' is about twice the log of the smile at z deviations out."""
        quoted = self._quoted.keeping(~self._is_bound)
        _, vols = quoted.smile
        order = np.argsort(quoted.depths)
        log_smile = np.log(vols[order] / quoted.atm_vol)
        rough = 2 * np.interp(self._knots, quoted.depths[order], log_smile)
        rough = np.clip(rough, -LARGEST_STARTING_LOG_SLOPE, LARGEST_STARTING_LOG_SLOPE)
        _, smoothed, _ = dposv(self._identity + self._bending, rough)
        return np.asarray(smoothed)

    def _evaluate(self, curve: Curve, constraints: Sequence[Constraint]) -> _Trial:
        deviation = self._quoted.deviation
        crossing = curve.cross(self._strike_levels)
        errors, error_slopes = self._quoted.misses(deviation * crossing.value)
        z = crossing.z
        # An upper bound is met by any value a little below it, and then has no pull on the fit.
        forgiven = np.minimum(np.maximum(-errors, 0.0), self._allowed_shortfall)
        is_met = (forgiven > 0) & (forgiven < self._allowed_shortfall)

        def jacobian() -> Table:
            scale: Floats = deviation * self._error_scale * error_slopes() * ~is_met
            return curve.sensitivities(z) * scale[:, None]

        shortfalls = [constraint(curve) for constraint in constraints]
        scaled_errors = self._error_scale * (errors + forgiven)
        return _Trial(curve, z, Residuals(scaled_errors, jacobian), shortfalls)

    def _tail_limits(self, trial: _Trial) -> TailLimits:
        has_floor = self._distance_to_floor < math.inf
        value_z = trial.z[~self._is_bound]
        left = Wing(-1, value_z[0], trial.z[0], has_floor)
        right = Wing(1, value_z[-1], trial.z[-1], has_floor=False)
        return TailLimits(trial.curve, left, right, self._prior_shape)

    def _cost(self, trial: _Trial, noise_multiple: float, tails: TailLimits) -> float:
        size = np.abs(trial.errors.values) / noise_multiple
        linear_loss = LINEAR_BEYOND * (2 * size - LINEAR_BEYOND)
        loss = np.where(size < LINEAR_BEYOND, size * size, linear_loss).sum()
        departure = trial.curve.log_slope - self._prior_shape
        roughness = departure @ self._roughness @ departure
        penalty = sum(
            np.sum(np.maximum(shortfall.values, 0.0) ** 2) for shortfall in trial.shortfalls
        )
        excess = tails.excess(trial.curve.log_slope)
        return float(loss + roughness + penalty + excess @ excess)

    def _normal_equations(self, trial: _Trial, noise_multiple: float) -> tuple[Table, Floats]:
        """The Gauss-Newton Hessian and the gradient of half the cost."""
        errors = trial.errors.values / noise_multiple
        # Huber's loss is least squares in which large errors have less weight.
        root_weight = np.sqrt(LINEAR_BEYOND / np.maximum(np.abs(errors), LINEAR_BEYOND))
        jacobian = trial.errors.jacobian() * (root_weight / noise_multiple)[:, None]
        residuals = errors * root_weight
        for shortfall in trial.shortfalls:
            is_broken = shortfall.values > 0
            if is_broken.any():
                jacobian = np.vstack([jacobian, shortfall.jacobian()[is_broken]])
                residuals = np.append(residuals, shortfall.values[is_broken])
        departure = trial.curve.log_slope - self._prior_shape
        hessian = jacobian.T @ jacobian + self._roughness
        gradient = jacobian.T @ residuals + self._roughness @ departure
        return hessian, gradient

    def _descend(
        self,
        trial: _Trial,
        noise_multiple: float,
        constraints: Sequence[Constraint],
        tolerance: float,
    ) -> tuple[_Trial, bool]:
        """Step until the cost stops falling. Return the last trial, and whether it converged."""
        tails = self._tail_limits(trial)
        cost = self._cost(trial, noise_multiple, tails)
        damping = FIRST_DAMPING
        for _ in range(MOST_STEPS):
            checkpoint()
            hessian, gradient = self._normal_equations(trial, noise_multiple)
            # Raise the damping, which shortens the step, until a step lowers the cost.
            while True:
                damped = hessian + damping * self._identity
                curve = self._step(trial.curve, damped, gradient, tails)
                if curve is not None:
                    next_trial = self._evaluate(curve, constraints)
                    next_cost = self._cost(next_trial, noise_multiple, tails)
                    if next_cost < cost:
                        break
                damping = max(DAMPING_RISE * damping, LEAST_RAISED_DAMPING)
                if not damping < LARGEST_RELATIVE_DAMPING * (hessian.max() + 1):
                    return trial, True
            gain = cost - next_cost
            trial = next_trial
            cost = next_cost
            damping /= DAMPING_FALL
            if gain < tolerance * (cost + 1):
                return trial, True
        return trial, False

    def _step(
        self, curve: Curve, hessian: Table, gradient: Floats, tails: TailLimits
    ) -> Curve | None:
        """The curve after a Newton step, or None if there is no step within the limits."""
        # Which of the tails' limits bind depends on the step, so solve until it breaks no new one.
        step = np.zeros(len(gradient))
        excess = tails.excess(curve.log_slope)
        for _ in range(MOST_TAIL_CORRECTIONS):
            tail_hessian, tail_gradient = tails.normal_equations(excess, step)
            cholesky, step, failed = dposv(hessian + tail_hessian, -gradient - tail_gradient)
            if failed:
                return None
            was_met = excess == 0
            excess = tails.excess(curve.log_slope + step)
            newly_broken = excess[was_met]
            if newly_broken @ newly_broken < NEGLIGIBLE_COST:
                break
        if self._distance_to_floor == math.inf:
            return self._moved(curve, step)
        return self._step_above_floor(curve, step, cholesky)

    def _step_above_floor(self, curve: Curve, step: Floats, cholesky: Table) -> Curve | None:
        """Take the step, less whatever of it would carry the curve through the floor."""
        first_knot = self._knots[:1]
        # Depth is taken to move as the first knot's put does, over its chance of exercise.
        put_gradient = curve.sensitivities(first_knot)[0]
        log_depth_gradient = put_gradient / (ndtr(first_knot[0]) * curve.depth)
        # The change in the log slopes that adds one unit of log depth at the least cost.
        deepening, _ = dpotrs(cholesky, log_depth_gradient)
        deepening /= log_depth_gradient @ deepening
        overshoot = log_depth_gradient @ step - math.log(self._distance_to_floor / curve.depth)
        moved = self._moved(curve, step - deepening * max(overshoot, 0.0))

        # Depth is not linear in the log slopes, so the step may still go too far.
        for _ in range(MOST_FLOOR_CORRECTIONS):
            if moved is None or moved.depth < self._distance_to_floor:
                break
            overshoot = math.log(moved.depth / self._distance_to_floor)
            moved = self._curve_within_limits(moved.log_slope - deepening * overshoot)
        if moved is None:
            return None
        return moved.above_floor(self._distance_to_floor)

    def _moved(self, curve: Curve, step: Floats) -> Curve | None:
        shortening = min(LONGEST_STEP / np.abs(step).max(), 1.0)
        return self._curve_within_limits(curve.log_slope + step * shortening)

    def _curve_within_limits(self, log_slope: Floats) -> Curve | None:
        bends = (log_slope[1:] - log_slope[:-1]) / self._widths
        is_within_limits = (
            np.abs(bends).max() < STEEPEST_BEND
            and max(-bends[0], bends[-1]) < STEEPEST_TAIL
            and log_slope.max() - log_slope.min() < WIDEST_RANGE
        )
        return Curve(self._knots, log_slope) if is_within_limits else None
