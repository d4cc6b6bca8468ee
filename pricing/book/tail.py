"""The worst of some profits, and how often a figure for them was broken."""

import math
from fractions import Fraction

import numpy as np
from scipy.special import bdtr

from pricing.numerics.arrays import Floats, Indices

# Basel's zones start where so many exceptions or fewer have these chances.
ZONES = {"red": 0.9999, "amber": 0.95}


def tail_share(confidence: float) -> Fraction:
    """Exactly. In doubles, 100 * (1 - 0.97) is a little over 3, and would be rounded up to 4."""
    return 1 - Fraction(str(float(confidence)))


def least_scenarios(confidence: float) -> int:
    """With fewer, none lies beyond the confidence level."""
    return math.ceil(1 / tail_share(confidence))


def tail_of(pnl: Floats, share: Fraction) -> Indices:
    """The scenarios beyond the confidence level, the worst first."""
    return np.argsort(pnl, kind="stable")[: math.ceil(len(pnl) * share)]


def value_at_risk(pnl: Floats, tail: Indices) -> float:
    # A plain minus sign would turn a profit of 0 into a loss of -0.
    return float(0.0 - pnl[tail[-1]])


def shortfall(pnl: Floats, tail: Indices) -> float:
    # Dividing first, the sum cannot overflow.
    return float(0.0 - np.sum(pnl[tail] / len(tail)))


def zone(exceptions: int, days: int, share: Fraction) -> str:
    """Over a few days even no exception has a high chance, and that is green."""
    chance = bdtr(exceptions, days, float(share)) if exceptions else 0.0
    return next((name for name, least in ZONES.items() if chance >= least), "green")
