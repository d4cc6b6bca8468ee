"""Constant elasticity of variance, absorbed at zero: Choi et al. (2022), eq. 9.

The two chi-squared terms of eq. 9 cancel, and grow slow, at short expiries and as beta nears 1.
With b = 1 - beta, order n = 1 / (2 b), angle t = b |ln F/K| and z = (F K)^b / (b vol)^2 / T, the
same time value is, but for terms of relative size exp(-2 sqrt(z^2 + n^2)),

    sqrt(F K) / pi * integral over (0, pi) of
        sin(n x) sin(x) / (cosh t - cos x) * exp(-z (cosh t - cos x)) dx

(the form that Antonov and Spector use for SABR). Where those terms matter, a short series serves.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import gammaincc

from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.models.base import Model
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import exp, times_exp
from pricing.numerics.trigonometry import sine_and_cosine, sine_near_zero

INTEGRAL_FROM = 25.0
# In standard deviations of the integrand's bell. The rule's error is about exp(-36).
SPACING = 0.6
NODES = 24


@inline
def _pole_weight(distance: float, spacing: float) -> float:
    """The share of a pole's residue that the midpoint rule misses, for a pole above its line."""
    exponent = 2.0 * math.pi * distance / spacing
    return 0.0 if exponent > (2.0 * math.pi / SPACING) ** 2 else 1.0 / (1.0 + exp(exponent))


@kernel
def _by_integral(z: Floats, angle: Floats, order: float, terms: Output, out: Output) -> None:
    """Time value over min(F, K), by the midpoint rule with its two poles corrected for."""
    for row in range(len(out)):
        size, theta = z[row], angle[row]
        # Where sin(n x) would oscillate, the path is raised to pass through the saddle.
        lift_sinh = order / size if order * order > size else 0.0
        lift, lift_cosh = math.asinh(lift_sinh), math.hypot(1.0, lift_sinh)
        spacing = SPACING / math.sqrt(size * lift_cosh)
        least = 2.0 * math.sinh(0.5 * (theta + lift)) * math.sinh(0.5 * (theta - lift))
        height = order * (theta - lift) - size * least
        for node in range(len(terms)):
            x = (node + 0.5) * spacing
            sine, cosine = sine_and_cosine(x)
            rise = 2.0 * lift_cosh * sine_near_zero(0.5 * x) ** 2
            wave, ripple = sine_and_cosine(order * x - size * lift_sinh * sine)
            kernel_value = complex(sine * lift_cosh, cosine * lift_sinh) * complex(
                least + rise, -sine * lift_sinh
            )
            square = (least + rise) ** 2 + (sine * lift_sinh) ** 2
            term = (kernel_value.real * wave + kernel_value.imag * ripple) * spacing / square
            terms[node] = times_exp(term, height - size * rise) if x < math.pi else 0.0
        value = 0.0
        for node in range(len(terms)):
            value += terms[node] / math.pi
        near, far = _pole_weight(theta - lift, spacing), _pole_weight(theta + lift, spacing)
        value += near - far - (far * math.expm1(2.0 * order * theta) if far > 0.0 else 0.0)
        out[row] = near if height < -1400.0 else value


@kernel
def _by_series(small: Floats, large: Floats, tail: Floats, order: float, out: Output) -> None:
    """Time value over min(F, K), with both chi-squared terms as one Poisson sum.

    `small` and `large` are z exp(-t) / 2 and z exp(t) / 2; `tail` is Q(n + 1, large).
    """
    log_gamma = math.lgamma(order + 1.0)
    for row in range(len(out)):
        a, b = small[row], large[row]
        power = math.exp(order * math.log(b) - log_gamma)
        plain_step = plain_tail = math.exp(-b)
        raised_step, raised_tail = power * plain_step, tail[row]
        weight = math.exp(-a)
        raised_weight, total = weight * power, 0.0
        for index in range(1, 100):
            term = weight * raised_tail - raised_weight * plain_tail
            total += term
            if abs(term) <= 1e-17 * total:
                break
            plain, raised = 1.0 / index, 1.0 / (index + order)
            weight, raised_weight = weight * a * plain, raised_weight * a * raised
            plain_step, raised_step = plain_step * b * plain, raised_step * b * raised
            plain_tail, raised_tail = plain_tail + plain_step, raised_tail + raised_step
        # Past this, exp(-b) has lost its digits and the value is below 1e-270.
        out[row] = 0.0 if b > 705.0 else total


@checked
@dataclass(frozen=True, kw_only=True)
class Cev(Model):
    """Constant elasticity of variance: dF = vol (F + shift)^beta dW, absorbed at -shift.

    `vol` is in price units^(1 - beta) per root year.

    Args:
        beta: The elasticity, strictly between 0 and 1.
        shift: In price units. The forward must be above -shift.

    >>> import pricing
    >>> options = pricing.Options(forward=40, strike=[30, 50], expiry=1, is_call=True)
    >>> model = pricing.Cev(beta=0.5)
    >>> pricing.price(model, options, vol=2.5).price.round(4).tolist()
    [12.1614, 2.8127]
    """

    name: ClassVar[str] = "cev"
    microseconds: ClassVar[float] = 1.0
    block_rows: ClassVar[int] = 4096
    beta: float
    shift: float = 0.0

    def __post_init__(self) -> None:
        require_parameter("beta", self.beta, 0 < self.beta < 1, "strictly between 0 and 1")
        require_parameter("shift", self.shift)

    @property
    def floor(self) -> float:
        return 0.0 - self.shift

    @np.errstate(all="ignore")
    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        rest = 1.0 - self.beta
        order = 0.5 / rest
        lower = np.minimum(forward, strike) + self.shift
        angle = rest * np.log1p(np.abs(forward - strike) / lower)
        z = (lower**rest / (rest * vol)) ** 2 / expiry * np.exp(angle)
        share = np.empty(len(z))
        series = np.hypot(z, order) < INTEGRAL_FROM
        rest_z = np.maximum(z[~series], 1e-100)
        share[~series] = _by_integral.fill(rest_z, angle[~series], order, np.empty(NODES))
        if series.any():
            half, spread = 0.5 * z[series], np.exp(angle[series])
            large = half * spread
            share[series] = _by_series.fill(
                half / spread, large, gammaincc(order + 1, large), order
            )
        return np.where(strike <= self.floor, 0.0, lower * np.clip(share, 0.0, 1.0))

    def vol_guess(self, forward: Floats, strike: Floats, normal: Floats) -> Floats:
        return np.asarray(normal / (0.5 * (forward + strike) + self.shift) ** self.beta)
