"""The additive Bachelier model of Baviera and Massaria."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.core.errors import InvalidInputError
from pricing.models.additive import mixture
from pricing.models.additive.fourier import (
    DENSITY,
    NEGLIGIBLE_K,
    TAIL,
    VALUE,
    critical_moment,
    upper_law,
)
from pricing.models.base import Model
from pricing.models.partials import Partials
from pricing.models.scaled import Law, moneyness, scaled_partials
from pricing.numerics.arrays import Floats
from pricing.numerics.compiler import in_python
from pricing.numerics.normal import ROOT_TWO_PI

LARGEST_ETA = 100.0
LARGEST_K = 1000.0


class AtTheMoney(NamedTuple):
    """Proposition 2.9. With y = (K - F) / (vol sqrt(T)), the normal implied vol is
    vol * (level + skew * y + curvature * y^2 / 2) near the money."""

    level: float
    skew: float
    curvature: float


class WingSlopes(NamedTuple):
    """Proposition 2.10: the limits of (normal implied vol / vol)^2 / |y|."""

    left: float
    right: float


@checked
@dataclass(frozen=True, kw_only=True)
class Additive(Model):
    """One smile for all expiries, for prices of any sign.

    `vol` is the paper's sigma_t, in price units per root year. The shape has no units.

    Args:
        eta: Sets the skew, from -100 to 100.
        k: Sets the curvature, from 0, which is Bachelier, to 1000.
        alpha: From 0 to below 1. At 0 the law is variance gamma, and at 1/2 normal inverse
            Gaussian.
        formula: "fourier" is the paper's eq. 8. "mixture" is its eq. 9, which is slower and serves
            as a check. Greeks always come from eq. 8.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Additive(eta=-0.13, k=0.87)
    >>> pricing.price(model, options, vol=25).price.round(4).tolist()
    [16.7165, 2.0327]
    """

    name: ClassVar[str] = "additive"
    microseconds: ClassVar[float] = 15.0
    moves_with_forward: ClassVar[bool] = True
    block_rows: ClassVar[int] = 512
    eta: float
    k: float
    alpha: float = 0.5
    formula: Literal["fourier", "mixture"] = "fourier"

    def __post_init__(self) -> None:
        require_parameter("eta", self.eta, abs(self.eta) <= LARGEST_ETA, "from -100 to 100")
        require_parameter("k", self.k, 0 <= self.k <= LARGEST_K, "from 0 to 1000")
        require_parameter("alpha", self.alpha, 0 <= self.alpha < 1, "0 or more, and below 1")
        if self.formula not in ("fourier", "mixture"):
            raise InvalidInputError("formula must be 'fourier' or 'mixture'", field="formula")
        if self.formula == "mixture":
            largest, smallest = mixture.LARGEST_ALPHA, mixture.SMALLEST_K
            require_parameter("alpha", self.alpha, self.alpha <= largest, f"at most {largest} here")
            require_parameter("k", self.k, self.k >= smallest, f"at least {smallest} here")

    @np.errstate(all="ignore")
    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        side, depth, deviation = moneyness(forward, strike, expiry, vol)
        if self.formula == "mixture":
            value = mixture.mixture_value(depth, side * self.eta, self.k, self.alpha)
            return deviation * value
        return deviation * self._law(side, depth, VALUE).value

    @np.errstate(all="ignore")
    def partials(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Partials:
        side, depth, _ = moneyness(forward, strike, expiry, vol)
        return scaled_partials(self._law(side, depth, DENSITY), side, depth, expiry, vol)

    @np.errstate(all="ignore")
    def delta(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        side, depth, _ = moneyness(forward, strike, expiry, vol)
        return side * self._law(side, depth, TAIL).tail

    def at_the_money(self) -> AtTheMoney:
        value, tail, density = (
            float(each[0]) for each in self._law(np.ones(1), np.zeros(1), DENSITY)
        )
        level = ROOT_TWO_PI * value
        return AtTheMoney(level, ROOT_TWO_PI * (0.5 - tail), ROOT_TWO_PI * density - 1 / level)

    def wing_slopes(self) -> WingSlopes:
        rate = (1 - self.alpha) / max(self.k, NEGLIGIBLE_K)
        moment = in_python(critical_moment)
        return WingSlopes(0.5 / moment(-self.eta, rate), 0.5 / moment(self.eta, rate))

    def _law(self, side: Floats, depth: Floats, needed: int) -> Law:
        return upper_law(depth, side * self.eta, self.k, self.alpha, needed)
