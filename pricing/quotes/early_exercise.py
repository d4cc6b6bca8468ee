"""American quotes as European ones, and back.

The premium depends on the forward and the rate, which parity gives only once it is taken out; so
the two are found in turn.
"""

import copy
import math
from typing import Any

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Bytes, Flags, Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.quotes.forwards import loans, parities
from pricing.quotes.parity import parity
from pricing.quotes.quotes import Exclusion, Quotes
from pricing.terms.options import Exercise, Options
from pricing.terms.status import Status
from pricing.vanilla.american.premium import boundaries
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.prices import price

MOST_TURNS = 25
# In the logarithm of a discount factor.
TOLERANCE = 1e-7
# As a share of the expiry's largest time value.
NEAR_EXERCISE = 0.03


@np.errstate(all="ignore")
def terms_of(
    quotes: Quotes, rows: Indices, forward: Floats, discount: Floats, exercise: Exercise
) -> Options:
    """The quoted options at these forwards and discount factors."""
    underlying: dict[str, Any] = {"forward": forward}
    if exercise == "american" and quotes.spot is not None:
        spot = quotes.spot[rows]
        income = np.log(spot / (forward * discount)) / quotes.expiry[rows]
        # Rounding must not turn a share that pays nothing into one that does.
        underlying = {"spot": spot, "dividend_yield": income.round(12)}
    return Options(
        **underlying,
        strike=quotes.strike[rows],
        expiry=quotes.expiry[rows],
        is_call=quotes.is_call[rows],
        discount_factor=discount,
        exercise=exercise,
    )


def restated(
    model: Model,
    quotes: Quotes,
    rows: Indices,
    terms: tuple[Floats, Floats],
    prices: Floats,
    to: Exercise,
) -> tuple[Floats, Bytes]:
    """Prices under the other exercise at the same vol; and the statuses of those vols."""
    given = terms_of(quotes, rows, *terms, "american" if to == "european" else "european")
    found = implied_vol(model, given, price=prices)
    return price(
        model, terms_of(quotes, rows, *terms, to), vol=found.vol
    ).price, found.status_number


def _parity_terms(quotes: Quotes, groups: list[Indices]) -> Floats:
    """Each expiry's forward, and the logarithm of its discount factor."""
    groups = [rows[~np.isnan(quotes.price[rows])] for rows in groups]
    results = parities(quotes, groups)
    borrowed = loans(expiries := quotes.live_expiries().tolist(), results)
    for place, expiry in enumerate(expiries):
        if expiry in borrowed:
            results[place] = parity(quotes, groups[place], borrowed[expiry].discount_factor)
    return (
        np.array([[each.forward, math.log(each.discount_factor)] for each in results])
        .reshape(-1, 2)
        .T
    )


def _flatter_model(quotes: Quotes, rows: Indices, terms: tuple[Floats, Floats]) -> Model:
    """Bachelier or Black, whichever has the flatter vols among the out-of-the-money quotes."""
    options = terms_of(quotes, rows, *terms, "european")
    outside, spreads = options.intrinsic() == 0, []
    for model in (models := (Bachelier(), Black())):
        vols = implied_vol(model, options, price=quotes.price[rows]).vol[outside]
        low, high = np.quantile(np.nan_to_num(vols), [0.1, 0.9]) if len(vols) else (0, 0)
        spreads.append(high / low if low > 0 else math.inf)
    return models[int(np.argmin(spreads))]


def _near_exercise(options: Options, prices: Floats, counts: list[int]) -> Flags:
    """Quotes so near intrinsic value that a small error in the forward decides their premium."""
    intrinsic = options.exercise_value()
    parts = np.split(np.nan_to_num(prices - intrinsic), np.cumsum(counts)[:-1])
    largest = np.repeat([part.max(initial=0) for part in parts[: len(counts)]], counts)
    is_near = (intrinsic > 0) & (prices - intrinsic < NEAR_EXERCISE * largest)
    return np.asarray(is_near & (boundaries(options) > 0))


@np.errstate(all="ignore")
def without_premium(quotes: Quotes, model: Model | None) -> tuple[Quotes, Model | None]:
    """European quotes; and the model that the premium was taken in, if there was one."""
    if not quotes.is_american:
        return quotes, None
    model = model if quotes.spot is None else Black()
    _, groups = quotes.screened()
    rows, counts = np.concatenate([np.empty(0, np.intp), *groups]), list(map(len, groups))
    plain, guess = copy.copy(quotes), _parity_terms(quotes, groups)
    plain.is_american, last, doubtful = False, None, np.zeros(len(rows), np.bool_)
    for _ in range(MOST_TURNS):
        checkpoint()
        terms = np.repeat(guess[0], counts), np.repeat(np.exp(guess[1]), counts)
        model = model or _flatter_model(quotes, rows, terms)
        european, status = restated(model, quotes, rows, terms, quotes.price[rows], "european")
        # At intrinsic value a quote says nothing of the vol, and so nothing of its premium.
        american = terms_of(quotes, rows, *terms, "american")
        intrinsic = american.exercise_value()
        at_intrinsic = (intrinsic > 0) & (quotes.price[rows] <= intrinsic + quotes.noise(rows))
        exercised = at_intrinsic & (boundaries(american) > 0)
        european = np.where(status == Status.OK, european, quotes.price[rows])
        # Once out, a quote stays out of parity; else it would swing the forward to and fro.
        doubtful |= exercised | _near_exercise(american, quotes.price[rows], counts)
        plain.price = quotes.price.copy()
        plain.price[rows] = np.where(doubtful, np.nan, european)
        found = _parity_terms(plain, groups)
        change = np.nan_to_num(found[1] - guess[1])
        if np.abs(change).max(initial=0) < TOLERANCE and np.allclose(
            found[0], guess[0], 1e-7, 0, True
        ):
            break
        # Each turn closes only part of the gap in the rate, so a secant step takes the rest.
        stride = np.ones(len(change)) if last is None else (guess[1] - last[0]) / (last[1] - change)
        last = guess[1], change
        found[1] = guess[1] + change * np.clip(np.nan_to_num(stride, nan=1.0), 0.5, 4.0)
        guess = np.where(np.isnan(found), guess, found)
    plain.price[rows] = np.where(exercised, np.nan, european)
    premium = np.nan_to_num(quotes.price - plain.price)
    plain.bid, plain.ask = (
        None if side is None else side - premium for side in (quotes.bid, quotes.ask)
    )
    plain.left_out = quotes.screened()[0]
    plain.left_out[rows[exercised]] = Exclusion.EXERCISE_REGION
    return plain, model
