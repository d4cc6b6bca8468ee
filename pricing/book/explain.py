"""A book's profit between two markets, by cause.

The earlier market is changed into the later one in four steps: its time, its prices and fixings,
its vols, and its rate. The book is valued after each, so the four parts sum to the whole.
Options keep their earlier basis until the step for vols, which brings in the later settlements.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.book.positions import Positions
from pricing.book.roll import as_one_book, later_positions, netting_warnings, outcomes
from pricing.book.smile_change import level_and_shape
from pricing.book.valuation.positions import (
    ResolvedPositions,
    joined,
    require_no_overflow,
    resolve_positions,
)
from pricing.book.valuation.valuation import Valuation
from pricing.contracts.lookup import Labels
from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.printing import Brief
from pricing.core.result_table import ResultTable
from pricing.core.times import YEAR
from pricing.core.warnings import SUBJECTS, ResultWarning, merged
from pricing.market.expiration import last_price
from pricing.market.market import Market
from pricing.market.resolved import ResolvedMarket
from pricing.market.resolving import resolve_market
from pricing.market.scenarios import TimeShift
from pricing.numerics.arrays import Floats
from pricing.vanilla.dynamics import NORMAL

NO_TRADES = Positions(symbol=[], quantity=[])
# Five prices, three of them without the basis too, two moves of the smiles, and the earlier deltas.
REPRICINGS = 14
PARTS_OF_VOL = "basis", "vol_level", "vol_shape", "vol_other"
OWN_VOL = (
    "The market's vol changed, but these positions have a vol of their own, and do not follow it: "
    f"{SUBJECTS}."
)
CHANGED_FIXING = f"The two markets disagree on past fixings, which shows in price: {SUBJECTS}."


@dataclass(kw_only=True)
class PositionProfits(ResultTable):
    """Each position's profit, in money, and its four parts."""

    id: Labels
    pnl: Floats
    time: Floats
    price: Floats
    vol: Floats
    rate: Floats
    basis: Floats
    """The part of `vol` that is a change in basis. The next three are the rest of it."""
    vol_level: Floats
    vol_shape: Floats
    vol_other: Floats
    outcome: Labels
    """None while it is live. An option has "lapsed", paid "cash" or "delivered" futures; a future
    has "expired"."""


@dataclass(kw_only=True)
class TradeProfits(ResultTable):
    """Each trade's profit from its trade price to the later market, in money."""

    id: Labels
    pnl: Floats
    outcome: Labels


@dataclass(kw_only=True)
class AccountProfits(ResultTable):
    """Each account's profit with its trades, in money. It is empty if nothing has an account."""

    name: Labels
    pnl: Floats


@dataclass(kw_only=True)
class BookExplanation(Brief):
    """What `book_explain` gives, in money. `pnl` is the sum of the five parts.

    Those are `time`, `price`, `vol`, `rate` and `trades`. `delta` is the part of `price` that the
    earlier deltas explain, and `gamma` the rest. `basis` is the part of `vol` by which the
    settlements moved against the vols. Of the rest of `vol`, `vol_level` is from each contract's
    at-the-money vol, `vol_shape` is from the other four points of its smile, and `vol_other` is
    what five points miss. The tables `positions`, `trade_profits` and `accounts` have each one's
    share.

    `later_positions` is the book on the later market, after the trades, expiries and deliveries. It
    has one row for each account and instrument that is not flat, at its average trade price.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> long = pricing.Positions(symbol="CLG27", quantity=2)
    >>> pricing.book_explain(long, market, market).pnl
    0.0
    """

    pnl: float
    time: float
    price: float
    vol: float
    rate: float
    trades: float
    delta: float
    gamma: float
    basis: float
    vol_level: float
    vol_shape: float
    vol_other: float
    positions: PositionProfits
    trade_profits: TradeProfits
    accounts: AccountProfits
    later_positions: Positions
    warnings: list[ResultWarning]


def _resolve_later(later_market: Market, earlier: Valuation) -> ResolvedMarket:
    products, today = earlier.market.products, earlier.market.date
    later = resolve_market(later_market, products, "later_market", today)
    if later.time < earlier.market.time:
        raise InvalidInputError(
            "later_market is earlier than market", field="later_market.valuation_time"
        )
    return replace(later, earlier=earlier.market)


def _require_dated_splines(earlier: Valuation, later: Valuation) -> None:
    """One spline in both markets, dated by each, would move contracts onto others' smiles."""
    for contract, rows, smiles, *_ in later.members:
        expiry_time = later.positions.expiry_time[rows]
        is_on_market = smiles is not None and not later.positions.has_black_vol[rows[0]]
        if is_on_market and later.market.changes_smile(contract, expiry_time, earlier.market):
            raise InvalidInputError(
                f"both markets have the same spline, so {contract.symbol} would take another "
                "contract's smile in later_market; give that entry the as_of of the fit",
                field="later_market.vols",
            )


def _at_earlier_vols(earlier: Valuation, later_market: ResolvedMarket) -> Valuation:
    """The positions on the later market, but for its vols and its settlements.

    A contract whose earlier model has no price there, as Black has none below zero, keeps the
    normal vols that it had.
    """
    positions, since = earlier.positions, earlier.market.time
    market = replace(later_market, vols=earlier.market.vols)
    marks = earlier.marks.fitted_at(earlier.fitted_price)
    valuation = Valuation(positions, market, since, marks)
    has_no_price = np.isnan(valuation.prices_or_nan())
    if not has_no_price.any():
        return valuation
    vols, own_vol = dict(market.vols), positions.vol.copy()
    for contract, rows, smiles, *_ in valuation.members:
        entry = market.vol_of(contract)
        if smiles is not None and entry is not None and has_no_price[rows].any():
            vols[contract.symbol] = replace(entry, model=NORMAL, vol=None)
            own_vol[rows] = earlier.normal_vol[rows]
    return Valuation(replace(positions, vol=own_vol), replace(market, vols=vols), since, marks)


def _profits_by_step(earlier: Valuation, later: Valuation) -> PositionProfits:
    at_start, at_end = earlier.price, later.price
    years = float((later.market.time - earlier.market.time) / YEAR)
    after_time = earlier.price_in((TimeShift(years),), "at the later time")
    at_earlier_rates = replace(later.market, rates=earlier.market.rates)
    after_prices = _at_earlier_vols(earlier, at_earlier_rates)
    later_marks = later.marks.fitted_at(later.fitted_price)
    after_vols = Valuation(earlier.positions, at_earlier_rates, earlier.market.time, later_marks)
    prices = [at_start, after_time, after_prices.price, after_vols.price, at_end]
    changes = np.diff(prices, axis=0)
    # Adding 0 turns -0 into 0.
    time, price, vol, rate = changes * earlier.positions.units + 0.0
    basis = after_vols.basis - after_prices.basis
    level, shape = level_and_shape(after_prices, after_vols.market) * earlier.positions.units + 0.0
    return PositionProfits(
        id=earlier.positions.id,
        pnl=time + price + vol + rate,
        time=time,
        price=price,
        vol=vol,
        rate=rate,
        basis=basis,
        vol_level=level,
        vol_shape=shape,
        vol_other=vol - basis - level - shape,
        outcome=outcomes(later),
    )


def _explained_by_deltas(earlier: Valuation, later: Valuation) -> float:
    market = earlier.market
    later_prices = [last_price(future.symbol, later.market).price for future in market.futures]
    # A future that the later market lacks is one that no position needs any longer.
    changes = np.nan_to_num(np.array(later_prices) - market.prices)
    explained, own_delta = np.zeros((2, len(earlier.positions)))
    for group in earlier.groups:
        if group.weights:
            deltas = group.deltas()
            explained[group.rows] = (deltas * changes[group.legs]).sum(axis=0)
            own_delta[group.rows] = deltas[0] / group.weights[0]
    for member in later.members:
        expiration = member.expiration
        if expiration and member.contract.legs and member.contract.product.settlement == "cash":
            # What is settled in cash stops moving with its future on the day that it expires.
            before = market.forward(member.contract)
            change = np.nan_to_num(expiration.underlying_at_expiry - before)
            explained[member.rows] = own_delta[member.rows] * change
    return float(earlier.positions.units @ explained)


def _require_trade_prices(trades: ResolvedPositions) -> None:
    faults = trades.new_faults()
    faults.record(np.flatnonzero(~np.isfinite(trades.trade_price)), "a trade needs a trade_price")
    faults.raise_if_any()


def _by_account(books: Sequence[ResolvedPositions], profits: Sequence[Floats]) -> AccountProfits:
    book = joined(books)
    pnl = book.account_sums(np.concatenate(profits))
    require_no_overflow(pnl)
    return AccountProfits(name=np.array(book.accounts, object), pnl=pnl)


def _vol_warnings(earlier: Valuation, later: Valuation) -> Iterator[ResultWarning]:
    positions = earlier.positions
    for contract, rows, smiles, *_ in later.members:
        before, after = earlier.market.vol_of(contract), later.market.vol_of(contract)
        if smiles is None or before is None or after is None:
            continue
        with_own_vol = np.sort(rows[~np.isnan(positions.vol[rows])]).tolist()
        is_unchanged = before.model == after.model and before.vol == after.vol
        if with_own_vol and not is_unchanged:
            names = [positions.name(row) for row in with_own_vol]
            yield ResultWarning("own_vol", OWN_VOL, "positions.vol", names)


def _changed_fixings(earlier: Valuation, later: Valuation) -> Iterator[ResultWarning]:
    for contract, _ in earlier.positions.by_contract:
        for date, _, future in contract.fixings_made_by(earlier.market.time):
            before, after = earlier.market.fixing(future, date), later.market.fixing(future, date)
            if before != after and not math.isnan(before + after):
                subject = f"{future} on {date} ({before:g}, then {after:g})"
                yield ResultWarning(
                    "fixing_changed", CHANGED_FIXING, "later_market.fixings", [subject]
                )


@checked
@np.errstate(all="ignore")
def book_explain(
    positions: Positions,
    market: Market,
    later_market: Market,
    *,
    trades: Positions | None = None,
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> BookExplanation:
    """The profit of `positions` from a `market` to a `later_market`, in money, split by cause.

    An option that has a settlement in both markets makes the profit of a clearing statement.
    `trades` are further positions, each with a `trade_price`, that were done in between. What
    expires in between becomes cash or futures, at its future's settlement of that day. Unless one
    of the markets is of that day's close, `later_market` needs that settlement in its fixings.
    `products` comes from `load_products`. With `max_work_seconds`, a book that is estimated to
    take longer is refused. So is one with a position that cannot be valued.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LC", model=pricing.Black(), vol=0.35)],
    ... )
    >>> calls = pricing.Positions(symbol="LCG27", quantity=10, is_call=True, strike=60)
    >>> import dataclasses
    >>> next_day = dataclasses.replace(market, valuation_time="2026-12-22T15:00:00Z")
    >>> round(pricing.book_explain(calls, market, next_day).time)
    -450
    """
    products = products or standard_products()
    first_market = resolve_market(market, products)
    today = first_market.date
    held = resolve_positions(positions, products, today)
    done = resolve_positions(NO_TRADES if trades is None else trades, products, today, "trades")
    held, done = as_one_book(held, done)
    earlier = Valuation(held, first_market)
    last_market = _resolve_later(later_market, earlier)
    later = Valuation(held, last_market, held_since=first_market.time)
    _require_trade_prices(done)
    traded = Valuation(done, last_market, held_since=first_market.time)
    for valuation in (earlier, later, traded):
        valuation.require_affordable(max_work_seconds, REPRICINGS)

    _require_dated_splines(earlier, later)
    by_position = _profits_by_step(earlier, later)
    by_trade = done.units * (traded.price - done.trade_price) + 0.0
    parts = by_position.time, by_position.price, by_position.vol, by_position.rate, by_trade
    time, price, vol, rate, from_trades = (float(part.sum()) for part in parts)
    pnl = time + price + vol + rate + from_trades
    delta = _explained_by_deltas(earlier, later)
    parts_of_vol = {name: float(getattr(by_position, name).sum()) for name in PARTS_OF_VOL}
    require_no_overflow(pnl, by_position.pnl, price - delta, *parts_of_vol.values())
    warnings = [*_vol_warnings(earlier, later), *_changed_fixings(earlier, later)]
    warnings += netting_warnings(held, done)
    warnings = merged(earlier.warnings + later.warnings + traded.warnings + warnings)
    return BookExplanation(
        pnl=pnl,
        time=time,
        price=price,
        vol=vol,
        rate=rate,
        trades=from_trades,
        delta=delta,
        gamma=price - delta,
        **parts_of_vol,
        positions=by_position,
        trade_profits=TradeProfits(id=done.id, pnl=by_trade, outcome=outcomes(traded)),
        accounts=_by_account([held, done], [by_position.pnl, by_trade]),
        later_positions=later_positions([later, traded]),
        # The positions and the trades may give one sentence under two fields.
        warnings=list(dict.fromkeys(warnings)),
    )
