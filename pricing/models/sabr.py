"""SABR, by either of Hagan's expansions.

The normal vol is Choi et al. (2022), eq. 10 and 22; the lognormal, Hagan et al. (2002), eq. 2.17.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.core.errors import InvalidInputError
from pricing.core.status import Status
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.normal_vol import normal_vol
from pricing.models.partials import Differences, Partials
from pricing.models.solver import solve_vol
from pricing.numerics.arrays import Flags, Floats, Indices, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import (
    SMALLEST_NORMAL,
    at_most,
    exp,
    expm1,
    log,
    log_ratio,
    log_ratio_near,
)
from pricing.numerics.intrinsics import polynomial

Formula = Literal["normal", "lognormal"]
# ln(sinh(L / 2) / (L / 2)) / L^2, in powers of L^2.
LOG_SINH_SERIES = (1 / 24, -1 / 2880, 1 / 181440, -1 / 9676800, 1 / 479001600)
NEAR_THE_MONEY = 0.2
SCAN_POINTS = 32


@inline
def _relative_growth(x: float) -> float:
    """(exp(x) - 1) / x."""
    return expm1(x) / x if abs(x) > 1e-100 else 1.0


@kernel
def _backbone(
    forward: Floats,
    strike: Floats,
    beta: float,
    shift: float,
    distance: Output,
    scale: Output,
    quadratic: Output,
    linear: Output,
) -> None:
    """The parts of eq. 10 that depend on neither vol, rho nor nu, with no 0 / 0 at the money.

    The normal vol is vol * scale * H(nu * distance / vol)
    * (1 + T (quadratic vol^2 + linear rho nu vol + (2 - 3 rho^2) nu^2 / 24)).
    """
    rest = 1.0 - beta
    for row in range(len(scale)):
        shifted = forward[row] + shift
        distance[row] = log_ratio_near(strike[row] + shift, shifted, strike[row] - forward[row])
        scale[row] = log_ratio(shifted, 1.0)
    for row in range(len(scale)):
        scale[row] = exp(rest * scale[row])
        quadratic[row] = _relative_growth(rest * distance[row])
        linear[row] = _relative_growth(beta * distance[row])
    for row in range(len(scale)):
        log_k, power, integral = distance[row], scale[row], quadratic[row]
        shifted, square = forward[row] + shift, log_k * log_k
        # The paper's q and k - 1, each over ln k, are `integral` and 1 / `inverse_rise`.
        inverse_rise = log_k * shifted / (strike[row] - forward[row]) if square > 0.0 else 1.0
        series = rest * rest * polynomial(LOG_SINH_SERIES, rest * rest * square)
        series -= polynomial(LOG_SINH_SERIES, square)
        share = integral * inverse_rise
        log_share = log(share) if share >= SMALLEST_NORMAL else math.nan
        direct = (log_share + 0.5 * beta * log_k) / square
        inverse = 1.0 / (power * integral)
        distance[row] = power * integral * log_k
        scale[row] = shifted * inverse / inverse_rise
        quadratic[row] = (series if abs(log_k) < NEAR_THE_MONEY else direct) * inverse * inverse
        linear[row] *= 0.25 * beta * inverse_rise * integral * inverse


@kernel
def _lognormal_backbone(
    forward: Floats,
    strike: Floats,
    beta: float,
    shift: float,
    distance: Output,
    scale: Output,
    quadratic: Output,
    linear: Output,
) -> None:
    """The same parts of eq. 2.17, which has the same form and gives a Black vol."""
    rest = 1.0 - beta
    for row in range(len(scale)):
        shifted = forward[row] + shift
        log_k = log_ratio_near(strike[row] + shift, shifted, strike[row] - forward[row])
        power = exp(rest * (log_ratio(shifted, 1.0) + 0.5 * log_k))
        square = rest * rest * log_k * log_k
        distance[row] = power * log_k
        scale[row] = 1.0 / (power * (1.0 + square / 24.0 + square * square / 1920.0))
        quadratic[row] = rest * rest / (24.0 * power * power)
        linear[row] = 0.25 * beta / power


@kernel
def _smile_vols(
    distance: Floats,
    scale: Floats,
    quadratic: Floats,
    linear: Floats,
    expiry: Floats,
    vol: Floats,
    rho: float,
    nu: float,
    out: Output,
) -> None:
    """The expansion's vol; NaN where it gives none above zero."""
    uncorrelated = (1.0 - rho) * (1.0 + rho)
    constant = (2.0 - 3.0 * rho * rho) * nu * nu / 24.0
    moneyness = np.empty(len(out))
    for row in range(len(out)):
        z = moneyness[row] = nu * distance[row] / vol[row]
        out[row] = math.sqrt((z + rho) * (z + rho) + uncorrelated) if abs(z) < 1e150 else abs(z)
    for row in range(len(out)):
        z, root = moneyness[row], out[row]
        # H is unchanged when z and rho both change sign. Taking z + rho >= 0 stops cancellation.
        z, tilt = (z, rho) if z + rho >= 0.0 else (-z, -rho)
        top, bottom = root + (z + tilt), 1.0 + tilt
        out[row] = log_ratio_near(top, bottom, z * ((top + bottom) / (root + 1.0)))
    for row in range(len(out)):
        level, z, chi = vol[row], moneyness[row], out[row]
        smile = abs(z / chi) if abs(z) > 1e-100 else 1.0
        drift = (quadratic[row] * level + linear[row] * rho * nu) * level + constant
        normal = level * scale[row] * smile * (1.0 + expiry[row] * drift)
        out[row] = normal if normal > 0.0 else math.nan


@kernel
def _void_above_bound(forward: Floats, strike: Floats, floor: float, value: Output) -> None:
    """The expansion does not feel the floor, so it can price a put above its strike."""
    for row in range(len(value)):
        most = at_most(forward[row], strike[row]) - floor
        value[row] = value[row] if value[row] <= most else math.nan


@checked
@dataclass(frozen=True, kw_only=True)
class Sabr(Model):
    """The SABR stochastic vol model, priced by Hagan's expansion of its implied vol.

    `vol` is sigma_0, often called alpha, in price units^(1 - beta) per root year. Under the normal
    formula at beta 0, forward and strike may have any sign. Otherwise both must be above -shift.

    Args:
        beta: The elasticity, from 0 to 1.
        rho: The correlation of price and vol, strictly between -1 and 1.
        nu: The vol of vol, a decimal per root year.
        shift: In price units, added to the forward and the strike.
        formula: "normal" expands the Bachelier vol, and "lognormal" the Black vol.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Sabr(beta=0, rho=-0.3, nu=0.7)
    >>> pricing.price(model, options, vol=25).price.round(4).tolist()
    [17.4744, 1.8641]
    """

    name: ClassVar[str] = "sabr"
    microseconds: ClassVar[float] = 0.2
    failure: ClassVar[Status] = Status.APPROXIMATION_INVALID
    has_peak: ClassVar[bool] = True
    beta: float
    rho: float
    nu: float
    shift: float = 0.0
    formula: Formula = "normal"

    def __post_init__(self) -> None:
        require_parameter("beta", self.beta, 0 <= self.beta <= 1, "from 0 to 1")
        require_parameter("rho", self.rho, -1 < self.rho < 1, "strictly between -1 and 1")
        require_parameter("nu", self.nu, self.nu >= 0, "0 or more")
        require_parameter("shift", self.shift)
        if self.formula not in ("normal", "lognormal"):
            raise InvalidInputError("formula must be 'normal' or 'lognormal'", field="formula")

    @property
    def vol_is_decimal(self) -> bool:
        return self.beta == 1

    @property
    def floor(self) -> float:
        return 0.0 - self.shift if self.beta or self.formula == "lognormal" else -math.inf

    @property
    def quoted_in(self) -> Bachelier | Black:
        """The model whose vol the expansion gives."""
        return Bachelier() if self.formula == "normal" else Black(shift=self.shift)

    def in_domain(self, forward: Floats, strike: Floats) -> Flags:
        return super().in_domain(np.minimum(forward, strike), strike)

    def smile(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        """The expansion's vol, under `quoted_in`; NaN where it gives none."""
        return _smile_vols.fill(*self._backbone(forward, strike), expiry, vol, self.rho, self.nu)

    def normal_vol(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        """The smile, in price units per root year; NaN where the expansion fails."""
        if self.formula == "normal":
            return self.smile(forward, strike, expiry, vol)
        return normal_vol(forward, strike, expiry, self.time_value(forward, strike, expiry, vol))

    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        value = self._expansion(forward, strike, expiry, vol)
        if self.floor > -math.inf:
            _void_above_bound(forward, strike, self.floor, value)
        return value

    def partials(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Partials:
        # The steps may cross the bound, so only the row itself is held to it.
        out = Differences(self._expansion, self.floor, forward, strike, expiry, vol).partials()
        _void_above_bound(forward, strike, self.floor, out.value)
        return out

    def delta(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        around = Differences(self._expansion, self.floor, forward, strike, expiry, vol)
        delta = around.delta()
        _void_above_bound(forward, strike, self.floor, around.value)
        return np.where(np.isnan(around.value), np.nan, delta)

    def vol_guess(self, forward: Floats, strike: Floats, normal: Floats) -> Floats:
        return normal / (forward + self.shift) ** self.beta if self.beta else normal

    @np.errstate(all="ignore")
    def implied_vol(
        self, forward: Floats, strike: Floats, expiry: Floats, time_value: Floats
    ) -> Floats:
        """The lowest level that gives a price; infinity above the most that any level gives."""
        allowed = np.where(
            time_value < self.largest_time_value(forward, strike), time_value, np.nan
        )
        target = self.quoted_in.implied_vol(forward, strike, expiry, allowed)
        terms = np.array([*self._backbone(forward, strike), expiry])

        def smile(rows: Flags | Indices, vol: Floats) -> Floats:
            columns = map(np.ascontiguousarray, terms[:, rows])
            return np.fmax(_smile_vols.fill(*columns, vol, self.rho, self.nu), 0.0)

        low, high = self._search_range(terms[2], terms[3], expiry)
        bounded = (high < np.inf) & (target > 0)
        ceiling, peak = np.full(len(target), np.inf), np.where(high > 0, np.inf, 0.0)
        if bounded.any():
            ceiling[bounded], peak[bounded] = _first_to_reach(
                target[bounded], low[bounded], high[bounded], lambda vol: smile(bounded, vol)
            )
        on_peak = np.abs(peak / target - 1) < 1e-14
        rises_again = (terms[2] > 0) & (peak < target) & ~on_peak
        ceiling[rises_again] = peak[rises_again] = np.inf
        vol = solve_vol(
            smile,
            target=np.where(peak > target, target, np.nan),
            distance=np.zeros(len(target)),
            guess=low + target / terms[1],
            ceiling=ceiling,
        )
        return np.where(on_peak, ceiling, np.where(peak < target, np.inf, vol))

    def _expansion(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        smile = self.smile(forward, strike, expiry, vol)
        return self.quoted_in.time_value(forward, strike, expiry, smile)

    def _backbone(self, forward: Floats, strike: Floats) -> tuple[Floats, ...]:
        rows = len(forward)
        if self.floor == -math.inf:
            none = np.zeros(rows)
            with np.errstate(all="ignore"):
                return strike - forward, np.ones(rows), none, none
        parts = tuple(np.empty((4, rows)))
        fill = _backbone if self.formula == "normal" else _lognormal_backbone
        fill(forward, strike, self.beta, self.shift, *parts)
        return parts

    def _search_range(
        self, quadratic: Floats, linear: Floats, expiry: Floats
    ) -> tuple[Floats, Floats]:
        """The levels between which the smile may have a peak; NaN if it is nowhere positive."""
        constant = 1 / expiry + (2 - 3 * self.rho * self.rho) * self.nu * self.nu / 24
        if self.floor == -math.inf:
            return np.zeros(len(expiry)), np.where(constant > 0, np.inf, np.nan)
        slope, bend = linear * self.rho * self.nu, np.abs(quadratic)
        if self.formula == "lognormal":
            # The last factor opens upwards, so it falls only as far as its vertex or first root.
            end = np.minimum(-0.5 * slope / bend, -2 * constant / slope)
            high = np.where((slope < 0) & (constant > 0), end, np.inf)
            never = (constant <= 0) & (slope <= 0) & (bend == 0)
            return np.zeros(len(expiry)), np.where(never, np.nan, high)
        root = np.sqrt(slope * slope + 4 * bend * constant)
        high = np.where(slope > 0, (slope + root) / (2 * bend), 2 * constant / (root - slope))
        return np.maximum(-constant / (bend * high), 0.0), np.where(high > 0, high, np.nan)


def _first_to_reach(
    target: Floats, low: Floats, high: Floats, curve: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """A point with exactly one crossing of `target` before it, and the curve there; else the peak.

    Each round scans for the first point above the target, then closes in on the highest one.
    """
    best, height = low.copy(), np.zeros(len(low))
    for points in (SCAN_POINTS, *[6] * 16):
        spacing = (high - low) / points
        for number in range(1, points):
            searching = height <= target
            if not searching.any():
                return best, height
            point = low + number * spacing
            value = curve(point)
            better = searching & (value > height)
            best, height = np.where(better, point, best), np.where(better, value, height)
        low, high = np.maximum(best - spacing, 0.0), best + spacing
    return best, height
