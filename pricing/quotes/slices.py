"""One expiry's quotes, as time values."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.models.base import Model
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.normal import PEAK


@dataclass(frozen=True)
class Slice:
    """One expiry's usable quotes, by rising strike."""

    name: str
    """How messages name the expiry, such as "2020-07-28" or "0.25 years"."""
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
    vol_model: Model | None = None
    """Where the quotes are vols, the model that they are in."""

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

    @property
    def depths(self) -> Floats:
        """How many of its own deviations each strike of `smile` is above the forward."""
        strike, vols = self.smile
        return (strike - self.forward) / (vols * math.sqrt(self.expiry))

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

    @cached_property
    def _vols_and_vegas(self) -> tuple[Floats, Floats]:
        assert self.vol_model is not None
        vols = np.nan_to_num(self.vol_model.implied_vol(*self.terms, self.time_value))
        return vols, np.fmax(self.vol_model.partials(*self.terms, vols).vega, 1e-300)

    @property
    def vegas(self) -> Floats | float:
        """The time value in one unit of what was quoted."""
        return 1.0 if self.vol_model is None else self._vols_and_vegas[1]

    @property
    def quoted_noise(self) -> Floats:
        return self.noise / self.vegas

    @cached_property
    def quoted_size(self) -> float:
        """What is quoted at the money: the time value, or the vol."""
        if self.vol_model is None:
            return self.atm_value
        return float(np.interp(self.forward, self.strike, self._vols_and_vegas[0]))

    def misses(self, time_value: Floats) -> tuple[Floats, Callable[[], Floats | float]]:
        """Fitted less quoted, in what was quoted; and how that moves with the time values."""
        if (model := self.vol_model) is None:
            return time_value - self.time_value, lambda: 1.0
        largest = model.largest_time_value(*self.terms[:2])
        vols = model.implied_vol(*self.terms, np.clip(time_value, 1e-300, (1 - 1e-9) * largest))
        misses = vols - self._vols_and_vegas[0]
        return misses, lambda: 1 / np.fmax(model.partials(*self.terms, vols).vega, 1e-100)

    def keeping(self, kept: Flags | Indices) -> "Slice":
        columns = {
            name: getattr(self, name)[kept]
            for name in ("rows", "strike", "time_value", "weight", "noise")
        }
        return replace(self, **columns)
