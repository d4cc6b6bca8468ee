"""Quotes made ready for a fit: one out-of-the-money time value at each strike of each expiry."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.early_exercise import restated, terms_of, without_premium
from pricing.quotes.forwards import listed, loans, parities, parity_warnings
from pricing.quotes.parity import parity
from pricing.quotes.quotes import Exclusion, Quotes
from pricing.quotes.selection import Selection
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import root_mean_square
from pricing.terms.columns import require_parameter
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Exercise, Options
from pricing.vanilla.implied_vols import implied_vol

# Keeps the scales that a fit divides by clear of underflow.
SMALLEST_SCALE = 1e-50
POOR_FIT = 0.15
PREMIUM_MODELS: dict[type[Model] | None, Model] = {
    Bachelier: Bachelier(),
    Spline: Bachelier(),
    Black: Black(),
}


def _has_time_value(part: Slice) -> bool:
    return bool(len(part.smile[0])) and part.deviation > SMALLEST_SCALE + 1e-12 * abs(part.forward)


class PreparedQuotes:
    """The slices of a set of quotes, with the reason for every quote that is not in one."""

    def __init__(
        self, quotes: Quotes, moneyness_limit: float | None, kind: type[Model] | None = None
    ) -> None:
        """`kind` is the model to be fitted, whose way of valuing early exercise is then used."""
        if moneyness_limit is not None:
            require_parameter("moneyness_limit", moneyness_limit, moneyness_limit > 0, "above 0")
        self.given = quotes
        quotes, self.premium_model = without_premium(quotes, PREMIUM_MODELS.get(kind))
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

    def above(self, floor: float) -> None:
        """Leave out the strikes that a price which stays above `floor` cannot reach."""
        for place, part in enumerate(self.slices):
            if part.forward <= floor:
                raise InvalidInputError(
                    f"the forward, {part.forward:g}, is not above {floor:g}, the lowest price that "
                    "this model allows; use bachelier, arcsinh, nsvh or sabr at beta 0, or a "
                    "larger shift",
                    field="model",
                )
            self.reasons[part.rows[part.strike <= floor]] = Exclusion.OUTSIDE_MODEL_DOMAIN
            self.slices[place] = part.keeping(part.strike > floor)
            if not _has_time_value(self.slices[place]):
                raise InvalidInputError(
                    "no quote inside the model's domain has time value", field="price"
                )

    @cached_property
    def terms(self) -> tuple[Indices, Indices, Floats, Floats]:
        """Every quote of a fitted expiry, used or not: its row, slice, forward and discount."""
        expiry, forward, discount = np.array(
            [(s.expiry, s.forward, s.discount_factor) for s in self.slices]
        ).T
        rows = np.flatnonzero(np.isin(self.quotes.expiry, expiry))
        place = np.searchsorted(expiry, self.quotes.expiry[rows])
        return rows, place, forward[place], discount[place]

    def options(self, exercise: Exercise = "european") -> Options:
        rows, _, forward, discount = self.terms
        return terms_of(self.quotes, rows, forward, discount, exercise)

    def by_quote(self, values: Floats) -> Floats:
        """Values of `options`, in the rows of the quotes."""
        found = np.full(len(self.quotes), np.nan)
        found[self.terms[0]] = values
        return found

    def judged(self, european: Floats) -> "Judgement":
        """How fitted prices of `options` compare with the quotes, in the form that those have."""
        (rows, _, *terms), given, vols = self.terms, self.given, None
        if given.vol_model is not None:
            vols = self.by_quote(implied_vol(given.vol_model, self.options(), price=european).vol)
        if self.premium_model is not None:
            american, _ = restated(
                self.premium_model, given, rows, (terms[0], terms[1]), european, "american"
            )
            european = np.where(np.isnan(american), european, american)
        fitted = self.by_quote(european)
        misses = [fitted[part.rows] - given.price[part.rows] for part in self.slices]
        room = [given.noise(part.rows) + 1e-7 * part.atm_value for part in self.slices]
        every = np.concatenate(misses)
        inside = float(np.mean(np.abs(every) <= np.concatenate(room)))
        return Judgement(
            fitted,
            vols,
            root_mean_square(every),
            np.array(list(map(root_mean_square, misses))),
            inside,
        )


class Judgement(NamedTuple):
    fitted_price: Floats
    fitted_vol: Floats | None
    rmse: float
    slice_rmse: Floats
    inside: float

    def fields(self, market: PreparedQuotes, warnings: list[str]) -> dict[str, Any]:
        """Those of a `PricedFit`."""
        usual = np.mean([part.atm_value * part.discount_factor for part in market.slices])
        poor = f"The fit is poor: its error is {self.rmse / usual:.0%} of the at-the-money price."
        found = {name: each for name, each in self._asdict().items() if name != "slice_rmse"}
        warnings = market.warnings + warnings + [poor] * bool(self.rmse > POOR_FIT * usual)
        return found | {"exclusion_number": market.reasons, "warnings": warnings}


def one_expiry(
    quotes: Quotes, moneyness_limit: float | None, needed: int, kind: type[Model] | None = None
) -> PreparedQuotes:
    live = quotes.expiry[quotes.expiry > 0]
    if len(live) and live.min() != live.max():
        raise InvalidInputError(
            f"this fit takes one expiry, and the quotes have {len(quotes.live_expiries())}; send "
            "one at a time, or calibrate a surface",
            field="expiry",
        )
    market = PreparedQuotes(quotes, moneyness_limit, kind)
    market.require_quotes(needed)
    return market
