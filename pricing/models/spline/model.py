"""The spline surface, after Le Floc'h and Oosterlee's stochastic collocation.

Version 1, which every later release must read with this meaning:

- At the nth expiry the forward ends at F + Q(Z), with Z standard normal. ln Q' is `log_slope[n]` at
  the `knots`, straight between them and beyond the ends. Q has mean 0, and is scaled so that its
  at-the-money normal vol is `atm_vol[n]`.
- Between two expiries, Q is the mean of theirs, weighted linearly in the root of time. Before the
  first and after the last, it is that expiry's, scaled by the root of time.
- A row's `vol` scales Q so that the at-the-money normal vol is that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.printing import Brief
from pricing.models.base import Model
from pricing.models.partials import Partials
from pricing.models.scaled import Law, moneyness, scaled_partials
from pricing.models.spline.pieces import Curves
from pricing.numerics.arrays import Column, Floats, Table
from pricing.numerics.normal import PEAK

VERSION = 1
MOST_KNOTS = 200
FARTHEST_KNOT = 37.0
STEEPEST = 100.0
# Past this rise in a tail, nearly all of the mean lies where no double can hold the density.
STEEPEST_TAIL = 12.0
WIDEST_RANGE = 500.0


def _rising(name: str, values: Sequence[float], least: int) -> Floats:
    series = columns.as_series(name, values)
    if len(series) < least:
        raise InvalidInputError(f"{name} must hold {least} or more values", field=name)
    columns.require(name, series, np.diff(series, prepend=-np.inf) <= 0, "above the one before")
    return series


def _checked_log_slopes(values: Sequence[Sequence[float]], knots: Floats, count: int) -> Table:
    table = columns.as_numbers("log_slope", values, grid=True)

    def require(holds: object, rule: str) -> None:
        if not holds:
            raise InvalidInputError(f"log_slope must {rule}", field="log_slope")

    require(table.shape == (count, len(knots)), f"be {count} by {len(knots)}: expiries by knots")
    require(np.isfinite(table).all(), "hold finite numbers")
    bend = np.diff(table) / np.diff(knots)
    require(np.ptp(table, axis=1).max() <= WIDEST_RANGE, f"span at most {WIDEST_RANGE:g} in a row")
    require(np.abs(bend).max() <= STEEPEST, f"change by at most {STEEPEST:g} for each unit of z")
    steepest_tail = max(-bend[:, 0].min(), bend[:, -1].max())
    require(steepest_tail <= STEEPEST_TAIL, f"rise by at most {STEEPEST_TAIL:g} a unit in a tail")
    return table


def on_knots(given: Floats, log_slopes: Table, knots: Floats) -> Table:
    """Curves' log slopes at other knots. They are straight between those given, and beyond them."""
    left = np.clip(np.searchsorted(given, knots, "right") - 1, 0, len(given) - 2)
    share = (knots - given[left]) / np.diff(given)[left]
    return np.asarray(log_slopes[:, left] * (1 - share) + log_slopes[:, left + 1] * share)


@checked
@dataclass(frozen=True, kw_only=True)
class Spline(Brief, Model):
    """An arbitrage-free smile at every expiry, as a fit returns it; the fields are all it needs.

    The forward ends at F + Q(Z), with Z standard normal and Q a rising curve. `vol` is the
    at-the-money normal vol, in price units per root year. Left out, it is the surface's own.

    Args:
        knots: Rising values of Z, in standard deviations.
        expiry: Rising times, in years.
        atm_vol: The at-the-money normal vol at each expiry, in price units per root year.
        log_slope: For each expiry, ln Q' at each knot, up to a constant.
        version: The version of this definition, which is 1.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Spline(
    ...     knots=[-1, 0, 1], expiry=[0.5], atm_vol=[25], log_slope=[[0.3, 0, 0.2]]
    ... )
    >>> pricing.price(model, options).price.round(4).tolist()
    [17.2739, 2.026]
    """

    name: ClassVar[str] = "spline"
    microseconds: ClassVar[float] = 0.2
    moves_with_forward: ClassVar[bool] = True
    takes_single_values: ClassVar[bool] = True
    block_rows: ClassVar[int] = 16_384
    knots: Sequence[float]
    expiry: Sequence[float]
    atm_vol: Sequence[float]
    log_slope: Sequence[Sequence[float]]
    version: int = VERSION

    @np.errstate(all="ignore")
    def __post_init__(self) -> None:
        rule = f"{VERSION}, the only one that this release reads"
        columns.require_parameter("version", self.version, self.version == VERSION, rule)
        knots, expiry = _rising("knots", self.knots, 2), _rising("expiry", self.expiry, 1)
        columns.require("knots", knots, np.abs(knots) > FARTHEST_KNOT, "from -37 to 37")
        columns.require_parameter("knots", len(knots), len(knots) <= MOST_KNOTS, "200 or fewer")
        vols = columns.as_series("atm_vol", self.atm_vol)
        columns.series_length({"expiry": expiry, "atm_vol": vols})
        for name, values in (("expiry", expiry), ("atm_vol", vols)):
            columns.require(
                name, values, (values < 1e-60) | (values > 1e100), "from 1e-60 to 1e100"
            )
        table = _checked_log_slopes(self.log_slope, knots, len(expiry))
        # Tuples, so that the model is a value: it compares, hashes and cannot change.
        for name, values in (("knots", knots), ("expiry", expiry), ("atm_vol", vols)):
            object.__setattr__(self, name, tuple(values.tolist()))
        object.__setattr__(self, "log_slope", tuple(map(tuple, table.tolist())))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def _root_times(self) -> Floats:
        return np.sqrt(self.expiry)

    @cached_property
    def _log_slopes(self) -> tuple[Floats, Table]:
        """Knots that include 0 and one on each side of it; and ln Q' there, at each expiry."""
        given = np.array(self.knots)
        knots = np.union1d(
            given, [-1.0] * (self.knots[0] >= 0) + [0.0] + [1.0] * (self.knots[-1] <= 0)
        )
        table = on_knots(given, np.array(self.log_slope), knots)
        table = np.ascontiguousarray(table - table[:, knots == 0])
        places = np.arange(float(len(table)))
        unit = Curves(knots, table).cross(places, 0 * places).value
        return knots, table + np.log(self._atm_values / unit)[:, None]

    @cached_property
    def _curves(self) -> Curves:
        """Q at each expiry."""
        return Curves(*self._log_slopes)

    def curve_at(self, expiry: float) -> tuple[Floats, Floats]:
        """Knots, and ln Q' at each, for any expiry. For a mean, it is exact at the knots."""
        knots, table = self._log_slopes
        place = self._placed(np.array([expiry]))[0].item()
        before, after, share = table[math.floor(place)], table[math.ceil(place)], place % 1
        return knots, before + np.log1p(share * np.expm1(after - before))

    def around(self, expiries: Sequence[float]) -> "Spline":
        """With only the smiles that these expiries take."""
        places, _ = self._placed(np.array(expiries))
        kept = np.union1d(np.floor(places), np.ceil(places)).astype(np.intp).tolist()
        return replace(
            self,
            expiry=[self.expiry[row] for row in kept],
            atm_vol=[self.atm_vol[row] for row in kept],
            log_slope=[self.log_slope[row] for row in kept],
        )

    @cached_property
    def _atm_values(self) -> Floats:
        return np.asarray(PEAK * np.multiply(self.atm_vol, self._root_times))

    def _placed(self, expiry: Column) -> tuple[Column, Column]:
        """Each expiry's place among the curves, and the deviation of the curve there."""
        times = self._root_times
        place = np.interp(np.sqrt(np.fmax(expiry, 0.0)), times, np.arange(float(len(times))))
        value = self._atm_values[place.astype(np.intp)]
        if len(between := np.flatnonzero(place != np.floor(place))):
            value[between] = self._curves.cross(place[between], np.zeros(len(between))).value
        return place, value / PEAK

    @np.errstate(all="ignore")
    def own_vol(self, expiry: Column) -> Column:
        return np.asarray(
            self._placed(expiry)[1]
            / np.clip(np.sqrt(np.fmax(expiry, 0.0)), *self._root_times[[0, -1]])
        )

    @np.errstate(all="ignore")
    def time_value(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Floats:
        place, own = self._placed(expiry)
        scale = vol * np.sqrt(expiry) / own
        return np.asarray(scale * self._curves.values(place, (strike - forward) / scale))

    def _law(self, side: Floats, depth: Floats, expiry: Column) -> Law:
        place, own = self._placed(expiry)
        crossing = self._curves.cross(place, side * depth * own)
        z = crossing.z
        bell = PEAK * np.exp(-0.5 * z * z)
        density = np.where(bell == 0, 0.0, bell * own / crossing.slope)
        return Law(crossing.value / own, ndtr(-side * z), density)

    @np.errstate(all="ignore")
    def partials(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Partials:
        side, depth, _ = moneyness(forward, strike, expiry, vol)
        return scaled_partials(self._law(side, depth, expiry), side, depth, expiry, vol)

    @np.errstate(all="ignore")
    def delta(self, forward: Column, strike: Floats, expiry: Column, vol: Column) -> Floats:
        side, depth, _ = moneyness(forward, strike, expiry, vol)
        return side * self._law(side, depth, expiry).tail
