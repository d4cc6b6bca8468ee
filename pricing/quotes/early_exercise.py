"""American quotes as European ones, and back.

A quote is restated by finding its implied vol under one exercise and pricing at that vol under the
other. The early exercise premium depends on the forward and the rate, which parity gives only once
the premium is taken out. So the two are found in turn, until the forwards and rates stop moving.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from pricing.core.errors import InvalidInputError, listed
from pricing.core.options import Exercise, Options
from pricing.core.status import Status
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Bytes, Flags, Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.quotes.exclusions import Exclusion
from pricing.quotes.forwards import fallback_rate, parities
from pricing.quotes.parity import parity
from pricing.quotes.quotes import Quotes
from pricing.vanilla.american.early_exercise import boundaries
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.prices import price

MOST_ITERATIONS = 25
# The iteration ends when forwards and discount factors move by less than this share.
TOLERANCE = 1e-7
# A quote is near exercise if its time value is under this share of its expiry's largest.
NEAR_EXERCISE = 0.03
# A secant step stays within these multiples of the plain step.
SECANT_LIMITS = 0.5, 4.0


class QuotedOptions(NamedTuple):
    """Some rows of a set of quotes, each with a forward and a discount factor."""

    quotes: Quotes
    rows: Indices
    forward: Floats
    discount_factor: Floats

    @np.errstate(all="ignore")
    def options(self, exercise: Exercise) -> Options:
        """The options of these rows. American ones are on the spot, if the quotes have one."""
        expiry = self.quotes.expiry[self.rows]
        underlying: dict[str, Any] = {"forward": self.forward}
        if exercise == "american" and self.quotes.spot is not None:
            spot = self.quotes.spot[self.rows]
            dividend_yield = np.log(spot / (self.forward * self.discount_factor)) / expiry
            # Rounding error must not turn a share that pays nothing into one that does.
            underlying = {"spot": spot, "dividend_yield": dividend_yield.round(12)}
        return Options(
            **underlying,
            strike=self.quotes.strike[self.rows],
            expiry=expiry,
            is_call=self.quotes.is_call[self.rows],
            discount_factor=self.discount_factor,
            exercise=exercise,
        )

    def restated(self, model: Model, prices: Floats, to: Exercise) -> tuple[Floats, Bytes]:
        """Prices under the other exercise at the same vols, and the statuses of those vols."""
        given_exercise: Exercise = "american" if to == "european" else "european"
        implied = implied_vol(model, self.options(given_exercise), price=prices)
        restated = price(model, self.options(to), vol=implied.vol)
        return restated.price, implied.status_number


class _Curve(NamedTuple):
    """The forward of each live expiry, and the logarithm of its discount factor."""

    forward: Floats
    log_discount: Floats


def _parity_curve(quotes: Quotes, rows_by_expiry: list[Indices]) -> _Curve:
    """The curve that parity gives for the rows that have prices; NaN where it gives none."""
    priced_rows = [rows[~np.isnan(quotes.price[rows])] for rows in rows_by_expiry]
    expiries = quotes.live_expiries().tolist()
    results = parities(quotes, priced_rows)
    fallback_discounts = fallback_rate(expiries, results).discount_factors
    for place, expiry in enumerate(expiries):
        if expiry in fallback_discounts:
            results[place] = parity(quotes, priced_rows[place], fallback_discounts[expiry])
    return _Curve(
        forward=np.array([result.forward for result in results]),
        log_discount=np.array([math.log(result.discount_factor) for result in results]),
    )


class _CurveSearch:
    """A fixed-point search for the curve that parity gives back once premiums are out."""

    def __init__(self, start: _Curve) -> None:
        self.curve = start
        self._previous_log_discount: Floats | None = None
        self._previous_change = np.zeros(len(start.forward))

    def _change_to(self, implied: _Curve) -> Floats:
        return np.nan_to_num(implied.log_discount - self.curve.log_discount)

    def still_moving(self, implied: _Curve) -> Flags:
        """The expiries whose forward or discount factor parity would still move."""
        forward_stays = np.isclose(
            implied.forward, self.curve.forward, rtol=TOLERANCE, atol=0, equal_nan=True
        )
        return np.asarray((np.abs(self._change_to(implied)) >= TOLERANCE) | ~forward_stays)

    def step_towards(self, implied: _Curve) -> None:
        """Take the implied forwards, and a secant step in the rates, which converge slowly."""
        forward, log_discount = self.curve
        change = self._change_to(implied)
        multiple = np.ones(len(change))
        if self._previous_log_discount is not None:
            secant = (log_discount - self._previous_log_discount) / (self._previous_change - change)
            multiple = np.clip(np.nan_to_num(secant, nan=1.0), *SECANT_LIMITS)
        self._previous_log_discount = log_discount
        self._previous_change = change
        self.curve = _Curve(
            forward=np.where(np.isnan(implied.forward), forward, implied.forward),
            log_discount=log_discount + change * multiple,
        )


def _vol_range(model: Model, options: Options, prices: Floats) -> float:
    """The ninth decile of the out-of-the-money vols over the first; 1 for a flat smile."""
    vols = implied_vol(model, options, price=prices).vol[options.intrinsic() == 0]
    if not len(vols):
        return math.inf
    low, high = np.quantile(np.nan_to_num(vols), [0.1, 0.9])
    return float(high / low) if low > 0 else math.inf


def _flatter_model(options: Options, prices: Floats) -> Model:
    """Bachelier or Black, whichever gives these quotes the flatter smile."""
    models: list[Model] = [Bachelier(), Black()]
    return min(models, key=lambda model: _vol_range(model, options, prices))


def _in_exercise_region(options: Options, prices: Floats, noise: Floats) -> Flags:
    """Quotes at intrinsic value, which say nothing of the vol and so nothing of their premium."""
    intrinsic = options.exercise_value()
    at_intrinsic = (intrinsic > 0) & (prices <= intrinsic + noise)
    return np.asarray(at_intrinsic & (boundaries(options) > 0))


def _near_exercise(options: Options, prices: Floats, counts: list[int]) -> Flags:
    """Quotes so near intrinsic value that a small error in the forward decides their premium.

    The quotes come expiry by expiry, and `counts` says how many each has.
    """
    intrinsic = options.exercise_value()
    time_value = prices - intrinsic
    # Splitting at the end of every expiry leaves an empty piece after the last.
    by_expiry = np.split(np.nan_to_num(time_value), np.cumsum(counts, dtype=np.intp))[:-1]
    largest = np.repeat([values.max(initial=0) for values in by_expiry], counts)
    is_near = (intrinsic > 0) & (time_value < NEAR_EXERCISE * largest)
    return np.asarray(is_near & (boundaries(options) > 0))


def _repriced(quotes: Quotes, rows: Indices, prices: Floats) -> Quotes:
    """A European copy of the quotes, with these prices in these rows."""
    european = copy.copy(quotes)
    european.is_american = False
    european.price = quotes.price.copy()
    european.price[rows] = prices
    return european


def _require_settled(quotes: Quotes, is_moving: Flags) -> None:
    if is_moving.any():
        names = quotes.expiry_names.in_brief(quotes.live_expiries()[is_moving].tolist())
        raise InvalidInputError(
            f"at {listed(names)} no one forward and rate fit the quotes once their early exercise "
            "premium is taken out; give forward and rate",
            field="rate",
        )


@np.errstate(all="ignore")
def without_premium(quotes: Quotes, model: Model | None) -> tuple[Quotes, Model | None]:
    """The quotes as European ones, and the model that valued their premium if they had one.

    Options on a spot take Black's premium. Others take that of `model`, or if it is None, that of
    the model with the flatter smile.
    """
    if not quotes.is_american:
        return quotes, None
    if quotes.spot is not None:
        model = Black()
    rows_by_expiry = quotes.screened().rows_by_expiry
    rows = np.concatenate([np.empty(0, np.intp), *rows_by_expiry])
    counts = [len(expiry_rows) for expiry_rows in rows_by_expiry]
    american_prices = quotes.price[rows]
    search = _CurveSearch(_parity_curve(quotes, rows_by_expiry))
    out_of_parity = np.zeros(len(rows), np.bool_)
    for _ in range(MOST_ITERATIONS):
        checkpoint()
        forward = np.repeat(search.curve.forward, counts)
        discount_factor = np.repeat(np.exp(search.curve.log_discount), counts)
        quoted = QuotedOptions(quotes, rows, forward, discount_factor)
        if model is None:
            model = _flatter_model(quoted.options("european"), american_prices)
        european_prices, status = quoted.restated(model, american_prices, to="european")
        european_prices = np.where(status == Status.OK, european_prices, american_prices)

        american = quoted.options("american")
        is_exercised = _in_exercise_region(american, american_prices, quotes.noise(rows))
        # Once out, a quote stays out of parity, or it would swing the forward to and fro.
        out_of_parity |= is_exercised | _near_exercise(american, american_prices, counts)
        for_parity = _repriced(quotes, rows, np.where(out_of_parity, np.nan, european_prices))
        implied_curve = _parity_curve(for_parity, rows_by_expiry)
        is_moving = search.still_moving(implied_curve)
        if not is_moving.any():
            break
        search.step_towards(implied_curve)
    _require_settled(quotes, is_moving)

    european = _repriced(quotes, rows, np.where(is_exercised, np.nan, european_prices))
    premium = np.nan_to_num(quotes.price - european.price)
    if quotes.bid is not None:
        european.bid = quotes.bid - premium
    if quotes.ask is not None:
        european.ask = quotes.ask - premium
    european.left_out = quotes.screened().reasons
    european.left_out[rows[is_exercised]] = Exclusion.EXERCISE_REGION
    return european, model
