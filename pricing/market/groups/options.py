"""Options on one future, or on a weighted sum of futures such as a spread."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pricing.core.lazy import LazyAttribute
from pricing.core.moves import Move
from pricing.core.status import Status
from pricing.market.groups.base import GROUP_MICROSECONDS, Greeks, Group, LiveOptions
from pricing.market.scenarios import TODAY, Scenario
from pricing.market.smiles import SmiledOptions, Smiles
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.dynamics import BLACK, NORMAL
from pricing.vanilla.greeks import greeks
from pricing.vanilla.implied_vols import implied_vol

# Under one move after another, so many rows stay in the processor's cache.
BLOCK_ROWS = 16_384
# Moves are priced together, up to so many moves times rows.
STACKED_ROWS = 4096
# A generous cost of making one move, and of stacking it.
STACKED_MOVE_MICROSECONDS = 25.0
# A move of the smiles prices an option at most so many times.
PRICES_FOR_SMILES = 2.0
# A ladder has a few horizons, and its moves take them in turn.
HORIZONS_KEPT = 8
# A lookup in the American table takes many steps, however few its rows.
AMERICAN_GROUP_MICROSECONDS = 200.0


def _stacked(moves: Sequence[Move], rows: int) -> Move:
    """One move of the rows so many times over. The moves agree in their time."""
    first = moves[0]
    if len(moves) == 1:
        return first
    price, vol = np.empty((2, len(moves), rows))
    for place, move in enumerate(moves):
        price[place], vol[place] = move.price, move.vol
    skews = [move.skew for move in moves if move.skew is not None]
    skew = np.hstack(skews).reshape(-1, skews[0].shape[1]) if skews else None
    return Move(price.ravel(), vol.ravel(), first.years, skew)


@dataclass(frozen=True, kw_only=True)
class OptionsGroup(LiveOptions):
    def _vol_ageing(self, _years: float) -> Floats | None:
        """What the vols are multiplied by as that time passes, if anything."""
        return None

    def _vol_drift(self) -> Floats | float:
        """How fast the vols age today, in vol units per year."""
        return 0.0

    @LazyAttribute
    def _today(self) -> SmiledOptions:
        return self.smiles.on(self.options)

    def _after(self, years: Floats | float) -> SmiledOptions:
        if not years:
            return self._today
        return self.smiles.on(self.options.later(years), self._vol_ageing(float(years)))

    def values(self, moves: Iterable[Move]) -> Iterator[Floats]:
        """A call costs more than a few rows do, so a small group takes many moves in each."""
        after = functools.lru_cache(HORIZONS_KEPT)(self._stacked_after)
        most_moves = max(STACKED_ROWS // len(self.rows), 1)
        for (years, _), alike in itertools.groupby(
            moves, lambda move: (float(move.years), move.skew is None)
        ):
            while batch := list(itertools.islice(alike, most_moves)):
                checkpoint()
                group, smiled = after(len(batch), years)
                prices = group._prices_after(smiled, _stacked(batch, len(self.rows)))
                yield from prices.reshape(len(batch), -1)

    def _stacked_after(self, copies: int, years: float) -> tuple[Self, SmiledOptions]:
        """Its rows so many times over, and those after that time."""
        if copies == 1:
            return self, self._after(years)
        copy, row = np.divmod(np.arange(copies * len(self.rows)), len(self.rows))
        group = self.take(row)
        # In a stacked skew, each contract has a line for each move.
        group = replace(group, contracts=group.contracts * copies + copy)
        return group, group._after(years)

    def _prices_after(self, later: SmiledOptions, move: Move) -> Floats:
        moved = later.moved(move, slides=self.slides)
        if move.skew is None:
            price = moved.prices()
        else:
            price = moved.skewed_prices(move.skew, self.contracts)
        if move.years >= self._first_expiry:
            # A payoff needs no model, so it holds outside the model's domain too.
            np.copyto(price, moved.options.intrinsic(), where=self.options.expiry <= move.years)
        return price

    @LazyAttribute
    def _first_expiry(self) -> float:
        return float(self.options.expiry.min())

    def deltas(self, scenario: Scenario = TODAY) -> Table:
        checkpoint()
        move = self.move_in(scenario)
        moved = self._after(move.years).moved(move)
        delta = moved.deltas()
        payoff_delta = np.where(moved.options.is_call, 1.0, -1.0) * (moved.options.intrinsic() > 0)
        has_expired = self.options.expiry <= move.years
        delta = np.where(has_expired & np.isnan(delta), payoff_delta, delta)
        return np.asarray(delta * self.weight_by_leg)

    def greeks(self) -> Greeks:
        own = self._today.greeks()
        return Greeks(
            deltas=own.delta * self.weight_by_leg,
            gammas=own.gamma * self.weight_by_leg**2,
            delta=own.delta,
            gamma=own.gamma,
            vega=own.vega,
            theta=own.theta + own.vega * self._vol_drift(),
        )

    def microseconds(self, vol_factor: float) -> float:
        fixed = AMERICAN_GROUP_MICROSECONDS if self.options.is_american else GROUP_MICROSECONDS
        return fixed + self.smiles.microseconds(self.options, vol_factor)

    def scenario_microseconds(self, with_smiles: bool) -> float:
        rows = self.smiles.microseconds(self.options, 1.0)
        return STACKED_MOVE_MICROSECONDS + rows * (PRICES_FOR_SMILES if with_smiles else 1.0)

    @functools.cached_property
    def _black_vols(self) -> Floats:
        if self.is_spread:
            # A spread changes sign, so a lognormal vol of it means nothing.
            return np.full(len(self.rows), np.nan)
        return self._today.equivalent_vols(BLACK)

    def implied_vols(self, model: Bachelier | Black, price: Floats) -> Floats:
        if self.is_spread and model == BLACK:
            return self._black_vols
        return implied_vol(model, self.options, price=price).vol

    def equivalent_vols(self, model: Bachelier | Black) -> Floats:
        return self._black_vols if model == BLACK else self._today.equivalent_vols(model)

    def equivalent_vegas(self, model: Bachelier | Black, vol: Floats) -> Floats:
        return greeks(model, self.options, vol=vol).vega

    def in_normal_vols(self) -> Self:
        return replace(self, smiles=Smiles(NORMAL, self._today.normal_vols()))

    def in_black_vols(self) -> Sequence[Group]:
        black = replace(self, smiles=Smiles(BLACK, self._black_vols))
        return self._normal_unless(np.isfinite(black.vol), black)

    def reaching(self, scenarios: Sequence[Scenario]) -> Sequence[Group]:
        has_prices = np.ones(len(self.rows), np.bool_)
        for price in self.prices(scenarios):
            has_prices &= np.isfinite(price)
        return self._normal_unless(has_prices, self)

    def _normal_unless(self, is_kept: Flags, kept: Self) -> Sequence[Group]:
        """Some rows as they are in `kept`, and the others at their normal vols."""
        groups = []
        if is_kept.any():
            groups.append(kept.take(np.flatnonzero(is_kept)))
        if not is_kept.all():
            groups.append(self.take(np.flatnonzero(~is_kept)).in_normal_vols())
        return groups

    def failure(self, scenario: Scenario) -> Status:
        move = self.move_in(scenario)
        status = self._after(move.years).moved(move).statuses()
        is_live = self.options.expiry > move.years
        failures = status[is_live & (status != Status.OK)]
        return Status(failures[0]) if len(failures) else Status.NOT_FINITE

    def blocks(self) -> Sequence[Group]:
        count = len(self.rows)
        if count <= BLOCK_ROWS:
            return [self]
        size = math.ceil(count / math.ceil(count / BLOCK_ROWS))
        return [self.take(slice(start, start + size)) for start in range(0, count, size)]
