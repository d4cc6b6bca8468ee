"""A valuation's warnings: what the market had to assume, and input that looks like a slip."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricing.book.valuation.members import Member
from pricing.book.valuation.positions import ResolvedPositions
from pricing.core.times import in_utc
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.groups.base import Group, LiveOptions
from pricing.market.marks import Marks
from pricing.market.plausibility import UNITS_OF_VOLS, Plausibility
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Flags, Floats, Indices

EXPIRED_TODAY = (
    "These contracts have expired today, so each is worth its payoff and has the delta of what it "
    f"delivers: {SUBJECTS}."
)
UNMARKED = (
    "These options have no settlement, or have a vol or an expiry of their own, so they are valued "
    f"on the vols and will not tie to a statement: {SUBJECTS}."
)
STRIKE = f"A strike is far out of scale with its future, as one in cents would be: {SUBJECTS}."
VOL = f"A vol is implausible for its model and product: {SUBJECTS}. {UNITS_OF_VOLS}."
FIXING = f"A fixing is far out of scale with its future: {SUBJECTS}."
TRADE_PRICE = f"A trade price is far out of scale with its future: {SUBJECTS}."
EXPIRY = f"An option's expiry_time is after that of the future that it is on: {SUBJECTS}."


def assumptions(
    member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> Iterator[ResultWarning]:
    contract, rows = member.contract, member.rows
    entry = market.vol_of(contract)
    if member.smiles and entry and not positions.has_black_vol[rows[0]]:
        yield from market.smile_warnings(contract, positions.expiry_time[rows])
        if np.isnan(positions.vol[rows]).any():
            yield from market.stale_vols(contract.symbol, entry)
    if member.expired_on and member.expired_on == market.local_date(market.time, contract):
        yield ResultWarning("expired_today", EXPIRED_TODAY, positions.field, [contract.symbol])


def unmarked(
    member: Member, positions: ResolvedPositions, market: ResolvedMarket, marks: Marks
) -> Iterator[ResultWarning]:
    """Names the options that are not at a settlement, in a contract that has some."""
    if not (member.smiles and market.settlements):
        return
    rows = member.rows[np.isnan(marks.settlement[member.rows]) & ~positions.is_flat[member.rows]]
    if len(rows) and member.contract.symbol in market.settlements.rows_by_symbol:
        names = [positions.name(row) for row in np.sort(rows).tolist()]
        yield ResultWarning("not_at_settlement", UNMARKED, positions.field, names)


class Slips:
    """Names the positions behind what is not plausible."""

    def __init__(self, positions: ResolvedPositions, market: ResolvedMarket) -> None:
        self._positions = positions
        self._market = market
        self._judge = Plausibility(market)

    def warnings(
        self, members: Sequence[Member], groups: Sequence[Group]
    ) -> Iterator[ResultWarning]:
        normal_vol = np.zeros(len(self._positions))
        for group in groups:
            if isinstance(group, LiveOptions):
                normal_vol[group.rows] = self._judge.normal_vols(group)
                is_odd = self._judge.odd_vols(group, normal_vol[group.rows])
                word = f"has a {group.smiles.model.name} vol of"
                if subjects := self._named(group.rows, is_odd, word, group.vol):
                    yield ResultWarning("implausible_vol", VOL, "vol", subjects)
        for member in members:
            yield from self._of_market(member)
            yield from self._of_expiries(member)
            yield from self._of_prices(member, normal_vol[member.rows])

    def _named(self, rows: Indices, is_odd: Flags, word: str, values: Floats) -> list[str]:
        pairs = sorted(zip(rows[is_odd].tolist(), values[is_odd].tolist(), strict=True))
        return [f"{self._positions.name(row)} {word} {value:g}" for row, value in pairs]

    def _of_market(self, member: Member) -> Iterator[ResultWarning]:
        """The futures and fixings that the positions depend on. Each names the first position."""
        market, contract = self._market, member.contract
        position = self._positions.name(int(member.rows.min()))
        futures = contract.futures_needed_at(market.time)
        yield from self._judge.futures_warnings(futures, f" for {position}")
        fixed = [(fixing.future, fixing.date) for fixing in contract.fixings_made_by(market.time)]
        if member.expired_on:
            fixed += [(leg.future, member.expired_on) for leg in contract.legs]
        for future, date in fixed:
            price = market.fixing(future, date)
            if self._judge.is_odd_fixing(future, price):
                subjects = [f"{price:g} on {date} for {position}"]
                field = f"{market.name}.fixings"
                yield ResultWarning("fixing_out_of_scale", FIXING, field, subjects)

    def _of_expiries(self, member: Member) -> Iterator[ResultWarning]:
        positions, contract = self._positions, member.contract
        expiry_time = positions.expiry_time[member.rows]
        is_own = expiry_time != in_utc(contract.expiry_time)
        if contract.product.is_future or not is_own.any():
            return
        for future, _ in contract.legs:
            is_late = is_own & (expiry_time > in_utc(self._market.future(future).expiry_time))
            names = [f"{positions.name(row)} on {future}" for row in np.sort(member.rows[is_late])]
            if names:
                field = f"{positions.field}.expiry_time"
                yield ResultWarning("expiry_after_future", EXPIRY, field, names)

    def _of_prices(self, member: Member, normal_vol: Floats) -> Iterator[ResultWarning]:
        positions, contract, rows = self._positions, member.contract, member.rows
        strike, price = positions.strike[rows], positions.trade_price[rows]
        is_odd = self._judge.odd_trade_prices(contract, strike, positions.is_call[rows], price)
        if subjects := self._named(rows, is_odd, "at", price):
            field = f"{positions.field}.trade_price"
            yield ResultWarning("trade_price_out_of_scale", TRADE_PRICE, field, subjects)
        is_odd = self._judge.odd_strikes(contract, strike, normal_vol)
        if subjects := self._named(rows, is_odd, "at", strike):
            yield ResultWarning(
                "strike_out_of_scale", STRIKE, f"{positions.field}.strike", subjects
            )
