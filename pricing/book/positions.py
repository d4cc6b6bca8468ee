"""Positions, which know nothing of the market; and the error that names those at fault."""

import datetime
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.products import Contract, Products
from pricing.numerics.arrays import Indices
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, shorten
from pricing.terms.times import TIME_RULE, Instants, Moments, in_utc, is_date, read_moments

MOST_NAMED = 500


@dataclass(frozen=True, kw_only=True)
class Positions:
    """Columns. `quantity` is in contracts, negative if short; a future has no type or strike.

    `vol` and `expiry_time` override the market's and the contract's, in rows that are not null.
    """

    symbol: ArrayLike
    quantity: ArrayLike
    is_call: ArrayLike | None = None
    strike: ArrayLike | None = None
    vol: ArrayLike | None = None
    expiry_time: Moments | Instants | None = None
    id: ArrayLike | None = None


class Held:
    """Positions as columns of one length, with their contracts and whatever is wrong with them."""

    def __init__(self, positions: Positions, products: Products, today: datetime.date) -> None:
        calls, untyped = columns.as_flags("is_call", positions.is_call)
        ends = np.atleast_1d(read_moments("expiry_time", positions.expiry_time))  # type: ignore[arg-type]
        if is_date(ends) and not np.isnat(ends).all():
            raise InvalidInputError(f"expiry_time must be {TIME_RULE}", field="expiry_time")
        given = {
            name: columns.as_numbers(name, getattr(positions, name))
            for name in ("quantity", "strike", "vol")
        } | {
            "symbol": np.atleast_1d(columns.as_array("symbol", positions.symbol)),
            "option_type": calls * 1.0 if untyped is None else np.where(untyped, np.nan, calls),
            "expiry_time": ends.astype("datetime64[us]"),
            "id": np.atleast_1d(np.asarray(positions.id, object)),
        }
        self.count = columns.common_length(given)
        (
            self.quantity,
            self.strike,
            self.vol,
            self._symbol,
            self.side,
            self.expiry_time,
            self._id,
        ) = (np.array(np.broadcast_to(each, self.count)) for each in given.values())
        columns.require_not_negative("vol", self.vol)
        self._faults: dict[str, list[int]] = defaultdict(list)
        self.contracts: list[tuple[Contract, Indices]] = []
        contracts, places = distinct_contracts(self._symbol, products, today)
        groups = np.split(np.argsort(places, kind="stable"), np.cumsum(np.bincount(places))[:-1])
        self.size, self.series = np.zeros((2, self.count))
        numbers: dict[str, int] = {}
        for contract, rows in zip(contracts, groups, strict=False):
            if contract is None:
                self.blame(rows, "the symbol is no listed contract")
                continue
            self.contracts.append((contract, rows))
            self.size[rows] = contract.product.contract_size
            self.series[rows] = numbers.setdefault(contract.symbol, len(numbers))
            self._check(contract, rows)
        self.blame(np.flatnonzero(~np.isfinite(self.quantity)), "the quantity is missing")

    def _check(self, contract: Contract, rows: Indices) -> None:
        own = in_utc(contract.expiry_time)
        self.expiry_time[rows[np.isnat(self.expiry_time[rows])]] = own
        lacks = np.isnan(self.side[rows]), ~np.isfinite(self.strike[rows])
        if contract.product.kind == "future":
            self.blame(rows[~(lacks[0] & lacks[1])], "a future has no option_type or strike")
        else:
            self.blame(rows[lacks[0] | lacks[1]], "an option needs an option_type and a strike")

    def blame(self, rows: Indices, reason: str) -> None:
        if len(rows):
            self._faults[reason] += rows.tolist()

    def name(self, row: int) -> str:
        label = f"row {row}" if columns.is_null(self._id[row]) else repr(str(self._id[row])[:64])
        return f"{label} ({shorten(str(self._symbol[row]))})"

    def refuse_faults(self) -> None:
        if not self._faults:
            return
        parts, room = [], MOST_NAMED
        for reason, rows in list(self._faults.items())[:MOST_NAMED]:
            named = [self.name(row) for row in rows[: max(room, 1)]]
            room -= len(named)
            rest = f" and {len(rows) - len(named):,} more" if len(named) < len(rows) else ""
            parts.append(f"{', '.join(named)}{rest}: {reason}")
        every = {row for rows in self._faults.values() for row in rows}
        raise InvalidInputError(
            f"{len(every):,} of {self.count:,} positions cannot be valued. " + ". ".join(parts),
            field="positions",
            row=min(every),
        )
