"""Choosing the strikes and the prices, where several columns could hold them.

Each pairing of a strike column with a price column is a reading. They are tried in order of
preference, and the first that the numbers do not refute is taken. A warning says why any earlier
one was passed over.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.core.errors import InvalidInputError, listed
from pricing.core.warnings import ResultWarning
from pricing.files.chains.evidence import LEAST_PAIRS, Evidence, gather_evidence
from pricing.files.chains.parsing import Parser
from pricing.files.chains.scales import GivenScales, UnitCheck, Units
from pricing.numerics.arrays import Flags, Floats, Indices

# With 1 and 0 for types, this share of the steps in strike must agree on which is the call.
CLEAR_MAJORITY = 0.75
# If fewer steps than this share run the right way, calls and puts may be swapped.
SWAPPED_SHARE = 0.2
# An ask with no bid is far from zero if it exceeds this many usual spreads, and this share of the
# usual ask.
FAR_SPREADS = 5
FAR_SHARE_OF_ASK = 0.02
MOST_LINES_LISTED = 10


class PriceColumn(NamedTuple):
    """A role, and which of the columns that could hold it, the likeliest being 0."""

    role: str
    choice: int


@dataclass
class Reading:
    """One choice of columns, and what its numbers say. Columns are whole, and not yet scaled."""

    strike_choice: int
    column: PriceColumn | None
    """None where the price is the mid of bid and ask."""
    source: str
    price: Floats
    is_mid: Flags
    """Where the mid stands in for a price."""
    evidence: Evidence
    fault: str
    """Why these are not prices; empty if they could be."""
    units: Units


def _mid_of(bid: Floats, ask: Floats) -> Floats:
    """A missing bid counts as zero, but there is no mid without an ask."""
    return np.where(ask > 0, 0.5 * np.nan_to_num(bid) + 0.5 * ask, np.nan)


def _readable(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)


class PriceChooser:
    """The quotes' bids, asks and types, against which each candidate column is judged."""

    def __init__(
        self, parser: Parser, series: Indices, is_call: Flags, years: float, given: GivenScales
    ) -> None:
        self.is_call = is_call
        self._parser = parser
        self._records = parser.records
        self._series = series
        self._years = years
        self._given = given
        self._bid = _readable(parser.numbers("bid", 0))
        self._ask = _readable(parser.numbers("ask", 0))
        self._mid = _mid_of(self._bid, self._ask)
        underlying = parser.numbers("underlying_price", 0)
        forward = parser.numbers("forward", 0)
        self._underlying = np.where(np.isfinite(underlying), underlying, forward)
        self._is_closed = self._market_is_closed()
        self._candidates = list(self._price_columns())
        if not self._candidates:
            raise InvalidInputError(
                "no column holds prices or asks; name one in columns, as price:HEADING",
                field="columns",
            )

    def _price_columns(self) -> Iterator[PriceColumn | None]:
        """A settlement or price, else the mid; a last trade, which may be stale, comes after."""
        yield from self._columns_of("settlement")
        yield from self._columns_of("price")
        if self._is_closed:
            yield from self._columns_of("last")
        if self._records.choices("ask"):
            yield None
        yield from self._columns_of("mid")
        if not self._is_closed:
            yield from self._columns_of("last")

    def _far_from_zero(self) -> float:
        """The ask above which an open market would have a bid."""
        kept = self._parser.kept
        asks = self._ask[kept & (self._ask > 0)]
        if len(asks) == 0:
            return 0.0
        spreads = (self._ask - self._bid)[kept & (self._bid > 0) & (self._ask > self._bid)]
        if len(spreads) == 0:
            return float(FAR_SHARE_OF_ASK * asks.max())
        return float(max(FAR_SPREADS * np.median(spreads), FAR_SHARE_OF_ASK * np.median(asks)))

    def _market_is_closed(self) -> bool:
        """Whether most options that have a price have lost their bids, as they do after hours."""
        if not (self._records.choices("bid") and self._records.choices("ask")):
            return False
        has_price = np.zeros_like(self._parser.kept)
        for role in ("settlement", "price", "last"):
            has_price |= self._parser.kept & (self._parser.numbers(role) > 0)
        is_nearly_worthless = (self._ask > 0) & (self._ask <= self._far_from_zero())
        is_withdrawn = has_price & ~(self._bid > 0) & ~is_nearly_worthless
        live = np.count_nonzero(self._parser.kept & (self._bid > 0))
        withdrawn = np.count_nonzero(is_withdrawn)
        return bool(withdrawn >= LEAST_PAIRS and withdrawn > max(live, has_price.sum() / 2))

    def has_stale_bids(self, reading: Reading) -> bool:
        """Whether the bids and asks are what a closed market left, and not to be fitted."""
        if not self._is_closed or reading.column is None:
            return False
        is_last_trade = reading.column.role == "last"
        return is_last_trade or bool(self._staleness(self._parser.numbers(*reading.column)))

    def _columns_of(self, role: str) -> list[PriceColumn]:
        return [PriceColumn(role, choice) for choice in range(self._records.choices(role))]

    def _staleness(self, stated: Floats) -> str:
        """Why the prices are older than the bids and asks; empty if they are not."""
        bid = self._bid
        ask = self._ask
        is_live = self._parser.kept & (bid > 0) & (ask >= bid) & (stated > 0)
        allowance = 0.5 * (ask - bid) + 1e-9 * ask
        is_outside = (stated < bid - allowance) | (stated > ask + allowance)
        live = np.count_nonzero(is_live)
        outside = np.count_nonzero(is_live & is_outside)
        if live >= LEAST_PAIRS and 2 * outside > live:
            return f"{outside} of its {live} prices lie well outside their bids and asks"
        return ""

    def _fault(self, column: PriceColumn | None, stated: Floats, evidence: Evidence) -> str:
        values = stated[self._parser.kept]
        if not (np.isfinite(values) & (values != 0)).any():
            return "it is all zeros or blanks"
        if evidence.is_disordered:
            return f"only {evidence.steps.right_way:.0%} of its steps in strike run the right way"
        has_live_quotes = self._records.choices("ask") and not self._is_closed
        if column and has_live_quotes and not self._records.price_is_named:
            return self._staleness(stated)
        return ""

    def _read(self, strike_choice: int, column: PriceColumn | None) -> Reading:
        kept = self._parser.kept
        if column is None:
            source = "the mid of bid and ask"
            stated = self._mid
            is_mid = np.ones_like(kept)
        else:
            source = self._records.source(*column)
            stated = self._parser.numbers(*column)
            # A zero beside a live bid stands for no price.
            is_mid = np.isnan(stated) | ((stated == 0) & (self._bid > 0) & (self._ask > 0))
        price = np.where(is_mid, self._mid, stated)
        strike = self._parser.numbers("strike", strike_choice) * (self._given.strike or 1.0)
        scaled_price = price[kept] * (self._given.price or 1.0)
        evidence = gather_evidence(
            self._series[kept], strike[kept], self.is_call[kept], scaled_price
        )
        fault = self._fault(column, stated, evidence)
        units = Units()
        if not fault:
            check = UnitCheck(strike, self._underlying, kept, self._years)
            units = check.units_of(price, evidence, may_scale=not self._given.has_any)
        return Reading(strike_choice, column, source, price, is_mid, evidence, fault, units)

    def settle_call_flag(self) -> int:
        """Which of 1 and 0 marks a call, by the way that prices run. It corrects `is_call`."""
        all_steps = [self._read(0, column).evidence.steps for column in self._candidates]
        clearest = max(
            all_steps, key=lambda steps: abs(steps.right_way - 0.5) if steps.number > 1 else 0
        )
        if clearest.number < 2 or 1 - CLEAR_MAJORITY < clearest.right_way < CLEAR_MAJORITY:
            raise InvalidInputError(
                "the type column holds 1 and 0, and the prices do not show which is the call; "
                "write call and put, or name another in columns",
                field="columns",
            )
        if clearest.right_way > 0.5:
            return 1
        self.is_call = ~self.is_call
        return 0

    def choose(self) -> tuple[Reading, list[ResultWarning]]:
        """The first reading that the numbers do not refute; one that needs no scale comes first."""
        tried = []
        # Once parity holds for a reading that needs a scale, it must hold for any that replaces it.
        needs_parity = False
        for strike_choice in range(max(self._records.choices("strike"), 1)):
            for column in self._candidates:
                reading = self._read(strike_choice, column)
                tried.append(reading)
                if reading.fault:
                    continue
                has_parity = reading.evidence.parity.is_straight
                if not reading.units.mismatch and (has_parity or not needs_parity):
                    return reading, self._passed_over(reading, tried)
                needs_parity |= has_parity
        plausible = [reading for reading in tried if not reading.fault]
        if plausible:
            reading, warning = self._with_scales(plausible)
            return reading, [warning, *self._passed_over(reading, tried)]
        return self._despite_faults(tried)

    def _with_scales(self, plausible: list[Reading]) -> tuple[Reading, ResultWarning]:
        """A reading whose units differ as written, if parity or the user says how to scale it."""
        for reading in plausible:
            units = reading.units
            if units.correction:
                text = (
                    f"As written, {units.mismatch}; so {units.correction}. Give strike_scale or "
                    "price_scale to decide otherwise."
                )
                field = "price_scale" if units.strike_scale == 1 else "strike_scale"
                return reading, ResultWarning("scale_inferred", text, field)
        first = plausible[0]
        if self._given.has_any:
            text = f"With the scales that were given, {first.units.mismatch}."
            field = "strike_scale" if self._given.price is None else "price_scale"
            return first, ResultWarning("units_differ", text, field)
        raise InvalidInputError(
            f"strikes and prices are not in one unit: with {first.source} as the price, "
            f"{first.units.mismatch}. Give price_scale or strike_scale (1 keeps them as they are), "
            "or name other columns in columns",
            field="price_scale",
        )

    def _despite_faults(self, tried: list[Reading]) -> tuple[Reading, list[ResultWarning]]:
        """The first reading, if the user named it or there are too few prices to refute it."""
        first = tried[0]
        has_steps = any(reading.evidence.steps.number for reading in tried)
        if self._records.price_is_named or not has_steps:
            text = f"{first.source} is doubtful as the price: {first.fault}."
            return first, [ResultWarning("doubtful_price_column", text, "columns")]
        faults = "; ".join(dict.fromkeys(f"{reading.source}: {reading.fault}" for reading in tried))
        looks_swapped = first.evidence.steps.right_way < SWAPPED_SHARE
        hint = " Are calls and puts swapped?" if looks_swapped else ""
        raise InvalidInputError(
            f"no column behaves as option prices do ({faults}).{hint} Name one in columns, as "
            "price:HEADING",
            field="columns",
        )

    def _passed_over(self, chosen: Reading, tried: list[Reading]) -> list[ResultWarning]:
        """Why the columns that would be preferred were not chosen."""
        warnings = []
        if chosen.strike_choice:
            taken = self._records.source("strike", chosen.strike_choice)
            preferred = self._records.source("strike", 0)
            text = f"The strike is {taken}, which is in the prices' units; {preferred} is not."
            warnings.append(ResultWarning("other_strike_column", text, "columns"))
        rejections = []
        for reading in tried:
            if reading is chosen:
                break
            if reading.strike_choice == chosen.strike_choice:
                mismatch = "" if reading.units.correction else reading.units.mismatch
                reason = reading.fault or mismatch or "it is not in the strikes' units"
                rejections.append(f"{reading.source}: {reason}")
        if rejections:
            text = f"The price is {chosen.source} and not {'; nor '.join(rejections)}."
            warnings.append(ResultWarning("other_price_column", text, "columns"))
        return warnings

    def bid_warnings(self, reading: Reading) -> list[ResultWarning]:
        """A warning, if the bids are stale, or a missing one has halved a price far from zero."""
        if self.has_stale_bids(reading):
            text = (
                f"Most bids are 0 or blank, as after hours, so the price is {reading.source}, and "
                "the bids and asks are left out. The prices may be of different times."
            )
            return [ResultWarning("market_closed", text, "bid")]
        lacks_bid = self._parser.kept & ~(self._bid > 0)
        is_halved = lacks_bid & reading.is_mid & (self._ask > self._far_from_zero())
        if not is_halved.any():
            return []
        lines = [str(line) for line in np.unique(self._parser.lines[is_halved])]
        text = (
            f"{np.count_nonzero(is_halved)} quotes have no bid but an ask far from zero, so their "
            "price is half the ask and may be much too low "
            f"(lines {listed(lines, MOST_LINES_LISTED)})."
        )
        return [ResultWarning("missing_bid", text, "bid")]
