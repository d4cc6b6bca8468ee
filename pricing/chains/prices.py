"""Choosing the strikes and the prices among the columns that are nominated, and their scales."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pricing.chains.evidence import LEAST_PAIRS, LEAST_STEPS, Evidence, least_discount, weigh
from pricing.chains.parsing import Parser
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.terms.errors import InvalidInputError

MID = "the mid of bid and ask"
STEEPEST = 1.3


class Scales(NamedTuple):
    """None where the user gave none."""

    strike: float | None
    price: float | None


@dataclass
class Reading:
    """One choice of columns, and what its numbers say. Columns are whole, and not yet scaled."""

    strike_choice: int
    role: str
    """That of the prices' column; empty for the mid."""
    choice: int
    source: str
    price: Floats
    is_mid: Flags
    evidence: Evidence
    fault: str = ""
    """Why these are not prices."""
    misfit: str = ""
    """Why they are not in the strikes' units."""
    strike_scale: float = 1.0
    price_scale: Floats | float = 1.0
    warnings: list[str] = field(default_factory=list)


def _power_of_ten(slope: float, least: float) -> float | None:
    """The one that makes a slope a discount factor."""
    power = 10.0 ** math.floor(math.log10(1.1 / slope)) if 1e-12 < slope < 1e12 else math.nan
    return power if least <= slope * power else None


class PriceChooser:
    def __init__(
        self, parser: Parser, series: Indices, is_call: Flags, years: float, given: Scales
    ) -> None:
        self._parser, self._series, self._given = parser, series, given
        self.is_call, self._least = is_call, least_discount(years)
        self._bid, self._ask = (
            np.where(np.isinf(each), np.nan, each)
            for each in (parser.numbers("bid", 0), parser.numbers("ask", 0))
        )
        self._mid = np.where(
            self._ask > 0, 0.5 * np.nan_to_num(self._bid) + 0.5 * self._ask, np.nan
        )
        underlying = parser.numbers("underlying_price", 0)
        self._underlying = np.where(
            np.isfinite(underlying), underlying, parser.numbers("forward", 0)
        )

        if not any(self._nominees()):
            raise InvalidInputError(
                "no column holds prices or asks; name one in columns, as price:HEADING",
                field="columns",
            )

    def _nominees(self) -> Iterator[tuple[str, int]]:
        """A settlement or price, else the mid; a last trade, which may be stale, comes after."""
        for role in ("settlement", "price", "", "mid", "last"):
            count = self._parser.records.choices(role or "ask")
            yield from ((role, choice) for choice in range(count if role else min(count, 1)))

    def _staleness(self, stated: Floats) -> str:
        bid, ask = self._bid, self._ask
        live = self._parser.kept & (bid > 0) & (ask >= bid) & (stated > 0)
        room = 0.5 * (ask - bid) + 1e-9 * ask
        outside = np.count_nonzero(live & ((stated < bid - room) | (stated > ask + room)))
        if live.sum() >= LEAST_PAIRS and 2 * outside > live.sum():
            return f"{outside} of its {live.sum()} prices lie well outside their bids and asks"
        return ""

    def _read(self, strike_choice: int, role: str, choice: int) -> Reading:
        parser, kept = self._parser, self._parser.kept
        stated = parser.numbers(role, choice) if role else self._mid * np.nan
        # A zero beside a live bid stands for no price.
        is_mid = np.isnan(stated) | ((stated == 0) & (self._bid > 0) & (self._ask > 0))
        price, source = (
            np.where(is_mid, self._mid, stated),
            parser.records.source(role, choice) if role else MID,
        )
        strike = parser.numbers("strike", strike_choice) * (self._given.strike or 1.0)
        evidence = weigh(
            self._series[kept],
            strike[kept],
            self.is_call[kept],
            price[kept] * (self._given.price or 1.0),
        )
        found = Reading(strike_choice, role, choice, source, price, is_mid, evidence)
        own = (stated if role else price)[kept]
        if not (np.isfinite(own) & (own != 0)).any():
            found.fault = "it is all zeros or blanks"
        elif evidence.is_disordered:
            found.fault = f"only {evidence.right_way:.0%} of its steps in strike run the right way"
        elif role and parser.records.choices("ask") and not parser.records.is_named:
            found.fault = self._staleness(stated)
        if not found.fault:
            self._fit_scales(found, strike[kept])
        return found

    def _fit_scales(self, found: Reading, strike: Floats) -> None:
        evidence, underlying = found.evidence, self._underlying[self._parser.kept]
        level = (
            float(np.median(underlying[known]))
            if (known := np.isfinite(underlying)).any()
            else math.nan
        )
        strike = strike[np.isfinite(strike)]
        # How many times the underlying the strikes are; unknown for spreads, which straddle zero.
        ratio = (
            float(np.median(strike)) / level
            if level > 0 and len(strike) and strike.min() > 0
            else math.nan
        )
        if not evidence.scatter < 0.25:
            if evidence.steps >= LEAST_STEPS / 2 and evidence.steepest > 3:
                found.misfit = (
                    f"its prices change {evidence.steepest:.3g} times as fast as the strikes"
                )
            elif ratio > 50 and len(strike) >= LEAST_PAIRS:
                found.misfit = f"the strikes are about {ratio:.3g} times the underlying's price"
            elif (
                evidence.steps >= LEAST_STEPS
                and evidence.steepest < 0.002
                and np.nanmax(found.price[self._parser.kept]) > 5
            ):
                found.misfit = (
                    f"its prices change only {evidence.steepest:.2g} times as fast as the strikes"
                )
        elif not self._least <= evidence.slope <= STEEPEST:
            found.misfit = (
                f"put-call parity has a slope of {evidence.slope:.4g}, where it should be near 1"
            )
            if self._given == (None, None):
                self._mend(found, level, ratio)

    def _mend(self, found: Reading, level: float, ratio: float) -> None:
        """Apply the scale that parity settles, if it settles one."""
        slope, power = found.evidence.slope, _power_of_ten(found.evidence.slope, self._least)
        strikes_fit = 0.2 < ratio < 5
        if abs(found.evidence.level - 1) < 0.06 and slope < 1 and not ratio > 5:
            # Call less put is 1 at a strike of 0 when prices are in units of the underlying.
            if not (strikes_fit and abs(slope * level - 1) < 0.15):
                found.misfit += ", as if prices were in coins or other units of the underlying"
                return
            found.price_scale, change = (
                self._underlying,
                "prices were taken to be in units of the underlying, and multiplied by its price",
            )
        elif power is None or found.evidence.scatter > 0.1:
            return
        elif strikes_fit or (slope > 1 and not 0.2 < ratio / power < 5):
            found.price_scale, change = power, f"prices were multiplied by {power:g}"
        else:
            found.strike_scale, change = 1 / power, f"strikes were multiplied by {1 / power:g}"
        found.warnings.append(
            f"As written, {found.misfit}; so {change}. Give strike_scale or price_scale to decide "
            "otherwise."
        )
        found.misfit = ""

    def orient(self) -> str:
        """Settle which of 1 and 0 is the call, by the way that prices run; and say which."""
        evidence = max(
            (self._read(0, *each).evidence for each in self._nominees()),
            key=lambda each: (each.steps > 1) * abs(each.right_way - 0.5),
        )
        if evidence.steps < 2 or 0.25 < evidence.right_way < 0.75:
            raise InvalidInputError(
                "the type column holds 1 and 0, and the prices do not show which is the call; "
                "write call and put, or name another in columns",
                field="columns",
            )
        self.is_call = self.is_call == (evidence.right_way > 0.5)
        return f"; {int(evidence.right_way > 0.5)} is a call, as those prices fall with the strike"

    def choose(self) -> Reading:
        """The first reading that the numbers do not refute; one that needs no scale comes first."""
        tried: list[Reading] = []
        for strike_choice in range(max(self._parser.records.choices("strike"), 1)):
            for role, choice in self._nominees():
                tried.append(found := self._read(strike_choice, role, choice))
                # After a reading that needs a scale, another must be confirmed and not just
                # unrefuted.
                is_rivalled = any(
                    not each.fault and each.evidence.scatter < 0.25 for each in tried[:-1]
                )
                if not (found.fault or found.misfit or found.warnings) and (
                    found.evidence.scatter < 0.25 or not is_rivalled
                ):
                    return self._explained(found, tried)
        sound = [each for each in tried if not each.fault]
        if mended := [each for each in sound if each.warnings]:
            return self._explained(mended[0], tried)
        if sound and self._given != (None, None):
            sound[0].warnings.append(f"With the scales that were given, {sound[0].misfit}.")
            return self._explained(sound[0], tried)
        if sound:
            raise InvalidInputError(
                f"strikes and prices are not in one unit: with {sound[0].source} as the price, "
                f"{sound[0].misfit}. Give price_scale or strike_scale (1 keeps them as they are), "
                "or name other columns in columns",
                field="price_scale",
            )
        if self._parser.records.is_named or not any(each.evidence.steps for each in tried):
            tried[0].warnings.append(
                f"{tried[0].source} is doubtful as the price: {tried[0].fault}."
            )
            return tried[0]
        faults = "; ".join(dict.fromkeys(f"{each.source}: {each.fault}" for each in tried))
        swapped = ". Are calls and puts swapped?" if tried[0].evidence.right_way < 0.2 else "."
        raise InvalidInputError(
            f"no column behaves as option prices do ({faults}){swapped} Name one in columns, as "
            "price:HEADING",
            field="columns",
        )

    def _explained(self, found: Reading, tried: list[Reading]) -> Reading:
        if found.strike_choice:
            sources = [
                self._parser.records.source("strike", each) for each in (found.strike_choice, 0)
            ]
            found.warnings.append(
                "The strike is {}, which is in the prices' units; {} is not.".format(*sources)
            )
        for each in tried:
            if each is found:
                break
            if each.strike_choice == found.strike_choice:
                reason = each.fault or each.misfit or "it is not in the strikes' units"
                found.warnings.append(
                    f"The price is {found.source} and not {each.source}: {reason}."
                )
        return found

    def halved(self, found: Reading) -> list[str]:
        """A warning, if a missing bid has halved prices that are far from zero."""
        kept, bid, ask = self._parser.kept, self._bid, self._ask
        spreads, asks = (ask - bid)[kept & (bid > 0) & (ask > bid)], ask[kept & (ask > 0)]
        usual = 5 * np.median(spreads) if len(spreads) else 0.02 * asks.max(initial=0)
        rows = np.flatnonzero(
            kept
            & found.is_mid
            & ~(bid > 0)
            & (ask > max(usual, 0.02 * np.median(asks) if len(asks) else 0))
        )
        lines = ", ".join(map(str, dict.fromkeys(self._parser.lines[rows[:10]].tolist())))
        text = (
            f"{len(rows)} quotes have no bid but an ask far from zero, so their price is half the "
            f"ask and may be much too low (lines {lines}{', …' * (len(rows) > 10)})."
        )
        return [text] if len(rows) else []
