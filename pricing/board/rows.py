"""A board's rows as users give them, and as positions of one contract each."""

import datetime
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.book.positions import Positions
from pricing.book.valuation.positions import ResolvedPositions, resolve_positions
from pricing.contracts.products import Products
from pricing.core.arguments import checked
from pricing.core.result_table import InputTable
from pricing.core.status import Status
from pricing.files.names import product_named, read_name
from pricing.market.marks import matched_strikes
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Bytes, Flags
from pricing.numerics.interruption import checkpoint


@checked
@dataclass(frozen=True, kw_only=True)
class ListedOptions(InputTable):
    """Listed options and futures, as columns. Each is one value, or one value a row.

    An option has `is_call` and a `strike`, unless its `symbol` holds them, as Globex's "LOG7 C6500"
    does. A future has neither. `strike`, `bid` and `ask` are in price units.

    >>> import pricing
    >>> pricing.ListedOptions(symbol="LOG27", is_call=True, strike=[60, 65]).strike
    [60, 65]
    """

    symbol: ArrayLike
    is_call: ArrayLike | None = None
    strike: ArrayLike | None = None
    bid: ArrayLike | None = None
    ask: ArrayLike | None = None


class WholeOption(NamedTuple):
    symbol: str
    is_call: bool
    strike: float


def whole_option(symbol: str, products: Products) -> WholeOption | None:
    """What a symbol that holds a type and a strike stands for."""
    name = read_name(symbol, products)
    named = product_named(name.root, products)
    product = named and products.listed_option(named.code)
    if not product or not name.month_code or name.is_call is None or name.strike is None:
        return None
    strike = name.strike
    if name.strike_is_in_ticks:
        scale = product.strike_scale
        strike = product.strike_of_whole_number(strike, scale) if scale else math.nan
    if math.isnan(strike):
        return None
    return WholeOption(product.code + name.month_code, name.is_call, strike)


def _with_whole_options(
    rows: ResolvedPositions, products: Products, today: datetime.date
) -> ResolvedPositions:
    """A row whose columns contradict its symbol stays unknown."""
    symbol = rows.symbol.astype(object)
    is_call, strike = np.where(rows.has_type, rows.is_call, np.nan), rows.strike.copy()
    listed_strike = matched_strikes(strike).tolist()
    for row in rows.unknown_rows.tolist():
        checkpoint()
        whole = whole_option(str(symbol[row]), products)
        if whole is None or is_call[row] == (not whole.is_call):
            continue
        if math.isnan(listed_strike[row]) or math.isclose(listed_strike[row], whole.strike):
            symbol[row], is_call[row], strike[row] = whole
    options = Positions(symbol=symbol, quantity=1.0, is_call=is_call, strike=strike)
    return resolve_positions(options, products, today, "options")


def resolve_rows(options: ListedOptions, count: int, market: ResolvedMarket) -> ResolvedPositions:
    one_each = Positions(
        symbol=options.symbol,
        quantity=np.ones(count),
        is_call=options.is_call,
        strike=options.strike,
    )
    rows = resolve_positions(one_each, market.products, market.date, "options")
    if not len(rows.unknown_rows):
        return rows
    return _with_whole_options(rows, market.products, market.date)


def obstacles(rows: ResolvedPositions, market: ResolvedMarket, *, needs_vols: bool) -> Bytes:
    """Why each row cannot be priced; OK where nothing stands in the way."""
    status = np.full(len(rows), Status.UNKNOWN_SYMBOL, np.uint8)
    has_strike: Flags = np.isfinite(rows.strike)
    for contract, own in rows.by_contract:
        checkpoint()
        status[own] = obstacle = market.obstacle(contract, needs_vol=needs_vols)
        if contract.product.is_future:
            status[own[rows.has_type[own] | has_strike[own]]] = Status.UNKNOWN_SYMBOL
        elif obstacle != Status.EXPIRED:
            status[own[~(rows.has_type[own] & has_strike[own])]] = Status.MISSING_VALUE
    return status
