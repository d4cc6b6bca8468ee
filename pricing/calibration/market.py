"""Quotes made ready for a fit: one out-of-the-money time value at each strike of each expiry."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pricing.calibration.forwards import listed, loans, parities, parity_warnings
from pricing.calibration.parity import parity
from pricing.calibration.quotes import Exclusion, Quotes
from pricing.calibration.selection import Selection
from pricing.calibration.slices import Slice
from pricing.numerics.arrays import Indices
from pricing.terms.columns import require_parameter
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options

# Keeps the scales that a fit divides by clear of underflow.
SMALLEST_SCALE = 1e-50
POOR_FIT = 0.15


def _has_time_value(part: Slice) -> bool:
    return bool(len(part.smile[0])) and part.deviation > SMALLEST_SCALE + 1e-12 * abs(part.forward)


class Market:
    """The slices of a set of quotes, with the reason for every quote that is not in one."""

    def __init__(self, quotes: Quotes, moneyness_limit: float | None) -> None:
        if moneyness_limit is not None:
            require_parameter("moneyness_limit", moneyness_limit, moneyness_limit > 0, "above 0")
        self.quotes, self._limit = quotes, moneyness_limit or math.inf
        self.reasons, groups = quotes.screened()
        self.warnings = list(quotes.warnings)
        if repeats := np.count_nonzero(self.reasons == Exclusion.DUPLICATE):
            self.warnings.append(
                f"{repeats} quotes repeat another's strike and price, and count once. If they are "
                "a second product, fit one product at a time."
            )
        self.slices: list[Slice] = []
        groups = [rows for rows in groups if len(rows)]
        expiries = [float(quotes.expiry[rows[0]]) for rows in groups]
        results = parities(quotes, groups)
        self.warnings += parity_warnings(expiries, results)
        borrowed = loans(expiries, results)
        for rows, expiry, result in zip(groups, expiries, results, strict=True):
            if loan := borrowed.get(expiry):
                result = parity(quotes, rows, loan.discount_factor)
                self.warnings += [loan.warning] * result.found
            if result.found:
                self._add_slice(Selection(quotes, rows, result, self._limit))
            else:
                self.reasons[rows] = result.exclusion
                if result.broken_slope is None:
                    self._warn(expiry, "is left out: it has no call-put pair to give a forward")
        if len(outliers := np.flatnonzero(self.reasons == Exclusion.OUTLIER)):
            named = [
                f"the {quotes.strike[row]:g} {'call' if quotes.is_call[row] else 'put'} (row {row})"
                for row in outliers
            ]
            self.warnings.append(f"Left out as mistyped or stale: {listed(named)}.")

    def _warn(self, expiry: float, text: str) -> None:
        self.warnings.append(f"The expiry at {expiry:.4g} years {text}.")

    def _add_slice(self, quoted: Selection) -> None:
        expiry = quoted.every.expiry
        if _has_time_value(quoted.used) and quoted.drop_outliers():
            self._warn(
                expiry,
                "holds gross arbitrage that no few outliers explain; check the prices' units, the "
                "option types and the forward",
            )
        found = quoted.used
        self.reasons[quoted.every.rows] = quoted.reasons
        if _has_time_value(found):
            self.slices.append(found)
            if not found.smile[0][0] <= found.forward <= found.smile[0][-1]:
                self._warn(expiry, "has quotes on one side of its forward only")
        else:
            self.reasons[found.rows] = Exclusion.NO_TIME_VALUE
            self._warn(expiry, "is left out: none of its usable quotes has any time value")

    def require_quotes(self, needed: int, free: Sequence[str] = ()) -> None:
        """Refuse too few quotes. `free` names the parameters to hold, likeliest first."""
        usable = int(np.count_nonzero(self.reasons == 0))
        if usable >= needed:
            return
        counts = Counter(Exclusion(number).code for number in self.reasons[self.reasons > 0])
        left_out = ", ".join(f"{count} {code}" for code, count in counts.items())
        mend = "; give forward, or a call and a put at one strike" if "no_forward" in counts else ""
        if usable and needed - usable <= len(free):
            mend += f"; or hold {' and '.join(free[: needed - usable])}, by giving it in model"
        raise InvalidInputError(
            f"this fit needs usable quotes at {needed} or more strikes, and has {usable}"
            + (f" (left out: {left_out})" if counts else "")
            + mend,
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


def poor_fit(rmse: float, slices: list[Slice]) -> list[str]:
    usual = sum(part.atm_value * part.discount_factor for part in slices) / len(slices)
    if rmse <= POOR_FIT * usual:
        return []
    return [f"The fit is poor: its error is {rmse / usual:.0%} of the at-the-money price."]
