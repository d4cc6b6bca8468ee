"""Prices, greeks, vols and risk arrays of listed options on a market."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing.board.risk import listed_risk
from pricing.board.rows import ListedOptions, obstacles, resolve_rows
from pricing.book.valuation.greeks import UnitGreeks
from pricing.book.valuation.positions import ResolvedPositions
from pricing.book.valuation.valuation import Valuation
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, within
from pricing.core.status import RowResult, Status
from pricing.core.warnings import ResultWarning
from pricing.market.market import Market
from pricing.market.resolved import ResolvedMarket
from pricing.market.resolving import resolve_vols_alone
from pricing.market.scenarios import TODAY
from pricing.market.smiles import ResolvedVol
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Bytes, Floats, Indices
from pricing.span.scenarios import Scan
from pricing.vanilla.cost import PRICES_PER_ROW
from pricing.vanilla.dynamics import BLACK, NORMAL, Dynamics, require_dynamics
from pricing.vanilla.greeks import DESK_FACTORS, Units, require_units

TERMS = "forward", "expiry"
GREEKS = "delta", "gamma", "theta", "black_delta"
VOLS = "normal_vol", "black_vol", "normal_vega", "black_vega"
RISK = "loss", "composite_delta"
# Each is the vol of one of the row's quotes, under one model.
QUOTED_VOLS: dict[str, tuple[str, Bachelier | Black]] = {
    "bid_normal_vol": ("bid", NORMAL),
    "ask_normal_vol": ("ask", NORMAL),
    "bid_black_vol": ("bid", BLACK),
    "ask_black_vol": ("ask", BLACK),
}
ON_VOLS = "price", *GREEKS, *VOLS, *RISK
FIELDS = *TERMS, "price", *GREEKS, *VOLS, *QUOTED_VOLS, *RISK
FROM_RAW = {"theta": DESK_FACTORS["theta"], "black_vega": DESK_FACTORS["vega"]}


@dataclass(kw_only=True)
class MarketPrices(RowResult):
    """What `market_price` gives: one value a row, for one unit of the underlying.

    A column that was not asked for is None, and a figure that a row lacks is NaN.

    Attributes:
        forward: The price of the future, spread or average that the row is on.
        expiry: In years.
        price: On the market's vols, with no basis.
        delta: Per price unit of `forward`, as `gamma` is.
        theta: Per calendar day, or per year in raw units.
        black_delta: The delta at the row's own Black vol, as exchanges publish it.
        normal_vol: That which gives the price, as `black_vol` does.
        normal_vega: Per 1.0 of normal vol.
        black_vega: Per 0.01 of Black vol, or per 1.0 in raw units.
        bid_normal_vol: The normal vol of the row's bid; and likewise for its ask, and for Black.
        loss: Rows by 16 scenarios: what one long contract loses, in money.
        composite_delta: The weighted mean of delta over the scan's price moves.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.1)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> board = pricing.market_price(market, pricing.ListedOptions(symbol=["CLG27", "LOG7 C6500"]))
    >>> board.price.tolist(), board.status.tolist()
    ([60.1, nan], ['ok', 'no_vol'])
    """

    forward: Floats | None = None
    expiry: Floats | None = None
    price: Floats | None = None
    delta: Floats | None = None
    gamma: Floats | None = None
    theta: Floats | None = None
    black_delta: Floats | None = None
    normal_vol: Floats | None = None
    black_vol: Floats | None = None
    normal_vega: Floats | None = None
    black_vega: Floats | None = None
    bid_normal_vol: Floats | None = None
    ask_normal_vol: Floats | None = None
    bid_black_vol: Floats | None = None
    ask_black_vol: Floats | None = None
    loss: Floats | None = None
    composite_delta: Floats | None = None


def _wanted(fields: Collection[str] | None, options: ListedOptions, scan: Scan | None) -> list[str]:
    """By default, every column that the input allows."""
    lacks = {
        name: f"options.{side}"
        for name, (side, _) in QUOTED_VOLS.items()
        if getattr(options, side) is None
    }
    if scan is None:
        lacks |= dict.fromkeys(RISK, "scan")
    if fields is None:
        return [name for name in FIELDS if name not in lacks]
    for name in fields:
        columns.require_choice("fields", name, FIELDS)
        if name in lacks:
            raise InvalidInputError(f"fields has {name}, which needs {lacks[name]}", field="fields")
    return [name for name in FIELDS if name in fields]


def _row_count(options: ListedOptions, scan: Scan | None) -> int:
    given = {name: column for name, column in vars(options).items() if column is not None}
    given |= {f"scan.{name}": column for name, column in (scan.ranges() if scan else {}).items()}
    with within("options"):
        return columns.common_length({name: columns.as_array(name, given[name]) for name in given})


class _Board:
    """Fills in the columns. Each step values only the rows that it can, as a book of their own."""

    def __init__(
        self,
        rows: ResolvedPositions,
        market: ResolvedMarket,
        needs_vols: bool,
        max_work_seconds: float | None,
    ) -> None:
        self._rows = rows
        self._market = market
        self._max_work_seconds = max_work_seconds
        self.status = obstacles(rows, market, needs_vols=needs_vols)
        self.columns: dict[str, Floats] = {}
        self.warnings: list[ResultWarning] = list(market.warnings)

    def _fill(self, name: str, rows: Indices, values: Floats) -> None:
        self.columns[name] = np.full((len(self._rows), *values.shape[1:]), np.nan)
        self.columns[name][rows] = np.where(np.isfinite(values), values, np.nan)

    def _fail(self, rows: Indices, status: Status | Bytes) -> None:
        """A row keeps the first fault that it has."""
        if len(rows):
            self.status[rows] = np.where(self.status[rows] > 0, self.status[rows], status)

    def _valuation(self, rows: Indices, market: ResolvedMarket, repricings: float) -> Valuation:
        valuation = Valuation(
            self._rows if len(rows) == len(self._rows) else self._rows.take(rows), market
        )
        valuation.require_affordable(self._max_work_seconds, repricings)
        return valuation

    def add_terms(self) -> None:
        forward, expiry = np.full((2, len(self._rows)), np.nan)
        for contract, own in self._rows.by_contract:
            forward[own] = self._market.forward(contract)
            expiry[own] = self._market.years_until(self._rows.expiry_time[own[:1]])
        is_listed = (self.status != Status.UNKNOWN_SYMBOL) & (self.status != Status.EXPIRED)
        for name, column in zip(TERMS, (forward, expiry), strict=True):
            self.columns[name] = np.where(is_listed, column, np.nan)

    def add_values(self, names: list[str], dynamics: Dynamics, scan: Scan | None) -> None:
        rows = np.flatnonzero(self.status == Status.OK)
        is_scanned = not set(RISK).isdisjoint(names)
        repricings = PRICES_PER_ROW["greeks"] + is_scanned * PRICES_PER_ROW["risk_arrays"]
        valuation = self._valuation(rows, self._market, repricings)
        self.warnings = list(valuation.warnings)
        price = valuation.prices_or_nan()
        has_price = np.isfinite(price)
        for group in valuation.groups:
            if not has_price[group.rows].all():
                self._fail(rows[group.rows[~has_price[group.rows]]], group.failure(TODAY))
        self._fill("price", rows, price)

        greeks = UnitGreeks(valuation, dynamics)
        for name in names:
            if name in GREEKS + VOLS:
                self._fill(name, rows, np.where(has_price, getattr(greeks, name), np.nan))
            if name in GREEKS:
                self._fail(rows[np.isnan(self.columns[name][rows])], Status.NOT_FINITE)
        if scan is not None and is_scanned:
            self._add_risk(rows, valuation, dynamics, scan)

    def _add_risk(
        self, rows: Indices, valuation: Valuation, dynamics: Dynamics, scan: Scan
    ) -> None:
        count = len(self._rows)
        ranges = {
            name: columns.spread(columns.as_numbers(name, given), count)
            for name, given in scan.ranges().items()
        }
        own_ranges: dict[str, Any] = {name: column[rows] for name, column in ranges.items()}
        forward = self.columns["forward"][rows]
        # A spread may tick through 0, where a share of it is no range. Only its own rows then fail.
        has_no_range = scan.vanishes_at(self.columns["forward"])[rows]
        forward[has_no_range] = 1.0
        risk = listed_risk(valuation, dynamics, replace(scan, **own_ranges), forward)
        risk.loss[has_no_range] = risk.composite_delta[has_no_range] = np.nan
        self._fill("loss", rows, risk.loss)
        self._fill("composite_delta", rows, risk.composite_delta)
        self._fail(rows[has_no_range], Status.MISSING_VALUE)
        self._fail(rows, risk.status)
        self.warnings += scan.warnings()

    def add_quoted_vols(self, names: list[str], options: ListedOptions) -> None:
        """A quote's vol needs none in the market, so every contract is given one that is flat."""
        market, flat = self._market, {}
        for contract, _ in self._rows.by_contract:
            entry, of = market.vol_of(contract), market.convention_of(contract)
            # An average's Black vol is exact only under Black, so its quotes' vols must know.
            model = BLACK if entry and entry.model == BLACK else NORMAL
            flat[contract.symbol] = ResolvedVol.flat(model, contract, of, market.time)
        rows = np.flatnonzero(obstacles(self._rows, market, needs_vols=False) == Status.OK)
        repricings = len(names) * PRICES_PER_ROW["implied_vol"]
        valuation = self._valuation(rows, replace(market, vols=flat), repricings)
        for name in names:
            side, quoted_in = QUOTED_VOLS[name]
            with within("options"):
                quote = columns.spread(
                    columns.as_numbers(side, getattr(options, side)), len(self._rows)
                )
            vol = np.empty(len(rows))
            for group in valuation.groups:
                vol[group.rows] = group.implied_vols(quoted_in, quote[rows[group.rows]])
            # A vol of 0 says only that the quote has no time value.
            self._fill(name, rows, np.where(vol > 0, vol, np.nan))


@checked
@np.errstate(all="ignore")
def market_price(
    market: Market,
    options: ListedOptions,
    *,
    dynamics: Dynamics = "model",
    units: Units = "desk",
    scan: Scan | None = None,
    fields: Collection[str] | None = None,
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> MarketPrices:
    """The prices, greeks and vols of listed `options` on a `market`, for one unit of each.

    Prices are those of the vols, so the market's settlements are not read. A row that has no answer
    gets a status, and the others stand. `dynamics` and `units` are as in `book_value`. With a
    `scan`, each row also has the risk array of one contract. `fields` names the columns that are
    wanted, and the others are not worked out. `products` comes from `load_products`. With
    `max_work_seconds`, a board that is estimated to take longer is refused.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.1),
    ...     vols=[pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35)],
    ... )
    >>> calls = pricing.ListedOptions(symbol="LOG27", is_call=True, strike=[60, 65])
    >>> pricing.market_price(market, calls, fields=["price", "delta"]).price.round(2).tolist()
    [2.21, 0.6]
    """
    require_dynamics(dynamics)
    require_units(units)
    wanted = _wanted(fields, options, scan)
    if scan is not None:
        with within("scan"):
            scan.require_ranges()
    resolved = resolve_vols_alone(market, products)
    rows = resolve_rows(options, _row_count(options, scan), resolved)
    on_vols = [name for name in wanted if name in ON_VOLS]
    board = _Board(rows, resolved, bool(on_vols), max_work_seconds)
    if not set(TERMS + RISK).isdisjoint(wanted):
        board.add_terms()
    if on_vols:
        board.add_values(on_vols, dynamics, scan)
    if quoted := [name for name in wanted if name in QUOTED_VOLS]:
        board.add_quoted_vols(quoted, options)
    factors = FROM_RAW if units == "desk" else {}
    found = {name: board.columns[name] * factors.get(name, 1.0) for name in wanted}
    return MarketPrices(**found, status_number=board.status, warnings=board.warnings)
