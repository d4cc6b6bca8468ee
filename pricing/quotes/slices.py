"""One expiry's quotes as undiscounted time values, which is the form that every fit works on.

A call and a put at one strike have the same time value, so a slice has no option types. Where the
quotes were vols, it can also state a fit's errors in vols.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.models.base import Model
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.normal import PEAK

# Between uneven strikes a cubic can swing, so it must be within this share of the straight line.
LARGEST_CUBIC_SWING = 0.05
# These floors keep logarithms and quotients finite in the far wings.
TINY = 1e-300
SMALLEST_FITTED_VEGA = 1e-100
# A time value has a finite vol only below the model's maximum.
SHARE_OF_MAXIMUM = 1 - 1e-9


class QuotedSmile(NamedTuple):
    """The strikes of a slice that have time value, and their normal vols."""

    strike: Floats
    vol: Floats


class Misses(NamedTuple):
    """A fit's errors, in what was quoted: time values, or vols."""

    errors: Floats
    """Fitted less quoted."""
    slopes: Callable[[], Floats | float]
    """Gives the errors' derivatives by the fitted time values, which only some fits need."""


class _QuotedVols(NamedTuple):
    vol: Floats
    vega: Floats


def _polynomial_at_zero(xs: list[float], ys: list[float]) -> float:
    """The value at 0 of the polynomial through these points, by Lagrange's formula."""
    value = 0.0
    for x, y in zip(xs, ys, strict=True):
        value += y * math.prod(other / (other - x) for other in xs if other != x)
    return value


@dataclass(frozen=True)
class Slice:
    """One expiry's usable quotes, by rising strike."""

    name: str
    """How messages name the expiry, such as "2020-07-28" or "0.25 years"."""
    expiry: float
    """In years."""
    forward: float
    discount_factor: float
    rows: Indices
    """Where each quote is in its `Quotes`."""
    strike: Floats
    time_value: Floats
    """Undiscounted."""
    weight: Floats
    noise: Floats
    """How far each time value may be from the truth: half a tick, or half the spread."""
    is_upper_bound: Flags
    """Whether each quote says only that the value is no higher, as the minimum tick does."""
    vol_model: Model | None = None
    """Where the quotes are vols, the model that they are in."""

    @cached_property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        """Forward, strike and expiry, as a model takes them."""
        count = len(self.rows)
        return np.full(count, self.forward), self.strike, np.full(count, self.expiry)

    @cached_property
    def smile(self) -> QuotedSmile:
        vols = normal_vol(*self.terms, self.time_value)
        has_vol = vols > 0
        return QuotedSmile(self.strike[has_vol], vols[has_vol])

    @property
    def depths(self) -> Floats:
        """How many of its own standard deviations each strike of `smile` is above the forward."""
        strike, vols = self.smile
        return (strike - self.forward) / (vols * math.sqrt(self.expiry))

    @cached_property
    def atm_vol(self) -> float:
        """The normal vol at the forward, from a cubic through the two quotes on each side."""
        strike, vols = self.smile
        linear = float(np.interp(self.forward, strike, vols))
        first_above = int(np.searchsorted(strike, self.forward))
        if not 0 < first_above < len(strike):
            return linear
        nearest = slice(max(first_above - 2, 0), first_above + 2)
        offsets = strike[nearest] - self.forward
        cubic = _polynomial_at_zero(offsets.tolist(), vols[nearest].tolist())
        return cubic if abs(cubic / linear - 1) < LARGEST_CUBIC_SWING else linear

    @property
    def deviation(self) -> float:
        """The standard deviation of the price at expiry, at the at-the-money vol."""
        return self.atm_vol * math.sqrt(self.expiry)

    @property
    def atm_value(self) -> float:
        """The undiscounted price of an option struck at the forward."""
        return PEAK * self.deviation

    @property
    def calls(self) -> Floats:
        """The undiscounted call price at each strike."""
        return self.time_value + np.maximum(self.forward - self.strike, 0.0)

    @cached_property
    def _quoted_vols(self) -> _QuotedVols:
        assert self.vol_model is not None
        vols = np.nan_to_num(self.vol_model.implied_vol(*self.terms, self.time_value))
        vegas = self.vol_model.partials(*self.terms, vols).vega
        return _QuotedVols(vols, np.fmax(vegas, TINY))

    @property
    def vegas(self) -> Floats | float:
        """The time value in one unit of what was quoted."""
        return 1.0 if self.vol_model is None else self._quoted_vols.vega

    @property
    def quoted_noise(self) -> Floats:
        """The noise, in the units of what was quoted."""
        return self.noise / self.vegas

    @cached_property
    def quoted_size(self) -> float:
        """What is quoted at the money: the time value, or the vol."""
        if self.vol_model is None:
            return self.atm_value
        return float(np.interp(self.forward, self.strike, self._quoted_vols.vol))

    def misses(self, time_value: Floats) -> Misses:
        """How far these fitted time values are from the quotes."""
        model = self.vol_model
        if model is None:
            return Misses(time_value - self.time_value, lambda: 1.0)
        forward, strike, _ = self.terms
        largest = SHARE_OF_MAXIMUM * model.largest_time_value(forward, strike)
        vols = model.implied_vol(*self.terms, np.clip(time_value, TINY, largest))

        def slopes() -> Floats:
            return 1 / np.fmax(model.partials(*self.terms, vols).vega, SMALLEST_FITTED_VEGA)

        return Misses(vols - self._quoted_vols.vol, slopes)

    def keeping(self, kept: Flags | Indices) -> "Slice":
        """The same expiry with only some of its quotes."""
        return replace(
            self,
            rows=self.rows[kept],
            strike=self.strike[kept],
            time_value=self.time_value[kept],
            weight=self.weight[kept],
            noise=self.noise[kept],
            is_upper_bound=self.is_upper_bound[kept],
        )
