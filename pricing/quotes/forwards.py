"""Put-call parity across all the expiries of a set of quotes.

Each expiry is fitted alone, in `parity`. This module refuses quotes that mostly break parity, warns
of doubtful expiries, and supplies a rate to those that have too few pairs to give their own. It is
stage 1 of Baviera and Massaria's cascade, made robust to stale quotes.
"""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from pricing.core.errors import InvalidInputError
from pricing.core.warnings import ResultWarning, merged
from pricing.numerics.arrays import Indices
from pricing.quotes.parity import Parity, parity
from pricing.quotes.quotes import Quotes

LOWEST_PLAUSIBLE_RATE = -0.02
HIGHEST_PLAUSIBLE_RATE = 0.25
LARGEST_RATE_ERROR = 0.01
# A wild rate from short expiries must not give a long one an absurd discount factor.
LOWEST_LOG_DISCOUNT = -4.0
HIGHEST_LOG_DISCOUNT = 0.5


def _likely_mistake(broken_slope: float) -> str:
    if broken_slope < 0:
        return "Calls and puts may be the wrong way round"
    return "Prices and strikes may be in different units (a swaption's prices need annuity)"


def parities(quotes: Quotes, rows_by_expiry: list[Indices]) -> list[Parity]:
    """Each expiry's parity. If most of the pairs plainly break it, the quotes are refused."""
    results = [parity(quotes, rows) for rows in rows_by_expiry]
    paired_quotes = sum(result.pairs.size for result in results)
    broken_quotes = sum(result.pairs.size for result in results if result.is_broken)
    if 2 * broken_quotes > paired_quotes:
        slope = statistics.median_high(
            result.broken_slope for result in results if result.broken_slope is not None
        )
        raise InvalidInputError(
            f"the quotes break parity: call − put falls by {slope:.4g} for each unit of strike, "
            f"where put-call parity needs the discount factor. {_likely_mistake(slope)}",
            field="price",
        )
    return results


def _broken_parity(name: str, slope: float) -> ResultWarning:
    text = (
        "An expiry is left out if call − put does not fall by the discount factor for each unit "
        f"of strike, as put-call parity needs: {{subjects}}. {_likely_mistake(slope)}."
    )
    return ResultWarning("parity_broken", text, "price", [f"{name} (it falls by {slope:.4g})"])


def _contradicted_terms(name: str, forward: float, discount_factor: float) -> ResultWarning:
    text = "The terms given disagree with put-call parity, which has {subjects}."
    subject = f"a forward of {forward:.6g} and a discount factor of {discount_factor:.4g} at {name}"
    return ResultWarning("terms_contradict_parity", text, subjects=[subject])


def _doubtful_rate(name: str, expiry: float, result: Parity) -> ResultWarning | None:
    """A warning, if the rate came from parity and is implausible or badly determined."""
    if not (result.is_determined and result.discount_error):
        return None
    rate = -math.log(result.discount_factor) / expiry
    error = result.discount_error / result.discount_factor / expiry
    is_plausible = LOWEST_PLAUSIBLE_RATE <= rate <= HIGHEST_PLAUSIBLE_RATE
    if is_plausible and not error > LARGEST_RATE_ERROR:
        return None
    text = (
        "Parity gives a rate that is implausible or badly determined: {subjects}. "
        "Stale quotes and early exercise both bend parity; give rate, or exercise american."
    )
    return ResultWarning("doubtful_rate", text, "rate", [f"{rate:.1%} ± {error:.1%} at {name}"])


def parity_warnings(
    quotes: Quotes, expiries: Sequence[float], results: list[Parity]
) -> list[ResultWarning]:
    """What is doubtful about the parity of these expiries, in one warning for each cause."""
    term_warnings = []
    rate_warnings = []
    for expiry, result in zip(expiries, results, strict=True):
        name = quotes.expiry_name(expiry)
        if result.broken_slope is not None:
            term_warnings.append(_broken_parity(name, result.broken_slope))
        if result.implied_terms is not None:
            term_warnings.append(_contradicted_terms(name, *result.implied_terms))
        rate_warning = _doubtful_rate(name, expiry, result)
        if rate_warning is not None:
            rate_warnings.append(rate_warning)
    return merged(term_warnings + rate_warnings)


class FallbackRate(NamedTuple):
    """The discounting of the expiries that have too few call-put pairs to give their own."""

    median_rate: float | None
    """That of the other expiries. If none has a rate, nothing is discounted."""
    discount_factors: dict[float, float]
    """By expiry in years, for those that need one."""

    def warnings(self, expiry_names: Sequence[str]) -> list[ResultWarning]:
        """For expiries that were fitted at this rate. To borrow the others' is ordinary."""
        if self.median_rate is not None or not expiry_names:
            return []
        text = (
            "At {subjects} no rate is given, and too few sound call-put pairs imply one, so "
            "nothing is discounted."
        )
        return [ResultWarning("fallback_rate", text, "rate", expiry_names)]


def fallback_rate(expiries: Sequence[float], results: list[Parity]) -> FallbackRate:
    """The discounting for those of the expiries whose parity gave none."""
    rates = []
    without_rate = []
    for expiry, result in zip(expiries, results, strict=True):
        if result.discount_factor > 0:
            rates.append(-math.log(result.discount_factor) / expiry)
        elif math.isnan(result.discount_factor) and not result.is_broken:
            without_rate.append(expiry)
    median_rate = statistics.median(rates) if rates else None
    discount_factors = {}
    for expiry in without_rate:
        log_discount = -(median_rate or 0.0) * expiry
        log_discount = min(max(log_discount, LOWEST_LOG_DISCOUNT), HIGHEST_LOG_DISCOUNT)
        discount_factors[expiry] = math.exp(log_discount)
    return FallbackRate(median_rate, discount_factors)


def fallback_rate_of(quotes: Quotes) -> FallbackRate:
    """The same from a whole chain, for callers that go on to fit one expiry at a time."""
    results = parities(quotes, quotes.screened().rows_by_expiry)
    return fallback_rate(quotes.live_expiries().tolist(), results)
