"""Quotes made ready for a fit: one out-of-the-money time value at each strike of each expiry.

Every fit starts here, so all of them leave out the same quotes. The steps are to take out any early
exercise premium, screen the quotes, find each expiry's forward by parity, and select its quotes.
After the fit, `PreparedQuotes.judged` compares its prices with the quotes as they were given.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pricing.core.columns import require_parameter
from pricing.core.errors import InvalidInputError
from pricing.core.options import Exercise, Options
from pricing.core.warnings import ResultWarning
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.spline import Spline
from pricing.numerics.arrays import Bytes, Floats, Indices
from pricing.quotes.early_exercise import QuotedOptions, without_premium
from pricing.quotes.exclusions import Exclusion
from pricing.quotes.forwards import fallback_rate, parities, parity_warnings
from pricing.quotes.parity import Parity, parity
from pricing.quotes.quotes import Quotes
from pricing.quotes.selection import Selection
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import root_mean_square
from pricing.vanilla.implied_vols import implied_vol

# This keeps the scales that a fit divides by clear of underflow.
SMALLEST_SCALE = 1e-50
# A standard deviation below this share of the forward is floating-point error.
SMALLEST_RELATIVE_DEVIATION = 1e-12
# A fit is poor if its error is over this share of the at-the-money price.
POOR_FIT = 0.15
# Quotes with no tick or spread count as fitted within this share of the at-the-money price.
EXACT_FIT = 1e-7
# A quote is missed if its error is over this many half-ticks or half-spreads; or, if it has
# neither, over this share of the at-the-money price.
MISSED_NOISE_MULTIPLE = 6.0
MISSED_SHARE = 0.02
# The model that values early exercise, by the model to be fitted. For others, the quotes decide.
PREMIUM_MODELS: dict[type[Model] | None, Model] = {
    Bachelier: Bachelier(),
    Spline: Bachelier(),
    Black: Black(),
}
# What can be wrong with an expiry, by the cause of its warning.
EXPIRY_WARNINGS = {
    "no_forward": "The quotes at {subjects} are left out: no call-put pair gives a forward.",
    "no_time_value": "The quotes at {subjects} are left out: no usable one has any time value.",
    "gross_arbitrage": (
        "The quotes at {subjects} hold gross arbitrage that no few outliers explain; check the "
        "prices' units, the option types and the forward."
    ),
}


class FittedTerms(NamedTuple):
    """Every quote of the fitted expiries, used or not, with the terms of its expiry."""

    rows: Indices
    slice_number: Indices
    forward: Floats
    discount_factor: Floats


def _has_time_value(quoted: Slice) -> bool:
    if not len(quoted.smile.strike):
        return False
    return quoted.deviation > SMALLEST_SCALE + SMALLEST_RELATIVE_DEVIATION * abs(quoted.forward)


class PreparedQuotes:
    """The slices of a set of quotes, with the reason for every quote that is not in one."""

    given: Quotes
    quotes: Quotes
    """The given quotes, less any early exercise premium."""
    premium_model: Model | None
    """The model that valued that premium, if there was one."""
    slices: list[Slice]
    """The expiries that can be fitted, in rising order."""
    reasons: Bytes
    """The `Exclusion` of each quote."""
    warnings: list[ResultWarning]

    def __init__(
        self, quotes: Quotes, moneyness_limit: float | None, kind: type[Model] | None = None
    ) -> None:
        """`kind` is the model to be fitted, whose way of valuing early exercise is then used."""
        if moneyness_limit is not None:
            require_parameter("moneyness_limit", moneyness_limit, moneyness_limit > 0, "above 0")
        self.given = quotes
        self.quotes, self.premium_model = without_premium(quotes, PREMIUM_MODELS.get(kind))
        self.reasons, rows_by_expiry = self.quotes.screened()
        self.slices = []
        self.warnings = list(self.quotes.warnings)
        self._expiries_by_cause: defaultdict[str, list[float]] = defaultdict(list)
        self._warn_of_repeats()
        rows_by_expiry = [rows for rows in rows_by_expiry if len(rows)]
        for rows, terms in zip(rows_by_expiry, self._find_terms(rows_by_expiry), strict=True):
            if terms.is_determined:
                self._add_slice(Selection(self.quotes, rows, terms, moneyness_limit or math.inf))
                continue
            self.reasons[rows] = terms.exclusion
            if not terms.is_broken:
                self._expiries_by_cause["no_forward"].append(float(quotes.expiry[rows[0]]))
        self._warn_of_expiries()
        self._warn_of_outliers()

    def _find_terms(self, rows_by_expiry: list[Indices]) -> list[Parity]:
        """Each expiry's forward and discount factor, at the others' rate if it gives none."""
        quotes = self.quotes
        expiries = [float(quotes.expiry[rows[0]]) for rows in rows_by_expiry]
        results = parities(quotes, rows_by_expiry)
        self.warnings += parity_warnings(quotes, expiries, results)
        fallback = fallback_rate(expiries, results)
        at_fallback_rate = []
        for place, expiry in enumerate(expiries):
            if expiry not in fallback.discount_factors:
                continue
            discount_factor = fallback.discount_factors[expiry]
            results[place] = parity(quotes, rows_by_expiry[place], discount_factor)
            if results[place].is_determined:
                at_fallback_rate.append(expiry)
        self.warnings += fallback.warnings(quotes.expiry_names.in_brief(at_fallback_rate))
        return results

    def _add_slice(self, selection: Selection) -> None:
        expiry = selection.candidates.expiry
        if _has_time_value(selection.used):
            arbitrage_remains = selection.drop_outliers()
            if arbitrage_remains:
                self._expiries_by_cause["gross_arbitrage"].append(expiry)
        used = selection.used
        self.reasons[selection.candidates.rows] = selection.reasons
        if not _has_time_value(used):
            self.reasons[used.rows] = Exclusion.NO_TIME_VALUE
            self._expiries_by_cause["no_time_value"].append(expiry)
            return
        self.slices.append(used)

    def _warn_of_repeats(self) -> None:
        repeats = np.count_nonzero(self.reasons == Exclusion.DUPLICATE)
        if repeats:
            text = (
                f"{repeats} quotes repeat another's strike and price, and count once. If they are "
                "a second product, fit one product at a time."
            )
            self.warnings.append(ResultWarning("repeated_quotes", text, "strike"))

    def _warn_of_expiries(self) -> None:
        for cause, expiries in self._expiries_by_cause.items():
            names = self.quotes.expiry_names.in_brief(expiries)
            self.warnings.append(ResultWarning(cause, EXPIRY_WARNINGS[cause], subjects=names))

    def _warn_of_outliers(self) -> None:
        rows = np.flatnonzero(self.reasons == Exclusion.OUTLIER).tolist()
        if rows:
            names = [f"{self.quotes.option_name(row)} (row {row})" for row in rows]
            text = "Left out as mistyped or stale: {subjects}."
            self.warnings.append(ResultWarning("outliers", text, "price", names))

    def require_quotes(self, needed: int, free: Sequence[str] = ()) -> None:
        """Refuse too few quotes. `free` names parameters that could be held, likeliest first."""
        usable = int(np.count_nonzero(self.reasons == Exclusion.USED))
        shortfall = needed - usable
        if shortfall <= 0:
            return
        message = f"this fit needs usable quotes at {needed} or more strikes, and has {usable}"
        counts = Counter(Exclusion(number) for number in self.reasons[self.reasons > 0])
        if counts:
            left_out = ", ".join(f"{count} {reason.code}" for reason, count in counts.items())
            message += f" (left out: {left_out})"
        if Exclusion.NO_FORWARD in counts:
            message += "; give forward, or a call and a put at one strike"
        if usable and shortfall <= len(free):
            message += f"; or hold {' and '.join(free[:shortfall])}, by giving it in model"
        raise InvalidInputError(message, field="price")

    def leave_out_strikes_below(self, floor: float) -> None:
        """Leave out the strikes that a price which stays above `floor` cannot reach."""
        for place, quoted in enumerate(self.slices):
            if quoted.forward <= floor:
                raise InvalidInputError(
                    f"the forward, {quoted.forward:g}, is not above {floor:g}, the lowest price "
                    "that this model allows; use bachelier, arcsinh, nsvh or sabr at beta 0, or a "
                    "larger shift",
                    field="model",
                )
            self.reasons[quoted.rows[quoted.strike <= floor]] = Exclusion.OUTSIDE_MODEL_DOMAIN
            self.slices[place] = quoted.keeping(quoted.strike > floor)
            if not _has_time_value(self.slices[place]):
                raise InvalidInputError(
                    "no quote inside the model's domain has time value", field="price"
                )

    @cached_property
    def terms(self) -> FittedTerms:
        expiries = np.array([quoted.expiry for quoted in self.slices])
        forwards = np.array([quoted.forward for quoted in self.slices])
        discount_factors = np.array([quoted.discount_factor for quoted in self.slices])
        rows = np.flatnonzero(np.isin(self.quotes.expiry, expiries))
        number = np.searchsorted(expiries, self.quotes.expiry[rows])
        return FittedTerms(rows, number, forwards[number], discount_factors[number])

    def _quoted_options(self) -> QuotedOptions:
        terms = self.terms
        return QuotedOptions(self.given, terms.rows, terms.forward, terms.discount_factor)

    def options(self, exercise: Exercise = "european") -> Options:
        """The option of every quote of the fitted expiries, used or not."""
        return self._quoted_options().options(exercise)

    def by_quote(self, values: Floats) -> Floats:
        """Values of `options`, in the rows of the quotes. Expiries that are left out get NaN."""
        by_row = np.full(len(self.quotes), np.nan)
        by_row[self.terms.rows] = values
        return by_row

    def _with_premium(self, european: Floats) -> Floats:
        """Prices of `options`, with any early exercise premium put back."""
        if self.premium_model is None:
            return european
        american, _ = self._quoted_options().restated(self.premium_model, european, to="american")
        return np.where(np.isnan(american), european, american)

    def judged(self, european: Floats) -> "Judgement":
        """How fitted prices of `options` compare with the quotes, in the form that those have."""
        given = self.given
        fitted_vol = None
        if given.vol_model is not None:
            implied = implied_vol(given.vol_model, self.options(), price=european)
            fitted_vol = self.by_quote(implied.vol)
        fitted_price = self.by_quote(self._with_premium(european))
        errors_by_slice = []
        tolerances = []
        for quoted in self.slices:
            errors_by_slice.append(fitted_price[quoted.rows] - given.price[quoted.rows])
            tolerances.append(given.noise(quoted.rows) + EXACT_FIT * quoted.atm_value)
        errors = np.concatenate(errors_by_slice)
        return Judgement(
            fitted_price=fitted_price,
            fitted_vol=fitted_vol,
            rmse=root_mean_square(errors),
            slice_rmse=np.array(list(map(root_mean_square, errors_by_slice))),
            inside=float(np.mean(np.abs(errors) <= np.concatenate(tolerances))),
        )


class Judgement(NamedTuple):
    """How well a fit prices its quotes. `PricedFit` describes the fields that it shares."""

    fitted_price: Floats
    fitted_vol: Floats | None
    rmse: float
    slice_rmse: Floats
    """The error of each slice, in price units."""
    inside: float

    def missed_quote_warnings(self, prepared: PreparedQuotes) -> list[ResultWarning]:
        """For a fit that should meet every quote: the used ones that it misses, worst first."""
        given = prepared.given
        misses: list[tuple[float, str]] = []
        for quoted in prepared.slices:
            noise = given.noise(quoted.rows)
            atm_price = quoted.atm_value * quoted.discount_factor
            allowance = np.maximum(MISSED_NOISE_MULTIPLE * noise, MISSED_SHARE * atm_price)
            errors = np.abs(self.fitted_price[quoted.rows] - given.price[quoted.rows])
            for place in np.flatnonzero(errors > allowance):
                row = int(quoted.rows[place])
                name = f"{given.option_name(row)} at {quoted.name} (row {row})"
                misses.append((errors[place] / allowance[place], name))
        if not misses:
            return []
        names = [name for _, name in sorted(misses, reverse=True)]
        text = (
            "These quotes are used, but the fit misses them by over three ticks or spreads, and "
            "by over 2% of the at-the-money price: {subjects}."
        )
        return [ResultWarning("missed_quotes", text, "price", names)]

    def fields(self, prepared: PreparedQuotes, warnings: list[ResultWarning]) -> dict[str, Any]:
        """The fields of a `PricedFit`. The fit's own `warnings` follow those of its quotes."""
        warnings = prepared.warnings + warnings
        atm_prices = [quoted.atm_value * quoted.discount_factor for quoted in prepared.slices]
        atm_price = np.mean(atm_prices)
        if self.rmse > POOR_FIT * atm_price:
            share = self.rmse / atm_price
            text = f"The fit is poor: its error is {share:.0%} of the at-the-money price."
            warnings.append(ResultWarning("poor_fit", text, "model"))
        return {
            "fitted_price": self.fitted_price,
            "fitted_vol": self.fitted_vol,
            "rmse": self.rmse,
            "inside": self.inside,
            "exclusion_number": prepared.reasons,
            "warnings": warnings,
        }


def one_expiry(
    quotes: Quotes, moneyness_limit: float | None, needed: int, kind: type[Model] | None = None
) -> PreparedQuotes:
    """Prepare the quotes for a fit that takes one expiry, with `needed` or more usable strikes."""
    expiries = quotes.live_expiries()
    if len(expiries) > 1:
        raise InvalidInputError(
            f"this fit takes one expiry, and the quotes have {len(expiries)}; send "
            "one at a time, or calibrate a surface",
            field="expiry",
        )
    prepared = PreparedQuotes(quotes, moneyness_limit, kind)
    prepared.require_quotes(needed)
    return prepared
