"""One expiry's quotes, as time values."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.normal import PEAK


@dataclass(frozen=True)
class Slice:
    """One expiry's usable quotes, by rising strike."""

    expiry: float
    forward: float
    discount_factor: float
    rows: Indices
    strike: Floats
    time_value: Floats
    """Undiscounted."""
    weight: Floats
    noise: Floats
    """How far each time value may be from the truth: half a tick, or half the spread."""

    @cached_property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        """Forward, strike and expiry, as a model takes them."""
        return (
            np.full(len(self.rows), self.forward),
            self.strike,
            np.full(len(self.rows), self.expiry),
        )

    @cached_property
    def smile(self) -> tuple[Floats, Floats]:
        """The strikes that have time value, and their normal vols."""
        vols = normal_vol(*self.terms, self.time_value)
        return self.strike[vols > 0], vols[vols > 0]

    @cached_property
    def atm_vol(self) -> float:
        """The normal vol at the forward, from a cubic through the two quotes on each side."""
        strike, vols = self.smile
        straight = float(np.interp(self.forward, strike, vols))
        above = int(np.searchsorted(strike, self.forward))
        if not 0 < above < len(strike):
            return straight
        near = slice(max(above - 2, 0), above + 2)
        offsets, curved = (strike[near] - self.forward).tolist(), 0.0
        for own, vol in zip(offsets, vols[near].tolist(), strict=True):
            curved += vol * math.prod(other / (other - own) for other in offsets if other != own)
        # Between uneven strikes a cubic can swing.
        return curved if abs(curved / straight - 1) < 0.05 else straight

    @property
    def deviation(self) -> float:
        return self.atm_vol * math.sqrt(self.expiry)

    @property
    def atm_value(self) -> float:
        return PEAK * self.deviation

    @property
    def calls(self) -> Floats:
        """Undiscounted."""
        return self.time_value + np.maximum(self.forward - self.strike, 0.0)

    def keeping(self, kept: Flags | Indices) -> "Slice":
        columns = {
            name: getattr(self, name)[kept]
            for name in ("rows", "strike", "time_value", "weight", "noise")
        }
        return replace(self, **columns)
