"""The greeks of one unit of each position, in raw units. Each is worked out on demand."""

import numpy as np

from pricing.book.valuation.valuation import Valuation
from pricing.core.lazy import LazyAttribute
from pricing.market.groups.base import Greeks, Group
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Floats
from pricing.vanilla.dynamics import BLACK, NORMAL, Dynamics

GroupGreeks = list[tuple[Group, Greeks]]


class UnitGreeks:
    """A figure that has no meaning for a position, such as a future's vol, is NaN."""

    def __init__(self, valuation: Valuation, dynamics: Dynamics) -> None:
        self._valuation = valuation
        self._dynamics = dynamics

    def _under(self, dynamics: Dynamics) -> GroupGreeks:
        return [(group, group.greeks()) for group in self._valuation.groups_under(dynamics)]

    @LazyAttribute
    def by_group(self) -> GroupGreeks:
        return self._under(self._dynamics)

    @LazyAttribute
    def black_by_group(self) -> GroupGreeks:
        return self.by_group if self._dynamics == "black" else self._under("black")

    def _gathered(self, greeks: GroupGreeks, name: str) -> Floats:
        column = np.empty(len(self._valuation.positions))
        for group, own in greeks:
            column[group.rows] = getattr(own, name)
        return column

    @property
    def delta(self) -> Floats:
        return self._gathered(self.by_group, "delta")

    @property
    def gamma(self) -> Floats:
        return self._gathered(self.by_group, "gamma")

    @property
    def vega(self) -> Floats:
        return self._gathered(self.by_group, "vega")

    @property
    def theta(self) -> Floats:
        return self._gathered(self.by_group, "theta")

    @property
    def black_delta(self) -> Floats:
        return self._gathered(self.black_by_group, "delta")

    def _vols(self, model: Bachelier | Black) -> Floats:
        vol = np.empty(len(self._valuation.positions))
        for group in self._valuation.groups:
            vol[group.rows] = group.equivalent_vols(model)
        return vol

    @LazyAttribute
    def normal_vol(self) -> Floats:
        return self._vols(NORMAL)

    @LazyAttribute
    def black_vol(self) -> Floats:
        return self._vols(BLACK)

    def _vegas(self, model: Bachelier | Black, vol: Floats) -> Floats:
        """At the equivalent vols, so that they add up across models."""
        vega = np.full(len(vol), np.nan)
        for group in self._valuation.groups:
            if not (group.product.is_future or (group.is_spread and model == BLACK)):
                own = group.equivalent_vegas(model, vol[group.rows])
                # An option with no time value has no vol to speak of, and no vega in any.
                vega[group.rows] = np.where(np.isnan(self.normal_vol[group.rows]), 0.0, own)
        return vega

    @LazyAttribute
    def normal_vega(self) -> Floats:
        return self._vegas(NORMAL, self.normal_vol)

    @property
    def black_vega(self) -> Floats:
        return self._vegas(BLACK, self.black_vol)
