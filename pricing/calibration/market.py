"""Quotes made ready for a fit: one out-of-the-money time value at each strike of each expiry."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.calibration.forwards import parity, typical_rate
from pricing.calibration.quotes import Exclusion, Quotes
from pricing.columns import require_parameter
from pricing.errors import InvalidInputError
from pricing.inversion import time_values
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.options import Options

# Keeps the scales that a fit divides by clear of underflow.
SMALLEST_SCALE = 1e-50


@dataclass(frozen=True)
class Slice:
    """One expiry's usable quotes, by rising strike."""

    expiry: float
    forward: float
    discount_factor: float
    rows: Indices
    strike: Floats
    time_value: Floats
    """Undiscounted."""
    weight: Floats

    @cached_property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        """Forward, strike and expiry, as a model takes them."""
        return (
            np.full(len(self.rows), self.forward),
            self.strike,
            np.full(len(self.rows), self.expiry),
        )

    @cached_property
    def smile(self) -> tuple[Floats, Floats]:
        """The strikes that have time value, and their normal vols."""
        vols = normal_vol(*self.terms, self.time_value)
        return self.strike[vols > 0], vols[vols > 0]

    @cached_property
    def atm_vol(self) -> float:
        """The normal vol at the forward, from a cubic through the two quotes on each side."""
        strike, vols = self.smile
        straight = float(np.interp(self.forward, strike, vols))
        above = int(np.searchsorted(strike, self.forward))
        if not 0 < above < len(strike):
            return straight
        near = slice(max(above - 2, 0), above + 2)
        offsets, curved = (strike[near] - self.forward).tolist(), 0.0
        for own, vol in zip(offsets, vols[near].tolist(), strict=True):
            curved += vol * math.prod(other / (other - own) for other in offsets if other != own)
        # Between uneven strikes a cubic can swing.
        return curved if abs(curved / straight - 1) < 0.05 else straight

    @property
    def deviation(self) -> float:
        return self.atm_vol * math.sqrt(self.expiry)

    def keeping(self, kept: Flags) -> "Slice":
        columns = {
            name: getattr(self, name)[kept] for name in ("rows", "strike", "time_value", "weight")
        }
        return replace(self, **columns)


class Market:
    """The slices of a set of quotes, with the reason for every quote that is not in one."""

    def __init__(self, quotes: Quotes, moneyness_limit: float | None) -> None:
        if moneyness_limit is not None:
            require_parameter("moneyness_limit", moneyness_limit, moneyness_limit > 0, "above 0")
        self.quotes, self._limit = quotes, moneyness_limit or math.inf
        self.reasons, groups = quotes.screened()
        self.warnings: list[str] = []
        if repeats := np.count_nonzero(self.reasons == Exclusion.DUPLICATE):
            self.warnings.append(
                f"{repeats} quotes repeat another's strike and price, and count once. If they are "
                "a second product, fit one product at a time."
            )
        self.slices: list[Slice] = []
        groups = [rows for rows in groups if len(rows)]
        expiries = [float(quotes.expiry[rows[0]]) for rows in groups]
        results = [parity(quotes, rows) for rows in groups]
        for rows, expiry, result in zip(groups, expiries, results, strict=True):
            if math.isnan(result.discount_factor):
                rate = typical_rate(
                    np.array(expiries), np.array([r.discount_factor for r in results])
                )
                result = parity(
                    quotes, rows, math.exp(min(max(-(rate or 0.0) * expiry, -4.0), 0.5))
                )
                if result.found:
                    source = (
                        "nothing is discounted"
                        if rate is None
                        else f"it takes the others' median rate, {rate:.2%}"
                    )
                    self._warn(expiry, f"has too few call-put pairs to give a rate, so {source}")
            if result.found:
                self._add_slice(rows, expiry, result.forward, result.discount_factor)
            else:
                self.reasons[rows] = Exclusion.NO_FORWARD
                self._warn(expiry, "is left out: it has no call-put pair to give a forward")

    def _warn(self, expiry: float, text: str) -> None:
        self.warnings.append(f"The expiry at {expiry:.4g} years {text}.")

    def _add_slice(self, rows: Indices, expiry: float, forward: float, discount: float) -> None:
        quotes = self.quotes
        strike, is_call = quotes.strike[rows], quotes.is_call[rows]
        options = Options(
            forward=forward, strike=strike, expiry=expiry, is_call=is_call, discount_factor=discount
        )
        value = time_values(options, quotes.price[rows], options.discount_factor)
        reasons = np.where(value < 0, Exclusion.BELOW_INTRINSIC.value, 0)
        twins = np.flatnonzero((strike[1:] == strike[:-1]) & (value[1:] >= 0) & (value[:-1] >= 0))
        reasons[twins + (strike[twins] < forward)] = Exclusion.IN_THE_MONEY
        reasons[np.abs(strike - forward) > self._limit] = Exclusion.BEYOND_MONEYNESS_LIMIT
        used = reasons == 0
        found = Slice(
            expiry,
            forward,
            discount,
            rows[used],
            strike[used],
            value[used],
            quotes.weight[rows[used]],
        )
        self.reasons[rows] = reasons
        if len(found.smile[0]) and found.deviation > SMALLEST_SCALE + 1e-12 * abs(forward):
            self.slices.append(found)
            if not found.smile[0][0] <= forward <= found.smile[0][-1]:
                self._warn(expiry, "has quotes on one side of its forward only")
        else:
            self.reasons[found.rows] = Exclusion.NO_TIME_VALUE
            self._warn(expiry, "is left out: none of its usable quotes has any time value")

    def require_quotes(self, needed: int) -> None:
        usable = int(np.count_nonzero(self.reasons == 0))
        if usable >= needed:
            return
        counts = Counter(Exclusion(number).code for number in self.reasons[self.reasons > 0])
        left_out = ", ".join(f"{count} {code}" for code, count in counts.items())
        mend = "; give forward, or a call and a put at one strike" if "no_forward" in counts else ""
        raise InvalidInputError(
            f"this fit needs usable quotes at {needed} or more strikes, and has {usable}"
            + (f" (left out: {left_out}){mend}" if counts else ""),
            field="price",
        )

    def priced_options(self, part: Slice) -> tuple[Indices, Options]:
        """Every quoted option of a slice's expiry, whether or not it was used."""
        rows = np.flatnonzero(self.quotes.expiry == part.expiry)
        return rows, Options(
            forward=part.forward,
            strike=self.quotes.strike[rows],
            expiry=part.expiry,
            is_call=self.quotes.is_call[rows],
            discount_factor=part.discount_factor,
        )


def one_expiry(quotes: Quotes, moneyness_limit: float | None, needed: int) -> tuple[Market, Slice]:
    live = quotes.expiry[quotes.expiry > 0]
    if len(live) and live.min() != live.max():
        raise InvalidInputError(
            f"this fit takes one expiry, and the quotes have {len(quotes.live_expiries())}; send "
            "one at a time, or calibrate a surface",
            field="expiry",
        )
    market = Market(quotes, moneyness_limit)
    market.require_quotes(needed)
    return market, market.slices[0]
