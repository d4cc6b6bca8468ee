"""Positions on a market: the one valuation that value, scenarios, explain and margin share."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from pricing.book.averages import AveragesPart
from pricing.book.market import Market, Quoted
from pricing.book.options import OptionsPart
from pricing.book.parts import FuturesPart, Part
from pricing.book.positions import Held, Positions
from pricing.contracts.loading import standard_products
from pricing.contracts.products import Contract, Products
from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, within
from pricing.terms.moves import Move
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.terms.times import YEAR, in_utc
from pricing.vanilla.exercise import AMERICAN_EXERCISE

Dynamics = Literal["model", "normal"]
Lot = tuple[Contract, Indices]


class Book:
    """A position that cannot be valued raises `InvalidInputError`, which names each one.

    If `since` is an earlier time, what has expired since then is worth its payoff.
    """

    def __init__(
        self,
        positions: Positions,
        market: Market,
        products: Products | None,
        since: np.datetime64 | None = None,
        field: str = "market",
    ) -> None:
        self.products, self._field = products or standard_products(), field
        with within(field):
            self._since = market.now() if since is None else since
            today = self._since.astype("datetime64[D]").item()
            self.market = Quoted(market, self.products, today)
        with within("positions"):
            self.held = held = Held(positions, self.products, today)
        for contract, rows in held.contracts:
            self._check(contract, rows)
        held.refuse_faults()
        self.still = Move(np.zeros(len(self.market.prices)))
        self.units = held.quantity * held.size
        self.parts = self._parts(held.contracts)
        self.price = np.empty(held.count)
        for part in self.parts:
            (self.price[part.rows],) = part.values([self.still])
            self.blame(part, self.still, self.price[part.rows], "today")
        held.refuse_faults()
        found = [
            each for part in self.parts for each in part.warnings() if not each.startswith("rate")
        ]
        self.warnings = list(dict.fromkeys(self.market.warnings + found))

    def _check(self, contract: Contract, rows: Indices) -> None:
        held, market, field = self.held, self.market, self._field
        ends, product = held.expiry_time[rows], contract.product
        held.blame(rows[ends <= self._since], "it has expired")
        rows, made = (
            rows[ends > self._since],
            [each for each in contract.fixings if in_utc(each.time) <= market.now],
        )
        needed = [each.future for each in contract.fixings[len(made) :]]
        for future in dict.fromkeys(
            needed if contract.fixings else contract.underlying or [contract.symbol]
        ):
            if not market.has_price(future):
                held.blame(rows, f"{field}.futures has no price for {future}")
        if lacking := [
            str(each.date)
            for each in made
            if not np.isfinite(market.fixings.get((product.future, each.date), np.nan))
        ]:
            held.blame(
                rows, f"{field}.fixings has no {product.future} price for {', '.join(lacking)}"
            )
        if contract.fixings:
            is_early = held.expiry_time[rows] < in_utc(contract.fixings[-1].time)
            held.blame(rows[is_early], "it expires before its last fixing")
        if product.kind == "future":
            return
        if (entry := market.vol_of(contract)) is None:
            held.blame(rows, f"{field}.vols has no entry for {product.code} or {contract.symbol}")
        elif product.exercise == "american" and not isinstance(
            entry.model, tuple(AMERICAN_EXERCISE)
        ):
            held.blame(
                rows,
                f"it is American, which needs bachelier, black or spline, not {entry.model.name}",
            )
        elif entry.vol is None and entry.model.own_vol(np.ones(1)) is None:
            held.blame(rows[np.isnan(held.vol[rows])], f"neither it nor {field}.vols gives a vol")

    def _parts(self, lots: Sequence[Lot]) -> list[Part]:
        groups: dict[tuple[Model | None, int, str], list[Lot]] = defaultdict(list)
        parts: list[Part] = []
        for contract, rows in lots:
            checkpoint()
            entry = self.market.vol_of(contract)
            if entry and contract.fixings:
                parts.append(self._averages(entry.model, contract, rows))
            else:
                key = (
                    entry.model if entry else None,
                    len(contract.underlying),
                    contract.product.exercise,
                )
                groups[key].append((contract, rows))
        return parts + [self._plain(key[0], group) for key, group in groups.items()]

    def _terms(self, lots: Sequence[Lot], forward: Floats) -> tuple[Options, Floats]:
        """The options of these lots, and their vols; NaN where those are a surface's own."""
        held, market, rows = self.held, self.market, np.concatenate([rows for _, rows in lots])
        by_lot = [
            (
                getattr(market.vol_of(each), "vol", None),
                market.rate * (each.product.premium == "up_front"),
            )
            for each, _ in lots
        ]
        vol, rate = np.repeat(
            np.array(by_lot, np.float64), [len(each) for _, each in lots], axis=0
        ).T
        options = Options(
            forward=forward,
            strike=held.strike[rows],
            expiry=np.maximum((held.expiry_time[rows] - market.now) / YEAR, 0.0),
            is_call=held.side[rows] > 0,
            rate=rate if np.ptp(rate) else rate[0],
            exercise=lots[0][0].product.exercise,
        )
        return options, np.where(np.isnan(held.vol[rows]), vol, held.vol[rows])

    @staticmethod
    def _with_own_vols(model: Model, vol: Floats, expiry: Floats) -> tuple[Floats, Flags]:
        lacking = np.isnan(vol)
        return np.where(lacking, model.own_vol(expiry), vol) if lacking.any() else vol, lacking  # type: ignore[arg-type]

    def _plain(self, model: Model | None, lots: list[Lot]) -> Part:
        rows, market = np.concatenate([rows for _, rows in lots]), self.market
        places = [
            [market.places[name] for name in each.underlying or [each.symbol]] for each, _ in lots
        ]
        legs = np.repeat(np.transpose(places), [len(each) for _, each in lots], axis=1)
        if model is None:
            return FuturesPart(rows, legs, np.zeros(len(rows)), market.prices[legs[0]])
        options, vol = self._terms(
            lots, market.prices[legs[0]] - market.prices[legs[1:]].sum(axis=0)
        )
        vol, follows = self._with_own_vols(model, vol, options.expiry)
        return OptionsPart(rows, legs, vol, model, options, follows)

    def _averages(self, model: Model, contract: Contract, rows: Indices) -> Part:
        market, (options, vol) = self.market, self._terms([(contract, rows)], np.zeros(1))
        times = (np.array([in_utc(each.time) for each in contract.fixings]) - market.now) / YEAR
        made = int(np.count_nonzero(times <= 0))
        past = [
            market.fixings[contract.product.future, each.date] for each in contract.fixings[:made]
        ]
        futures = np.array(
            [market.places[each.future] for each in contract.fixings[made:]], np.intp
        )
        vol, follows = self._with_own_vols(
            model, vol, times[min(made, len(times) - 1) :].mean(keepdims=True)
        )
        legs = np.repeat(np.unique(futures)[:, None], len(rows), axis=1)
        schedule = np.array(past), times[made:], futures, market.prices[futures]
        return AveragesPart(rows, legs, vol, model, options, follows, *schedule)

    def blame(self, part: Part, move: Move, results: Floats, when: str) -> None:
        """Note the rows of a part whose results, with rows on the last axis, are not finite."""
        if len(failed := np.flatnonzero(~np.isfinite(np.atleast_2d(results)).all(axis=0))):
            status = part.failure(move)
            mend = "; use bachelier, or a shift" if status == Status.OUTSIDE_MODEL_DOMAIN else ""
            self.held.blame(part.rows[failed], f"{status.code} {when}{mend}")

    def under(self, dynamics: Dynamics, lots: Sequence[Lot] | None = None) -> list[Part]:
        """Its parts, or those of some of its contracts, as they are to be moved."""
        columns.require_choice("dynamics", dynamics, get_args(Dynamics))
        parts = self.parts if lots is None else self._parts(lots)
        return parts if dynamics == "model" else [each.in_normal_vols(self.still) for each in parts]

    def by_future(self, part: Part, greek: Floats) -> Floats:
        """A greek of legs by rows, summed on the market's futures, in their contracts."""
        money = (greek * self.units[part.rows]).ravel()
        return np.asarray(
            np.bincount(part.legs.ravel(), money, len(self.market.sizes)) / self.market.sizes
        )

    def profits(self, part: Part, moves: Sequence[Move]) -> Floats:
        """A part's profit under each move, in money; NaN if any of its rows has no value."""
        total = np.zeros(len(moves))
        for block in part.blocks(len(moves)):
            units, (today,) = self.units[block.rows], block.values([self.still])
            total += np.fromiter(
                (np.einsum("i,i", units, each - today) for each in block.values(moves)),
                np.float64,
                len(moves),
            )
        return total


def require_no_overflow(*amounts: Floats | float) -> None:
    if not all(np.isfinite(each).all() for each in amounts):
        raise InvalidInputError("the book's amounts overflow; use smaller units", field="positions")
