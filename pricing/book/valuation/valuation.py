"""Positions joined with a market: what value, scenarios, explain and margin all start from."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pricing.book.positions import Positions
from pricing.book.valuation.faults import PositionFaults
from pricing.book.valuation.grouping import groups_of
from pricing.book.valuation.market_warnings import warnings_for
from pricing.book.valuation.members import members_of
from pricing.book.valuation.positions import ResolvedPositions, resolve_positions
from pricing.book.valuation.requirements import require_market_for
from pricing.book.valuation.slips import slips
from pricing.contracts.products import Products
from pricing.core.status import Status
from pricing.core.warnings import ResultWarning, merged
from pricing.market.groups.base import NO_MOVE, MarketMove, PositionGroup
from pricing.market.market import Market
from pricing.market.resolved import ResolvedMarket, resolve_market
from pricing.numerics.arrays import Floats, Table
from pricing.vanilla.dynamics import Dynamics, require_dynamics


class Valuation:
    """Making one prices nothing, so its cost can be asked for first.

    A position that cannot be valued raises `InvalidInputError`, which names each such position.
    """

    def __init__(
        self,
        positions: ResolvedPositions,
        market: ResolvedMarket,
        held_since: np.datetime64 | None = None,
    ) -> None:
        """If `held_since` is an earlier time, what has expired since then is settled."""
        self.positions = positions
        self.market = market
        self.members = members_of(positions, market)
        since = market.time if held_since is None else held_since
        require_market_for(self.members, positions, market, since)
        self.groups = groups_of(self.members, positions, market)

    @classmethod
    def of(cls, positions: Positions, market: Market, products: Products) -> "Valuation":
        resolved_market = resolve_market(market, products)
        return cls(resolve_positions(positions, products, resolved_market.date), resolved_market)

    def microseconds(self, vol_factor: float = 1.0) -> float:
        """A generous cost of pricing every position once. High vols make some models slower."""
        return sum(group.microseconds(vol_factor) for group in self.groups)

    @cached_property
    def price(self) -> Floats:
        """Of one unit of each position, on this market."""
        when = "today" if self.market.name == "market" else f"on {self.market.name}"
        return self.price_after(NO_MOVE, when)

    @cached_property
    def normal_vol(self) -> Floats:
        """At which each position has its price; 0 where it has no vol."""
        vol = np.empty(len(self.positions))
        for group in self.groups:
            vol[group.rows] = group.in_normal_vols().vol
        return vol

    def prices_or_nan(self, move: MarketMove = NO_MOVE) -> Floats:
        price = np.empty(len(self.positions))
        for group in self.groups:
            price[group.rows] = group.price(move)
        return price

    def price_after(self, move: MarketMove, when: str) -> Floats:
        """Of one unit of each position. `when` describes the move, in an error."""
        faults = self.new_faults()
        price = self.prices_or_nan(move)
        for group in self.groups:
            record_failures(faults, group, move, price[group.rows], when)
        faults.raise_if_any()
        return price

    def require_prices(self) -> None:
        """Refuse a book that has no value today, whatever is asked of it."""
        _ = self.price

    def new_faults(self) -> PositionFaults:
        return self.positions.new_faults()

    def warnings(self) -> list[ResultWarning]:
        warnings = list(self.market.warnings)
        for member in self.members:
            warnings += warnings_for(member, self.positions, self.market)
        warnings += slips(self.members, self.groups, self.positions, self.market)
        return merged(warnings)

    def by_future(self, group: PositionGroup, greek: Table) -> Floats:
        """A greek of legs by rows, summed on each of the market's futures, in its contracts."""
        in_units = greek * self.positions.units[group.rows]
        totals = np.bincount(group.legs.ravel(), in_units.ravel(), len(self.market.futures))
        return np.asarray(totals / self.market.contract_sizes)


def with_dynamics(groups: Sequence[PositionGroup], dynamics: Dynamics) -> list[PositionGroup]:
    """The groups as they are to be moved: under their own models, or at normal or Black vols."""
    require_dynamics(dynamics)
    if dynamics == "normal":
        return [group.in_normal_vols() for group in groups]
    if dynamics == "black":
        return [restated for group in groups for restated in group.in_black_vols()]
    return list(groups)


def record_failures(
    faults: PositionFaults, group: PositionGroup, move: MarketMove, results: Floats, when: str
) -> None:
    """Record the rows whose results are not all finite. Rows are on the results' last axis."""
    has_failed = ~np.isfinite(np.atleast_2d(results)).all(axis=0)
    if not has_failed.any():
        return
    status = group.failure(move)
    advice = ""
    if status == Status.OUTSIDE_MODEL_DOMAIN:
        advice = "; use bachelier, or a shift" if move is NO_MOVE else "; use normal dynamics"
    faults.record(group.rows[has_failed], f"{status.code} {when}{advice}")
