"""Options' settlements, and what they make of the prices that the vols give."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.errors import InvalidInputError, shorten, within
from pricing.core.recent import Recent, contents
from pricing.core.saving import plain
from pricing.market.market import Settlements
from pricing.numerics.arrays import Flags, Floats, Indices

# Strikes that agree to so many decimals are one strike, however each was scaled from its file.
STRIKE_DECIMALS = 9


def matched_strikes(strike: Floats) -> Floats:
    """Rounded, but for one that is too large to have decimals."""
    rounded = strike.round(STRIKE_DECIMALS)
    return np.where(np.isfinite(rounded), rounded, strike)


class Marks(NamedTuple):
    """Of some rows. All are NaN where a row has no settlement."""

    settlement: Floats
    fitted_price: Floats
    """What the vols gave when it settled; NaN for a mark that stands whatever they give."""
    normal_vol: Floats
    """That which gives the settlement, where the market has no vol for the contract."""

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(*np.full((3, count), np.nan))

    @property
    def is_marked(self) -> Flags:
        return ~np.isnan(self.settlement)

    def take(self, rows: slice | Indices) -> "Marks":
        return Marks(*(column[rows] for column in self))

    def fitted_at(self, price: Floats) -> "Marks":
        """With today's prices on the vols, for the marks that came with none."""
        is_lacking = self.is_marked & np.isnan(self.fitted_price)
        return self._replace(fitted_price=np.where(is_lacking, price, self.fitted_price))

    def with_basis(self, price: Floats, has_basis: Flags) -> Floats:
        """From prices on the vols. In this order, one that has not moved gives its settlement."""
        marked = np.maximum(self.settlement + (price - self.fitted_price), 0.0)
        return np.where(has_basis, marked, price)


@dataclass(frozen=True)
class SettlementIndex:
    """A market's settlements, in order of contract, type and strike."""

    rows_by_symbol: dict[str, slice]
    is_call: Flags
    strike: Floats
    price: Floats
    fitted_price: Floats

    def marks_of(self, contract: Contract, is_call: Flags, strike: Floats) -> Marks:
        found = Marks.none(len(strike))
        own = self.rows_by_symbol.get(contract.symbol, slice(0, 0))
        strike = matched_strikes(strike)
        for side in (False, True):
            listed = own.start + np.flatnonzero(self.is_call[own] == side)
            rows = np.flatnonzero((is_call == side) & np.isin(strike, self.strike[listed]))
            places = listed[np.searchsorted(self.strike[listed], strike[rows])]
            found.settlement[rows] = self.price[places]
            found.fitted_price[rows] = self.fitted_price[places]
        return found


def _columns_of(settlements: Settlements) -> dict[str, np.ndarray]:
    """Checked, and at one length."""
    is_call, has_no_type = columns.as_flags("is_call", settlements.is_call)
    if has_no_type is not None:
        message = "each settlement needs an option_type; a future's is its price in futures"
        raise InvalidInputError(message, field="option_type", row=int(has_no_type.argmax()))
    given = {
        "symbol": columns.as_labels("symbol", settlements.symbol),
        "option_type": is_call,
        "strike": columns.as_numbers("strike", settlements.strike),
        "price": columns.as_numbers("price", settlements.price),
        "fitted_price": columns.as_numbers("fitted_price", settlements.fitted_price),
    }
    count = columns.common_length(given)
    columns.require_finite("strike", given["strike"])
    for name in ("price", "fitted_price"):
        is_wrong = (given[name] < 0) | np.isinf(given[name])
        columns.require(name, given[name], is_wrong, "a finite number, and 0 or more")
    return {name: np.broadcast_to(column, count) for name, column in given.items()}


_RECENT: Recent[SettlementIndex] = Recent()


def index_settlements(
    settlements: Settlements, products: Products, today: datetime.date
) -> SettlementIndex:
    """`today` places one-digit years. A row with no price is no settlement."""
    key = *map(contents, vars(settlements).values()), today, products
    return _RECENT.get(key, lambda: _index(settlements, products, today))


def _index(settlements: Settlements, products: Products, today: datetime.date) -> SettlementIndex:
    given = _columns_of(settlements)
    contracts, places = distinct_contracts(given["symbol"], products, today)
    symbols = []
    for place, contract in enumerate(contracts):
        if contract is None or contract.product.is_future:
            row = int(np.argmax(places == place))
            message = f"{shorten(str(given['symbol'][row]))!r} is no listed option, such as LOG27"
            raise InvalidInputError(message, field="symbol", row=row)
        symbols.append(contract.symbol)

    terms = matched_strikes(given["strike"]), given["option_type"], places
    order = np.lexsort(terms)
    order = order[~np.isnan(given["price"][order])]
    strike, is_call, places = (column[order] for column in terms)
    price, fitted_price = given["price"][order], given["fitted_price"][order]
    differs = (np.diff(price) != 0) | (np.diff(np.nan_to_num(fitted_price, nan=-1.0)) != 0)
    is_repeat = (np.diff(places) == 0) & ~np.diff(is_call) & (np.diff(strike) == 0)
    if conflicts := np.flatnonzero(is_repeat & differs).tolist():
        place = conflicts[0]
        option_type = "call" if is_call[place] else "put"
        message = f"{symbols[places[place]]} {strike[place]:.10g} {option_type} has two prices"
        raise InvalidInputError(message, field="price", row=int(order[place + 1]))

    starts = np.searchsorted(places, np.arange(len(symbols) + 1)).tolist()
    rows_by_symbol = dict(zip(symbols, map(slice, starts, starts[1:]), strict=True))
    return SettlementIndex(rows_by_symbol, is_call, strike, price, fitted_price)


def settlements_where(
    settlements: Settlements | None,
    is_kept: Callable[[Contract], bool],
    products: Products,
    today: datetime.date,
) -> Settlements | None:
    """Those of some contracts; None if that leaves none."""
    if settlements is None:
        return None
    with within("market.settlements"):
        given = _columns_of(settlements)
    contracts, places = distinct_contracts(given["symbol"], products, today)
    rows = np.array([bool(each and is_kept(each)) for each in contracts], np.bool_)[places]
    if not rows.any():
        return None
    kept = {name: plain(column[rows]) for name, column in given.items()}
    return Settlements(as_of=settlements.as_of, is_call=kept.pop("option_type"), **kept)
