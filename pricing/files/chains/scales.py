"""Whether strikes and prices are in one unit, and the scale that brings them there.

Files give strikes in thousandths, prices in cents, or prices in coins. The slope of put-call parity
shows by how much the two differ, and the underlying's price shows which of them is to be scaled.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.files.chains.evidence import (
    LEAST_PAIRS,
    LEAST_STEPS,
    TIGHT_SCATTER,
    Evidence,
    ParityLine,
    Steps,
)
from pricing.numerics.arrays import Flags, Floats

# Parity's slope is a discount factor. These bounds allow for noise, high rates and early exercise.
LEAST_SLOPE_AT_EXPIRY = 0.75
MOST_SLOPE = 1.3
HIGHEST_RATE = 0.12
MOST_YEARS = 50.0
# A power of ten is chosen to bring the slope just under this.
MOST_SCALED_SLOPE = 1.1
# Without parity, only a gross mismatch counts. A true price changes no faster than the strike.
TOO_STEEP = 3
TOO_FLAT = 0.002
LEAST_PRICE_TO_BE_FLAT = 5
MOST_STRIKE_RATIO = 50
# Strikes are in the underlying's units if their median is within this factor of its price.
NEAR_FACTOR = 5
# For prices in coins, how far from 1 parity's intercept, and its slope times the coin's price, are.
COIN_INTERCEPT_TOLERANCE = 0.06
COIN_SLOPE_TOLERANCE = 0.15


class GivenScales(NamedTuple):
    """What the user multiplies strikes and prices by; None where nothing was given."""

    strike: float | None
    price: float | None

    @property
    def has_any(self) -> bool:
        return self.strike is not None or self.price is not None


class Units(NamedTuple):
    """How the units of strikes and prices compare, and the scales that make them agree."""

    mismatch: str = ""
    """What shows that they differ as written; empty if nothing does."""
    correction: str = ""
    """What the scales do about it, in words; empty if no scale was found."""
    strike_scale: float = 1.0
    price_scale: Floats | float = 1.0


def scaled(values: Floats, scale: Floats | float) -> Floats:
    """The values times the scale, with NaN where that overflows."""
    # Dividing by 1000 gives the number as it would be typed; multiplying by 0.001 may not.
    if isinstance(scale, float) and scale < 1:
        divisor = float(np.round(1 / scale))
        if math.isclose(1 / scale, divisor, rel_tol=1e-14):
            return values / divisor
    product = values * scale
    return np.where(np.isinf(product), np.nan, product)


def _is_near_one(ratio: float) -> bool:
    return 1 / NEAR_FACTOR < ratio < NEAR_FACTOR


class UnitCheck:
    """The strikes of the quotes that are `kept`, against which columns of prices are checked."""

    def __init__(self, strike: Floats, underlying: Floats, kept: Flags, years: float) -> None:
        self._underlying = underlying
        self._kept = kept
        discount = math.exp(-HIGHEST_RATE * min(max(years, 0.0), MOST_YEARS))
        self._least_slope = LEAST_SLOPE_AT_EXPIRY * discount

        levels = underlying[kept & np.isfinite(underlying)]
        self._level = float(np.median(levels)) if len(levels) else math.nan
        strikes = strike[kept & np.isfinite(strike)]
        self._strike_count = len(strikes)
        # The median strike over the underlying's price means nothing for spreads, which cross zero.
        self._strike_ratio = math.nan
        if self._level > 0 and len(strikes) and strikes.min() > 0:
            self._strike_ratio = float(np.median(strikes)) / self._level

    def units_of(self, price: Floats, evidence: Evidence, *, may_scale: bool) -> Units:
        parity = evidence.parity
        if not parity.is_straight:
            return Units(self._gross_mismatch(price, evidence.steps))
        if self._least_slope <= parity.slope <= MOST_SLOPE:
            return Units()
        mismatch = f"put-call parity has a slope of {parity.slope:.4g}, where it should be near 1"
        if not may_scale:
            return Units(mismatch)
        if self._looks_like_coins(parity):
            return self._in_coins(parity, mismatch)
        return self._by_power_of_ten(parity, mismatch)

    def _gross_mismatch(self, price: Floats, steps: Steps) -> str:
        slope = steps.steep_slope
        if steps.number >= LEAST_STEPS / 2 and slope > TOO_STEEP:
            return f"its prices change {slope:.3g} times as fast as the strikes"
        if self._strike_ratio > MOST_STRIKE_RATIO and self._strike_count >= LEAST_PAIRS:
            return f"the strikes are about {self._strike_ratio:.3g} times the underlying's price"
        is_flat = steps.number >= LEAST_STEPS and slope < TOO_FLAT
        if is_flat and np.nanmax(price[self._kept]) > LEAST_PRICE_TO_BE_FLAT:
            return f"its prices change only {slope:.2g} times as fast as the strikes"
        return ""

    def _looks_like_coins(self, parity: ParityLine) -> bool:
        """Call less put is 1 at a strike of 0 when prices are in units of the underlying."""
        if self._strike_ratio > NEAR_FACTOR:
            return False
        return abs(parity.intercept - 1) < COIN_INTERCEPT_TOLERANCE and parity.slope < 1

    def _in_coins(self, parity: ParityLine, mismatch: str) -> Units:
        slope_agrees = abs(parity.slope * self._level - 1) < COIN_SLOPE_TOLERANCE
        if not (slope_agrees and _is_near_one(self._strike_ratio)):
            return Units(f"{mismatch}, as if prices were in coins or other units of the underlying")
        correction = (
            "prices were taken to be in units of the underlying, and multiplied by its price"
        )
        return Units(mismatch, correction, price_scale=self._underlying)

    def _by_power_of_ten(self, parity: ParityLine, mismatch: str) -> Units:
        if not 1e-12 < parity.slope < 1e12 or parity.scatter > TIGHT_SCATTER:
            return Units(mismatch)
        power = 10.0 ** math.floor(math.log10(MOST_SCALED_SLOPE / parity.slope))
        if parity.slope * power < self._least_slope:
            return Units(mismatch)
        # Where the underlying does not show which is off, the larger of the two is scaled down.
        strikes_fit = _is_near_one(self._strike_ratio)
        scaled_strikes_fit = _is_near_one(self._strike_ratio / power)
        if strikes_fit or (parity.slope > 1 and not scaled_strikes_fit):
            return Units(mismatch, f"prices were multiplied by {power:g}", price_scale=power)
        return Units(mismatch, f"strikes were multiplied by {1 / power:g}", strike_scale=1 / power)
