"""Positions, resolved against the products once: columns of one length, and their contracts."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.book.positions import Positions
from pricing.contracts.contract import Contract
from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.errors import InvalidInputError, shorten, within
from pricing.core.options import Options
from pricing.core.times import TIME_RULE, in_utc, is_date, read_moments
from pricing.market.marks import matched_strikes
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Flags, Floats, Indices

MOST_NAMED = 500


class PositionFaults:
    """Faults are gathered before any is raised, so that a desk can correct them all at once."""

    def __init__(self, field: str, count: int, name_of: Callable[[int], str]) -> None:
        self._field = field
        self._count = count
        self._name_of = name_of
        self._rows_by_reason: dict[str, list[int]] = defaultdict(list)

    def record(self, rows: Indices, reason: str) -> None:
        if len(rows):
            self._rows_by_reason[reason] += rows.tolist()

    def raise_if_any(self, complaint: str = "cannot be valued") -> None:
        if not self._rows_by_reason:
            return
        sentences = []
        names_left = MOST_NAMED
        for reason, rows in list(self._rows_by_reason.items())[:MOST_NAMED]:
            rows.sort()
            # Each reason names at least one position.
            names = [self._name_of(row) for row in rows[: max(names_left, 1)]]
            names_left -= len(names)
            unnamed = len(rows) - len(names)
            others = f" and {unnamed:,} more" if unnamed else ""
            sentences.append(f"{', '.join(names)}{others}: {reason}")
        at_fault = {row for rows in self._rows_by_reason.values() for row in rows}
        summary = f"{len(at_fault):,} of {self._count:,} {self._field} {complaint}"
        message = ". ".join([summary, *sentences])
        raise InvalidInputError(message, field=self._field, row=min(at_fault))


def require_no_overflow(*amounts: Floats | float) -> None:
    if not all(np.isfinite(amount).all() for amount in amounts):
        raise InvalidInputError("the book's amounts overflow; use smaller units", field="positions")


class ContractRows(NamedTuple):
    """The positions in one contract."""

    contract: Contract
    rows: Indices


@dataclass(frozen=True, kw_only=True)
class ResolvedPositions:
    """Each array has one value a position. They hold for any market, on any day."""

    field: str
    """What errors call them: "positions" or "trades"."""
    id: NDArray[np.object_]
    account: NDArray[np.object_]
    """Text, or None."""
    symbol: NDArray[Any]
    """As it was spelt."""
    quantity: Floats
    has_type: Flags
    is_call: Flags
    strike: Floats
    vol: Floats
    """NaN where the position takes the market's."""
    has_black_vol: Flags
    """Whether its own vol is Black's, whatever the market's model."""
    trade_price: Floats
    """NaN where there is none."""
    expiry_time: NDArray[np.datetime64]
    """In UTC: the position's own, or else its contract's."""
    contract_size: Floats
    contracts: list[Contract | None]
    """Each once. None stands for every symbol that is no contract's."""
    contract_number: Indices
    """Each position's place in those."""
    by_contract: list[ContractRows]
    """In order of each contract's first position."""
    unknown_rows: Indices
    """Those whose symbol names no contract."""

    def __len__(self) -> int:
        return len(self.quantity)

    @cached_property
    def units(self) -> Floats:
        """Of the underlying, such as barrels. A price times these is money."""
        return self.quantity * self.contract_size

    def number_instruments(self, *other_terms: NDArray[Any]) -> Indices:
        """A number that positions share if they are in one instrument, and equal in other terms."""
        strike = matched_strikes(np.nan_to_num(self.strike))
        terms = self.contract_number, strike, self.is_call, self.expiry_time.astype(np.float64)
        return columns.number_distinct_rows(*terms, *other_terms)

    @cached_property
    def is_flat(self) -> Flags:
        """Whether each position is cancelled by the others in the same instrument, at its vol."""
        instrument = self.number_instruments(np.nan_to_num(self.vol, nan=-1.0), self.has_black_vol)
        return np.asarray(np.bincount(instrument, self.quantity)[instrument] == 0)

    @cached_property
    def accounts(self) -> list[str | None]:
        """In order of their first positions. There are none if no position has an account."""
        names = list(dict.fromkeys(self.account.tolist()))
        return names if any(names) else []

    @cached_property
    def account_number(self) -> Indices:
        """Each position's place in `accounts`."""
        numbers = {name: number for number, name in enumerate(self.accounts or [None])}
        return np.fromiter(map(numbers.get, self.account.tolist()), np.intp, len(self))

    def account_sums(self, by_position: Floats) -> Floats:
        count = len(self.accounts)
        return np.bincount(self.account_number, by_position, count)[:count].astype(np.float64)

    def by_account(self) -> Iterator["ResolvedPositions"]:
        return map(self.take, _rows_by_place(self.account_number, len(self.accounts)))

    def take(self, rows: Indices) -> "ResolvedPositions":
        """Some of the positions, as a book of their own."""
        taken = {name: getattr(self, name)[rows] for name in _COLUMNS}
        return _indexed(self.field, taken, self.contracts, self.contract_number[rows])

    def as_options(
        self, rows: Indices, contract: Contract, market: ResolvedMarket, forward: Floats | float
    ) -> Options:
        """Some rows in that contract's product, with the market's time and rate."""
        expiry_time = self.expiry_time[rows]
        return Options(
            forward=forward,
            strike=self.strike[rows],
            expiry=np.maximum(market.years_until(expiry_time), 0.0),
            is_call=self.is_call[rows],
            rate=market.rate(contract, expiry_time),
            exercise=contract.product.exercise,
        )

    def name(self, row: int) -> str:
        """What messages call a position."""
        label = f"row {row}" if columns.is_null(self.id[row]) else repr(str(self.id[row])[:64])
        return f"{label} ({shorten(str(self.symbol[row]))})"

    def new_faults(self) -> PositionFaults:
        return PositionFaults(self.field, len(self), self.name)

    def input_faults(self) -> PositionFaults:
        """What is wrong with the positions on any market. A valuation adds to these."""
        faults = self.new_faults()
        faults.record(self.unknown_rows, "the symbol is no listed contract")
        for contract, rows in self.by_contract:
            has_type = self.has_type[rows]
            has_strike = np.isfinite(self.strike[rows])
            if contract.product.is_future:
                faults.record(rows[has_type | has_strike], "a future has no option_type or strike")
            else:
                is_complete = has_type & has_strike
                faults.record(rows[~is_complete], "an option needs an option_type and a strike")
            if contract.product.is_spread:
                reason = "a spread has no Black vol; give its normal vol, in price units"
                faults.record(rows[self.has_black_vol[rows]], reason)
        faults.record(np.flatnonzero(~np.isfinite(self.quantity)), "the quantity is missing")
        return faults


_INDEX = "field", "contracts", "contract_number", "by_contract", "unknown_rows"
_COLUMNS = [field.name for field in fields(ResolvedPositions) if field.name not in _INDEX]


def _indexed(
    field: str, given: dict[str, Any], contracts: list[Contract | None], places: Indices
) -> ResolvedPositions:
    held = zip(contracts, _rows_by_place(places, len(contracts)), strict=True)
    by_contract, unknown_rows = [], np.empty(0, np.intp)
    for contract, rows in held:
        if contract is None:
            unknown_rows = rows
        elif len(rows):
            by_contract.append(ContractRows(contract, rows))
    return ResolvedPositions(
        field=field,
        **given,
        contracts=contracts,
        contract_number=places,
        by_contract=by_contract,
        unknown_rows=unknown_rows,
    )


def joined(books: Sequence[ResolvedPositions]) -> ResolvedPositions:
    """The positions of one book after those of another."""
    contracts = {each and each.symbol: each for book in books for each in book.contracts}
    numbers = {symbol: number for number, symbol in enumerate(contracts)}
    places = []
    for book in books:
        own_numbers = np.array([numbers[each and each.symbol] for each in book.contracts], np.intp)
        places.append(own_numbers[book.contract_number])
    given = {name: np.concatenate([getattr(book, name) for book in books]) for name in _COLUMNS}
    return _indexed(books[0].field, given, [*contracts.values()], np.concatenate(places))


def _says_black(vol_model: ArrayLike | None) -> Flags:
    names = columns.as_array("vol_model", np.asarray(vol_model, object)).tolist()
    for row, name in enumerate(names):
        if not columns.is_null(name) and name != "black":
            message = f"vol_model must be 'black' or null, not {shorten(repr(name))}"
            raise InvalidInputError(message, field="vol_model", row=row)
    return np.array([not columns.is_null(name) for name in names], np.bool_)


def _account_names(account: ArrayLike | None) -> NDArray[np.object_]:
    given = columns.as_array("account", np.asarray(account, object)).tolist()
    return np.array(
        [None if columns.is_null(name) else str(name) or None for name in given], object
    )


def _columns_of(positions: Positions) -> dict[str, NDArray[Any]]:
    """The columns at one length. `option_type` is 1 for a call, 0 for a put and NaN for neither."""
    is_call, has_no_type = columns.as_flags("is_call", positions.is_call)
    expiry_time = np.atleast_1d(read_moments("expiry_time", positions.expiry_time))  # type: ignore[arg-type]
    if is_date(expiry_time) and not np.isnat(expiry_time).all():
        raise InvalidInputError(f"expiry_time must be {TIME_RULE}", field="expiry_time")
    given = {
        "quantity": columns.as_numbers("quantity", positions.quantity),
        "strike": columns.as_numbers("strike", positions.strike),
        "vol": columns.as_numbers("vol", positions.vol),
        "vol_model": _says_black(positions.vol_model),
        "trade_price": columns.as_numbers("trade_price", positions.trade_price),
        "symbol": columns.as_array("symbol", positions.symbol),
        "option_type": np.where(False if has_no_type is None else has_no_type, np.nan, is_call),
        "expiry_time": expiry_time.astype("datetime64[us]"),
        "id": columns.as_array("id", np.asarray(positions.id, object)),
        "account": _account_names(positions.account),
    }
    whole = columns.at_one_length(given)
    columns.require_not_negative("vol", whole["vol"])
    return whole


def _rows_by_place(places: Indices, count: int) -> list[Indices]:
    in_order_of_place = np.argsort(places, kind="stable")
    ends = np.cumsum(np.bincount(places, minlength=count))
    return np.split(in_order_of_place, ends)[:count]


def resolve_positions(
    positions: Positions, products: Products, today: datetime.date, field: str = "positions"
) -> ResolvedPositions:
    """`today` places one-digit years."""
    with within(field):
        given = _columns_of(positions)
    contracts, places = distinct_contracts(given["symbol"], products, today)
    option_type, says_black = given.pop("option_type"), given.pop("vol_model")
    given["has_type"] = ~np.isnan(option_type)
    given["is_call"] = option_type == 1
    given["has_black_vol"] = says_black & ~np.isnan(given["vol"])
    given["contract_size"] = np.zeros(len(places))
    resolved = _indexed(field, given, contracts, places)
    for contract, rows in resolved.by_contract:
        resolved.contract_size[rows] = contract.product.contract_size
        without_own_expiry = rows[np.isnat(resolved.expiry_time[rows])]
        resolved.expiry_time[without_own_expiry] = in_utc(contract.expiry_time)
    return resolved
