"""The spline through the quotes of one or more expiries."""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.spline.curve import knots_reaching
from pricing.calibration.spline.order import Finished, excess, wider_than
from pricing.calibration.spline.smile import Fitted, Requirement, SmileProblem
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats
from pricing.numerics.normal import PEAK
from pricing.quotes.prepared import PreparedQuotes
from pricing.quotes.slices import Slice
from pricing.terms.columns import require_parameter
from pricing.terms.errors import listed

# An expiry with no more quotes than this cannot show a shape.
THIN = 3
# Order is asked for gently at first, in sweeps back and forth, so that it is the wing with no
# quotes that gives way. A last sweep back insists.
GENTLE_WEIGHTS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
FIRM_WEIGHTS = (100.0, 1e3, 1e4)
# Quotes rounded to under this share of their size can use twice the knots.
PRECISE = 2e-5
NOTABLE_DOUBT = 3.0


class SplineFit(NamedTuple):
    model: Spline
    converged: bool
    warnings: list[str]


def _years(slices: list[Slice]) -> str:
    return f"{listed([f'{part.expiry:.4g}' for part in slices])} years"


class _Surface:
    def __init__(self, slices: list[Slice], floor: float | None) -> None:
        self._slices, self._floor = slices, floor
        self._rooms = [
            math.inf if floor is None else (part.forward - floor) / part.deviation
            for part in slices
        ]
        is_fine = all(np.median(part.quoted_noise) < PRECISE * part.quoted_size for part in slices)
        self._knots = knots_reaching(max(np.abs(part.depths).max() for part in slices), is_fine)
        self._problems: dict[int, SmileProblem] = {}
        self.fits: dict[int, Fitted] = {}
        self.warnings: list[str] = []
        rich = [place for place, part in enumerate(slices) if len(part.rows) > THIN]
        thin = [place for place, part in enumerate(slices) if len(part.rows) <= THIN]
        for place in rich + thin:
            shape = self._neighbours_shape(place, rich) if place in thin else None
            problem = self._problems[place] = SmileProblem(
                slices[place], self._knots, self._rooms[place], shape
            )
            self.fits[place] = problem.fit(problem.start())
        if thin:
            source = (
                "borrowed from the neighbouring expiries" if rich else "kept close to Bachelier's"
            )
            self.warnings.append(
                f"At {_years([slices[place] for place in thin])} there are {THIN} usable quotes or "
                f"fewer, so the smile's shape is {source}."
            )

    def _neighbours_shape(self, place: int, rich: list[int]) -> Floats:
        if not rich:
            return np.zeros(len(self._knots))
        times = np.sqrt([part.expiry for part in self._slices])
        shares = [np.interp(times[place], times[rich], each) for each in np.eye(len(rich))]
        return np.asarray(np.dot(shares, [self.fits[each].curve.log_slope for each in rich]))

    def _ratio(self, place: int) -> float:
        """What turns an expiry's curve into the least that the next one's may be."""
        near, far = self._slices[place : place + 2]
        # Above a floor, carry stretches the law along with the forward.
        growth = (
            1.0
            if self._floor is None
            else (far.forward - self._floor) / (near.forward - self._floor)
        )
        return max(growth, 1.0) * near.deviation / far.deviation

    def _crosses_next(self, place: int) -> bool:
        return (
            excess(self.fits[place].curve, self._ratio(place), self.fits[place + 1].curve)
            > 1 + 1e-5
        )

    def _refit(self, place: int, over_last: float, under_next: float) -> None:
        needs: list[Requirement] = []
        if place > 0:
            needs.append(wider_than(self.fits[place - 1].curve, self._ratio(place - 1), over_last))
        if place < len(self._slices) - 1:
            needs.append(
                wider_than(self.fits[place + 1].curve, 1 / self._ratio(place), -under_next)
            )
        self.fits[place] = self._problems[place].fit(self.fits[place], needs)

    def put_in_order(self) -> None:
        pairs = range(len(self._slices) - 1)
        for turn, weight in enumerate(GENTLE_WEIGHTS):
            for place in pairs if turn % 2 else reversed(pairs):
                if self._crosses_next(place) and turn % 2:
                    self._refit(place + 1, weight, weight / 4)
                elif self._crosses_next(place):
                    self._refit(place, weight / 4, weight)
        for place in reversed(pairs):
            for weight in FIRM_WEIGHTS:
                if self._crosses_next(place):
                    self._refit(place, GENTLE_WEIGHTS[0], weight)

    def model(self, in_order: bool) -> Spline:
        places = range(len(self._slices))
        curves = [Finished(self.fits[place].curve, self._rooms[place]) for place in places]
        for place in reversed(places[:-1] if in_order else ()):
            curves[place].keep_within(curves[place + 1], self._ratio(place))
        atm = [each.curve.cross(np.zeros(1)).value[0] for each in curves]
        return Spline(
            knots=[self._knots[0] - 1, *self._knots, self._knots[-1] + 1],
            expiry=[part.expiry for part in self._slices],
            atm_vol=[
                part.atm_vol * value / PEAK for part, value in zip(self._slices, atm, strict=True)
            ],
            log_slope=[each.log_slope.tolist() for each in curves],
        )


def fit_spline(market: PreparedQuotes, floor: float | None, one_underlying: bool) -> SplineFit:
    if floor is not None:
        require_parameter("floor", floor)
        market.above(floor)
    surface = _Surface(slices := market.slices, floor)
    if one_underlying:
        surface.put_in_order()
    # Unrounded quotes have no tick to be measured by.
    rough = [
        part
        for place, part in enumerate(slices)
        if surface.fits[place].doubt > NOTABLE_DOUBT and part.noise.all()
    ]
    if rough:
        surface.warnings.append(
            f"At {_years(rough)} no smooth, arbitrage-free smile comes within the quotes' ticks or "
            "spreads, so the fit is smoother than they are."
        )
    converged = all(each.converged for each in surface.fits.values())
    return SplineFit(surface.model(one_underlying), converged, surface.warnings)
