"""One curve of rates, from put-call parity in all of a market's products.

With the forward known, a contract's pairs give its discount factor and a standard error. Near
expiry that says almost nothing of the rate, since a tick is worth more than the interest. So one
smooth curve is fitted to all the contracts, each weighted by its precision, under Cauchy's loss so
that a stale contract cannot bend it.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.core.errors import InvalidInputError, listed
from pricing.core.options import Exercise
from pricing.core.warnings import ResultWarning
from pricing.market.fitting.quotes import QuotedContract, QuoteSheet
from pricing.market.market import Rates
from pricing.models.bachelier import Bachelier
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.quotes.early_exercise import without_premium
from pricing.quotes.forwards import HIGHEST_PLAUSIBLE_RATE, LOWEST_PLAUSIBLE_RATE
from pricing.quotes.parity import parity

KNOT_YEARS = np.array([0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0])
# How much the rate is expected to change from one knot to the next.
USUAL_RATE_STEP = 0.003
# No contract's rate counts as more precise than this, or exact quotes would outweigh all others.
SMALLEST_RATE_ERROR = 1e-5
# A contract loses half its weight at this many standard errors from the curve.
CAUCHY_SCALE = 2.5
REWEIGHTINGS = 30
# A rate is negative by noise if it is within this many standard errors of 0. Rounding is not
# independent from strike to strike, so a few basis points count as noise whatever the errors.
NOISE_ERRORS = 3.0
LEAST_RATE_NOISE = 5e-4
# A curve whose smallest standard error is above this is not precise.
NOTABLE_RATE_ERROR = 0.005
# A curve is not used if its smallest standard error reaches this, or a rate is out of these bounds.
USELESS_RATE_ERROR = 0.05
LOWEST_USABLE_RATE = 5 * LOWEST_PLAUSIBLE_RATE
HIGHEST_USABLE_RATE = 4 * HIGHEST_PLAUSIBLE_RATE
ORDINARY_RATE = 0.05
RATE_DECIMALS = 6


class ImpliedRates(NamedTuple):
    rates: Rates | None
    """None where parity gives none, and no quote needs one."""
    source: str
    warnings: list[ResultWarning]


class _Candidate(NamedTuple):
    """The curve from the products of one exercise."""

    implied: ImpliedRates
    smallest_error: float


class _ContractRate(NamedTuple):
    """What one contract's parity says of the rate to its expiry."""

    product: str
    expiry: float
    rate: float
    error: float


def _contract_rate(sheet: QuoteSheet, quoted: QuotedContract) -> _ContractRate | None:
    try:
        quotes, _ = without_premium(sheet.for_fit([quoted], None), Bachelier())
        (rows,) = quotes.screened().rows_by_expiry
        result = parity(quotes, rows)
    except InvalidInputError:
        # The product's own fit meets the same fault, and reports it.
        return None
    if not result.is_determined or not result.pairs.size:
        return None
    # A few pairs can lie on a line by chance, so the error is at least that of their rounding.
    distance = quotes.strike[result.pairs[0]] - quoted.forward
    # A rounding that is uniform within ±h has a standard deviation of h / √3.
    pair_error = np.hypot(*quotes.noise(result.pairs)) / math.sqrt(3)
    rounding_error = np.linalg.norm(distance * pair_error) / (distance @ distance)
    discount_error = float(np.fmax(result.discount_error, rounding_error))
    rate = -math.log(result.discount_factor) / quoted.expiry
    error = max(discount_error / result.discount_factor / quoted.expiry, SMALLEST_RATE_ERROR)
    if not math.isfinite(rate + error):
        return None
    return _ContractRate(quoted.contract.product.code, quoted.expiry, rate, error)


def _contract_rates(sheet: QuoteSheet, exercise: Exercise) -> list[_ContractRate]:
    estimates = []
    for contracts in sheet.by_product.values():
        for quoted in contracts:
            checkpoint()
            product = quoted.contract.product
            if product.exercise == exercise and product.premium == "up_front":
                estimates.append(_contract_rate(sheet, quoted))
    return [estimate for estimate in estimates if estimate is not None]


def _knot_shares(expiry: Floats, knots: Floats) -> Table:
    """Expiries by knots: each knot's share in the rate, as `RateCurve` interpolates it."""
    years = np.clip(expiry, knots[0], knots[-1])
    return np.array(
        [np.interp(years, knots, unit * knots) / years for unit in np.eye(len(knots))]
    ).T


def _smooth_curve(estimates: list[_ContractRate]) -> tuple[Floats, Floats, Floats]:
    """The knots, their rates and the rates' standard errors, by reweighted least squares."""
    table = np.array([(estimate.expiry, estimate.rate, estimate.error) for estimate in estimates])
    expiry, rate, error = table.T
    knots = KNOT_YEARS[: np.searchsorted(KNOT_YEARS, expiry.max()) + 1]
    shares = _knot_shares(expiry, knots)
    # Each row penalises the change in rate from one knot to the next.
    steps = np.diff(np.eye(len(knots)), axis=0) / USUAL_RATE_STEP
    # The search starts flat, at a weighted median. A cap keeps any one contract from setting it.
    precision = 1 / np.maximum(error, np.median(error))
    order = np.argsort(rate)
    median = rate[order][np.searchsorted(np.cumsum(precision[order]), precision.sum() / 2)]
    curve = np.full(len(knots), median)
    for reweighting in range(REWEIGHTINGS):
        # Errors start wide and narrow to their own, so that a steep curve is not taken for stale.
        widened_error = np.hypot(error, USUAL_RATE_STEP * 0.5**reweighting)
        misses = (shares @ curve - rate) / widened_error
        weight = 1 / (widened_error**2 * (1 + (misses / CAUCHY_SCALE) ** 2))
        covariance = np.linalg.pinv(shares.T @ (weight[:, None] * shares) + steps.T @ steps)
        curve = covariance @ (shares.T @ (weight * rate))
    return knots, curve, np.sqrt(np.diag(covariance))


def _curve_warnings(knots: Floats, rate: Floats, error: Floats) -> list[ResultWarning]:
    subjects = [
        f"{each:.3%} ± {within:.3%} at {years:g} years"
        for years, each, within in zip(knots, rate, error, strict=True)
        if not 0 <= each <= HIGHEST_PLAUSIBLE_RATE
    ]
    text = "Parity gives rates that are negative or implausible: {subjects}. Give rate or rates."
    return [ResultWarning("doubtful_rate", text, "rate", subjects)] if subjects else []


def _is_negative_by_noise(curve: Floats, error: Floats) -> Flags:
    return np.asarray((curve < 0) & (curve > -np.maximum(NOISE_ERRORS * error, LEAST_RATE_NOISE)))


def _implied_by(sheet: QuoteSheet, exercise: Exercise) -> _Candidate | None:
    """None if the products of this exercise give no usable curve."""
    estimates = _contract_rates(sheet, exercise)
    if not estimates:
        return None
    knots, curve, error = _smooth_curve(estimates)
    is_absurd = curve.min() < LOWEST_USABLE_RATE or curve.max() > HIGHEST_USABLE_RATE
    if is_absurd or not error.min() < USELESS_RATE_ERROR:
        return None
    # Adding 0 turns a rounded -0.0 into 0.0.
    curve = curve.round(RATE_DECIMALS) + 0.0
    codes = listed(list(dict.fromkeys(estimate.product for estimate in estimates)))
    last = max(estimate.expiry for estimate in estimates)
    source = f"put-call parity in {codes}, out to {last:.2g} years"
    if error.min() > NOTABLE_RATE_ERROR:
        source += f", and known only to {error.min():.1%}"
    rate = np.where(_is_negative_by_noise(curve, error), 0.0, curve)
    warnings = _curve_warnings(knots, rate, error)
    rates = Rates(expiry=knots.tolist(), rate=rate.tolist())
    return _Candidate(ImpliedRates(rates, source, warnings), float(error.min()))


def implied_rates(sheet: QuoteSheet) -> ImpliedRates:
    """From the European products. American ones serve only where those give no precise curve."""
    european = _implied_by(sheet, "european")
    if european is not None and european.smallest_error <= NOTABLE_RATE_ERROR:
        return european.implied
    american = _implied_by(sheet, "american")
    candidates = [candidate for candidate in (european, american) if candidate is not None]
    if candidates:
        return min(candidates, key=lambda candidate: candidate.smallest_error).implied
    if _needs_a_rate(sheet):
        message = "too few sound call-put pairs imply an interest rate; give rate, such as 0.04"
        raise InvalidInputError(message, field="rate")
    return ImpliedRates(None, "no quote earns a tick of interest, so the rate is 0", [])


def _needs_a_rate(sheet: QuoteSheet) -> bool:
    """Whether the interest on some quote, at an ordinary rate, would come to a tick."""
    for code, contracts in sheet.by_product.items():
        if not sheet.is_chosen(code):
            continue
        for contract, rows, _, expiry in contracts:
            interest = ORDINARY_RATE * expiry * sheet.quotes.price[rows]
            if contract.product.premium == "up_front" and (interest > contract.product.tick).any():
                return True
    return False
