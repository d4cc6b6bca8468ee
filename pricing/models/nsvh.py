"""The hyperbolic normal stochastic vol model (NSVh): Choi et al. (2022), eq. 24 and 25.

The forward at expiry is a constant plus a multiple of sinh(atanh(rho) + nu W), so the arcsinh
kernel prices it, and keeps its digits as nu falls to 0.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.models.base import Model
from pricing.models.sinh_normal import gap_from, sinh_call
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import expm1

# Below this, nu changes no digit of Bachelier's answer; it only has to be safe to divide by.
NEGLIGIBLE_NU = 1e-40


@kernel
def _time_values(
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    vol: Floats,
    rho: float,
    nu: float,
    at_strike: Output,
    upper_forward: Output,
    out: Output,
) -> None:
    root = math.sqrt((1.0 - rho) * (1.0 + rho))
    tilt, stretch = rho / root, nu / root
    rising, falling = (1.0 + rho) / root, (1.0 - rho) / root
    for row in range(len(out)):
        centre = -tilt if forward[row] > strike[row] else tilt
        growth = expm1(0.5 * nu * nu * expiry[row])
        out[row] = abs(forward[row] - strike[row]) * stretch / vol[row] + centre * growth
        upper_forward[row] = 1.0 + growth if growth < 1e300 else math.nan
    for row in range(len(out)):
        centre, at_centre = (-tilt, falling) if forward[row] > strike[row] else (tilt, rising)
        out[row], at_strike[row] = gap_from(1.0 / root, at_centre, centre + out[row], out[row])
        upper_forward[row] *= at_centre
    for row in range(len(out)):
        deviation = nu * math.sqrt(expiry[row])
        call = sinh_call(out[row] / deviation, deviation, at_strike[row], upper_forward[row])
        out[row] = call * (root / nu) * vol[row]


@checked
@dataclass(frozen=True, kw_only=True)
class Nsvh(Model):
    """An exact, arbitrage-free relative of SABR at beta 0, for prices of any sign.

    `vol` is sigma_0, in price units per root year.

    Args:
        rho: The correlation of price and vol, strictly between -1 and 1. It sets the skew.
        nu: The vol of vol, a decimal per root year. It sets the curvature.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Nsvh(rho=-0.3, nu=0.7)
    >>> pricing.price(model, options, vol=25).price.round(4).tolist()
    [17.8593, 2.1967]
    """

    name: ClassVar[str] = "nsvh"
    microseconds: ClassVar[float] = 0.2
    moves_with_forward: ClassVar[bool] = True
    rho: float
    nu: float

    def __post_init__(self) -> None:
        require_parameter("rho", self.rho, -1 < self.rho < 1, "strictly between -1 and 1")
        require_parameter("nu", self.nu, self.nu >= 0, "0 or more")

    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        scratch = np.empty((2, len(forward)))
        nu = max(self.nu, NEGLIGIBLE_NU)
        return _time_values.fill(forward, strike, expiry, vol, self.rho, nu, *scratch)
