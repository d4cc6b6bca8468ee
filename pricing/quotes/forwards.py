"""Each expiry's forward and discount factor by put-call parity, and what is doubtful about them.

This is stage 1 of Baviera and Massaria's cascade, made robust to stale quotes.
"""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from pricing.numerics.arrays import Indices
from pricing.quotes.parity import Parity, parity
from pricing.quotes.quotes import Quotes
from pricing.terms.errors import InvalidInputError

PLAUSIBLE_RATE = -0.02, 0.25
LARGEST_RATE_ERROR = 0.01
MOST_LISTED = 5


def listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - MOST_LISTED:,} more" if len(items) > MOST_LISTED else ""
    return ", ".join(items[:MOST_LISTED]) + more


def _broken(slope: float) -> str:
    cause = (
        "Calls and puts may be the wrong way round"
        if slope < 0
        else "Prices and strikes may be in different units (a swaption's prices need annuity)"
    )
    return (
        f"call − put falls by {slope:.4g} for each unit of strike, where put-call parity needs the "
        f"discount factor. {cause}"
    )


def parities(quotes: Quotes, groups: list[Indices]) -> list[Parity]:
    """Each expiry's parity. If most of the pairs plainly break it, the quotes are refused."""
    results = [parity(quotes, rows) for rows in groups]
    broken = [each for each in results if each.broken_slope is not None]
    if 2 * sum(each.pairs.size for each in broken) > sum(each.pairs.size for each in results):
        slopes = sorted(each.broken_slope or 0.0 for each in broken)
        raise InvalidInputError(
            f"the quotes break parity: {_broken(slopes[len(slopes) // 2])}", field="price"
        )
    return results


def parity_warnings(expiries: Sequence[float], results: list[Parity]) -> list[str]:
    found, doubtful = [], []
    for expiry, each in zip(expiries, results, strict=True):
        place = f"the expiry at {expiry:.4g} years"
        if each.broken_slope is not None:
            found.append(f"The quotes of {place} are left out: {_broken(each.broken_slope)}.")
        if each.own_terms is not None:
            found.append(
                f"The terms given for {place} disagree with put-call parity, which has a forward "
                f"of {each.own_terms[0]:.6g} and a discount factor of {each.own_terms[1]:.4g}."
            )
        if each.found and each.discount_error:
            rate = -math.log(each.discount_factor) / expiry
            error = each.discount_error / each.discount_factor / expiry
            if error > LARGEST_RATE_ERROR or not PLAUSIBLE_RATE[0] <= rate <= PLAUSIBLE_RATE[1]:
                doubtful.append(f"{rate:.1%} ± {error:.1%} at {expiry:.4g} years")
    if doubtful:
        found.append(
            f"Parity gives a rate that is implausible or badly determined: {listed(doubtful)}. "
            "Stale quotes and early exercise both bend parity; give rate, or exercise american."
        )
    return found


class Loan(NamedTuple):
    """The discounting of an expiry that has too few pairs for its own."""

    discount_factor: float
    warning: str


def loans(expiries: Sequence[float], results: list[Parity]) -> dict[float, Loan]:
    """By expiry, for those that need one: the median rate of the others, or else none."""
    terms = dict(zip(expiries, results, strict=True))
    rates = [
        -math.log(each.discount_factor) / expiry
        for expiry, each in terms.items()
        if each.discount_factor > 0
    ]
    rate = statistics.median(rates) if rates else 0.0
    source = f"it takes the others' median rate, {rate:.2%}" if rates else "nothing is discounted"
    return {
        expiry: Loan(
            math.exp(min(max(-rate * expiry, -4.0), 0.5)),
            f"The expiry at {expiry:.4g} years has too few sound call-put pairs to give a rate, so "
            f"{source}.",
        )
        for expiry, each in terms.items()
        if math.isnan(each.discount_factor) and each.broken_slope is None
    }


def loans_of(quotes: Quotes) -> dict[float, Loan]:
    """For callers that go on to fit one expiry at a time."""
    return loans(quotes.live_expiries().tolist(), parities(quotes, quotes.screened()[1]))
