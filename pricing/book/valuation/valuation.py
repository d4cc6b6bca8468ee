"""Positions joined with a market: what value, scenarios, explain and margin all start from."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from pricing.book.positions import Positions
from pricing.book.valuation.grouping import groups_of
from pricing.book.valuation.marking import marks_of
from pricing.book.valuation.members import members_of
from pricing.book.valuation.positions import PositionFaults, ResolvedPositions, resolve_positions
from pricing.book.valuation.warnings import Slips, assumptions, unmarked
from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core.errors import InvalidInputError
from pricing.core.limits import affordable, require_within
from pricing.core.status import Status
from pricing.core.warnings import ResultWarning, merged
from pricing.market.groups.base import Group, LiveOptions
from pricing.market.market import Market
from pricing.market.marks import Marks
from pricing.market.resolved import ResolvedMarket
from pricing.market.resolving import resolve_market
from pricing.market.scenarios import TODAY, Scenario
from pricing.numerics.arrays import Floats, Indices, Table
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
        marks: Marks | None = None,
    ) -> None:
        """If `held_since` is an earlier time, what has expired since then is settled. Any `marks`
        take the place of the market's settlements."""
        self.positions = positions
        self.market = market
        since = market.time if held_since is None else held_since
        self.marks = marks or marks_of(positions, market)
        self.members = members_of(positions, market, since, self.marks)
        self.groups = groups_of(self.members, positions, market, self.marks)
        self._restated = {"model": self.groups}

    @classmethod
    def of(cls, positions: Positions, market: Market, products: Products | None) -> "Valuation":
        products = products or standard_products()
        resolved_market = resolve_market(market, products)
        return cls(resolve_positions(positions, products, resolved_market.date), resolved_market)

    def groups_under(self, dynamics: Dynamics) -> list[Group]:
        """As they are to be moved: under their own models, or at normal or Black vols."""
        require_dynamics(dynamics)
        if dynamics == "normal" and dynamics not in self._restated:
            self._restated[dynamics] = [group.in_normal_vols() for group in self.groups]
        if dynamics == "black" and dynamics not in self._restated:
            parts = [part for group in self.groups for part in group.in_black_vols()]
            self._restated[dynamics] = parts
        return self._restated[dynamics]

    def microseconds(self, vol_factor: float = 1.0) -> float:
        """A generous cost of pricing every position once. High vols make some models slower."""
        return sum(group.microseconds(vol_factor) for group in self.groups)

    def require_affordable(
        self,
        max_work_seconds: float | None,
        repricings: float,
        scenarios: int = 0,
        vol_factor: float = 1.0,
        prices_each: float = 1.0,
    ) -> None:
        """Two kinds of work must each fit in the time: pricing every position `repricings` times,
        and `prices_each` times in each scenario, which raises vols by at most `vol_factor`."""
        if max_work_seconds is None or not self.groups:
            return
        seconds = 1e-6 * repricings * self.microseconds()
        if seconds > max_work_seconds:
            raise InvalidInputError(
                f"{seconds:,.1f} estimated seconds for these {self.positions.field} are over the "
                f"limit of {max_work_seconds:g}; ask for fewer in each request",
                field=self.positions.field,
            )
        if scenarios:
            each_scenario = prices_each * self.microseconds(max(vol_factor, 1.0))
            most_scenarios = affordable(max_work_seconds, each_scenario, cap=scenarios)
            require_within(scenarios, most_scenarios, "scenarios of this book", "scenarios")

    @cached_property
    def price(self) -> Floats:
        """Of one unit of each position, on this market."""
        when = "today" if self.market.name == "market" else f"on {self.market.name}"
        return self.price_in(TODAY, when)

    @cached_property
    def fitted_price(self) -> Floats:
        """The price without the basis."""
        price = self.price.copy()
        for group in self.groups:
            if isinstance(group, LiveOptions) and group.marks:
                price[group.rows] = group.fitted_price()
        return price

    @cached_property
    def basis(self) -> Floats:
        """Of each position, in money."""
        return self.positions.units * (self.price - self.fitted_price) + 0.0

    @cached_property
    def normal_vol(self) -> Floats:
        """At which each position has its fitted price; 0 where it has no vol."""
        vol = np.empty(len(self.positions))
        for group in self.groups_under("normal"):
            vol[group.rows] = group.vol
        return vol

    def prices_or_nan(self, scenario: Scenario = TODAY) -> Floats:
        price = np.empty(len(self.positions))
        for group in self.groups:
            price[group.rows] = group.price(scenario)
        return price

    def price_in(self, scenario: Scenario, when: str) -> Floats:
        """Of one unit of each position. `when` describes the scenario, in an error."""
        faults = self.new_faults()
        price = self.prices_or_nan(scenario)
        for group in self.groups:
            record_failures(faults, group, scenario, price[group.rows], when)
        faults.raise_if_any()
        return price

    def require_prices(self) -> None:
        """Refuse a book that has no value today, whatever is asked of it."""
        _ = self.price

    def new_faults(self) -> PositionFaults:
        return self.positions.new_faults()

    @cached_property
    def warnings(self) -> list[ResultWarning]:
        warnings = list(self.market.warnings)
        for member in self.members:
            warnings += assumptions(member, self.positions, self.market)
            warnings += unmarked(member, self.positions, self.market, self.marks)
        warnings += Slips(self.positions, self.market).warnings(self.members, self.groups)
        return merged(warnings)

    def futures_at_risk(self, groups: Sequence[Group], commodity: str) -> list[Contract]:
        """Those of a commodity that the groups are on, but for flat positions; by rising month."""
        is_at_risk = np.zeros(len(self.market.futures), np.bool_)
        for group in groups:
            is_at_risk[group.legs[:, ~self.positions.is_flat[group.rows]]] = True
        places = self.market.places_by_commodity.get(commodity, [])
        return [self.market.futures[place] for place in places if is_at_risk[place]]

    def open_rows(self, group: Group) -> Indices:
        """Those of its positions that are not flat."""
        return group.rows[~self.positions.is_flat[group.rows]]

    def open_contracts(self, groups: Iterable[Group]) -> list[Contract]:
        """Those in which the groups have a position that is not flat."""
        is_open = np.zeros(len(self.positions), np.bool_)
        for group in groups:
            is_open[self.open_rows(group)] = True
        return [contract for contract, rows in self.positions.by_contract if is_open[rows].any()]

    def by_future(self, group: Group, greek: Table) -> Floats:
        """A greek of legs by rows, summed on each of the market's futures, in its contracts."""
        in_units = greek * self.positions.units[group.rows]
        totals = np.bincount(group.legs.ravel(), in_units.ravel(), len(self.market.futures))
        return np.asarray(totals / self.market.index.contract_sizes)


def record_failures(
    faults: PositionFaults, group: Group, scenario: Scenario, results: Floats, when: str
) -> None:
    """Record the rows whose results are not all finite. Rows are on the results' last axis."""
    has_failed = ~np.isfinite(np.atleast_2d(results)).all(axis=0)
    if not has_failed.any():
        return
    status = group.failure(scenario)
    advice = ""
    if status == Status.OUTSIDE_MODEL_DOMAIN:
        advice = "; use bachelier, or a shift" if scenario is TODAY else "; use normal dynamics"
    faults.record(group.rows[has_failed], f"{status.code} {when}{advice}")
