"""The spline through the quotes of one or more expiries.

Each expiry's curve is first fitted alone, on knots that all expiries share. If the expiries are on
one underlying, neighbours that hold calendar arbitrage are then refitted, with a rising penalty on
it. Last, the curves get their tails, and any arbitrage that is left is removed exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.spline.calendar import (
    CurveWithTails,
    cheaper_than,
    dearer_than,
    largest_price_ratio,
)
from pricing.calibration.spline.curve import knots_reaching
from pricing.calibration.spline.smile import Constraint, CurveFit, SmileProblem
from pricing.core.columns import require_parameter
from pricing.core.warnings import ResultWarning
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats
from pricing.numerics.blas import one_blas_thread
from pricing.numerics.normal import PEAK
from pricing.quotes.prepared import PreparedQuotes
from pricing.quotes.slices import Slice

# An expiry with no more quotes than this is thin: it cannot show a shape.
MOST_THIN_QUOTES = 3
# Calendar arbitrage is penalised gently at first, in sweeps back and forth, so that it is the wing
# with no quotes that gives way. A last sweep back uses the firm weights.
GENTLE_WEIGHTS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
FIRM_WEIGHTS = (100.0, 1e3, 1e4)
# In a gentle sweep, the neighbour that the sweep has yet to reach gets this share of the weight.
WEIGHT_SHARE_AHEAD = 0.25
# Calendar arbitrage under this share of a price is not worth a refit. The last step removes it.
CALENDAR_TOLERANCE = 1e-5
# Quotes rounded to under this share of their size can use twice the knots.
PRECISE_ROUNDING = 2e-5


class SplineFit(NamedTuple):
    """The fitted model, whether every expiry's search converged, and the fit's own warnings."""

    model: Spline
    converged: bool
    warnings: list[ResultWarning]


def _is_thin(quoted: Slice) -> bool:
    return len(quoted.rows) <= MOST_THIN_QUOTES


def _shared_knots(slices: list[Slice]) -> Floats:
    are_precise = all(
        np.median(quoted.quoted_noise) < PRECISE_ROUNDING * quoted.quoted_size for quoted in slices
    )
    farthest_quote = max(np.abs(quoted.depths).max() for quoted in slices)
    return knots_reaching(farthest_quote, is_fine=are_precise)


class _Surface:
    """The curves of all expiries while they are fitted. An index counts expiries from the first."""

    def __init__(self, slices: list[Slice], floor: float | None) -> None:
        self._slices = slices
        self._floor = floor
        self._knots = _shared_knots(slices)
        self._problems: dict[int, SmileProblem] = {}
        self.fits: dict[int, CurveFit] = {}

    def fit_each_expiry(self) -> None:
        """Fit the well-quoted expiries first, since the thin ones borrow their shape."""
        well_quoted = [index for index, quoted in enumerate(self._slices) if not _is_thin(quoted)]
        thin = [index for index, quoted in enumerate(self._slices) if _is_thin(quoted)]
        for index in well_quoted:
            self._fit_alone(index, borrowed_shape=None)
        for index in thin:
            self._fit_alone(index, self._interpolated_shape(index, well_quoted))

    def remove_calendar_arbitrage(self) -> None:
        """Refit the curves until each is almost nowhere dearer than the next."""
        all_but_last = range(len(self._slices) - 1)
        for sweep, weight in enumerate(GENTLE_WEIGHTS):
            weight_ahead = WEIGHT_SHARE_AHEAD * weight
            if sweep % 2 == 0:
                for index in reversed(all_but_last):
                    if self._crosses_next(index):
                        self._refit(index, previous_weight=weight_ahead, next_weight=weight)
            else:
                for index in all_but_last:
                    if self._crosses_next(index):
                        self._refit(index + 1, previous_weight=weight, next_weight=weight_ahead)
        for index in reversed(all_but_last):
            for weight in FIRM_WEIGHTS:
                if self._crosses_next(index):
                    self._refit(index, previous_weight=GENTLE_WEIGHTS[0], next_weight=weight)

    def model(self, one_underlying: bool) -> Spline:
        """The finished model, which on one underlying holds no calendar arbitrage at all."""
        curves = [
            CurveWithTails(self.fits[index].curve, self._distance_to_floor(index))
            for index in range(len(self._slices))
        ]
        if one_underlying:
            for index in reversed(range(len(curves) - 1)):
                curves[index].narrow_to_fit_under(curves[index + 1], self._scale_to_next(index))
        return Spline(
            knots=[self._knots[0] - 1, *self._knots, self._knots[-1] + 1],
            expiry=[quoted.expiry for quoted in self._slices],
            atm_vol=[
                quoted.atm_vol * finished.curve.atm_value / PEAK
                for quoted, finished in zip(self._slices, curves, strict=True)
            ],
            log_slope=[finished.log_slope.tolist() for finished in curves],
        )

    def _distance_to_floor(self, index: int) -> float:
        """How many of the expiry's deviations its forward is above the floor."""
        if self._floor is None:
            return math.inf
        quoted = self._slices[index]
        return (quoted.forward - self._floor) / quoted.deviation

    def _fit_alone(self, index: int, borrowed_shape: Floats | None) -> None:
        distance_to_floor = self._distance_to_floor(index)
        problem = SmileProblem(self._slices[index], self._knots, distance_to_floor, borrowed_shape)
        self._problems[index] = problem
        self.fits[index] = problem.fit()

    def _interpolated_shape(self, index: int, well_quoted: list[int]) -> Floats:
        """The neighbours' log slopes, interpolated in root time; with none, Bachelier's zeros."""
        if not well_quoted:
            return np.zeros(len(self._knots))
        root_times = np.sqrt([quoted.expiry for quoted in self._slices])
        shares = [
            np.interp(root_times[index], root_times[well_quoted], indicator)
            for indicator in np.eye(len(well_quoted))
        ]
        shapes = [self.fits[other].curve.log_slope for other in well_quoted]
        return np.asarray(np.dot(shares, shapes))

    def _scale_to_next(self, index: int) -> float:
        """The factor that turns an expiry's curve into the least that the next one's may be."""
        near, far = self._slices[index : index + 2]
        growth = 1.0
        if self._floor is not None:
            # Above a floor, carry stretches the distribution along with the forward.
            growth = max((far.forward - self._floor) / (near.forward - self._floor), 1.0)
        return growth * near.deviation / far.deviation

    def _crosses_next(self, index: int) -> bool:
        earlier = self.fits[index].curve
        later = self.fits[index + 1].curve
        ratio = largest_price_ratio(earlier, self._scale_to_next(index), later)
        return ratio > 1 + CALENDAR_TOLERANCE

    def _refit(self, index: int, *, previous_weight: float, next_weight: float) -> None:
        """Refit an expiry, with penalties for crossing the previous curve and the next."""
        constraints: list[Constraint] = []
        if index > 0:
            earlier = self.fits[index - 1].curve
            scale = self._scale_to_next(index - 1)
            constraints.append(dearer_than(earlier, scale, previous_weight))
        if index < len(self._slices) - 1:
            later = self.fits[index + 1].curve
            scale = 1 / self._scale_to_next(index)
            constraints.append(cheaper_than(later, scale, next_weight))
        self.fits[index] = self._problems[index].refit(self.fits[index], constraints)


def _thin_expiry_warnings(prepared: PreparedQuotes) -> list[ResultWarning]:
    """A thin month beside full ones is ordinary, and borrows their shape."""
    if not all(map(_is_thin, prepared.slices)):
        return []
    text = (
        f"At {{subjects}} there are {MOST_THIN_QUOTES} usable quotes or fewer, so the smile's "
        "shape is kept close to Bachelier's."
    )
    names = prepared.quotes.expiry_names.in_brief([quoted.expiry for quoted in prepared.slices])
    return [ResultWarning("thin_expiry", text, subjects=names)]


def fit_spline(prepared: PreparedQuotes, floor: float | None, *, one_underlying: bool) -> SplineFit:
    """Fit a spline with no mass below `floor`, and on `one_underlying` no calendar arbitrage."""
    if floor is not None:
        require_parameter("floor", floor)
        prepared.leave_out_strikes_below(floor)
    slices = prepared.slices
    surface = _Surface(slices, floor)
    with one_blas_thread():
        surface.fit_each_expiry()
        if one_underlying:
            surface.remove_calendar_arbitrage()
    return SplineFit(
        model=surface.model(one_underlying),
        converged=all(fit.converged for fit in surface.fits.values()),
        warnings=_thin_expiry_warnings(prepared),
    )
