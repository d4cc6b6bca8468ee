"""Markets fitted to made-up quotes, and checked by holding those quotes as a book."""

import numpy as np
import pytest

import pricing
from pricing.quotes import early_exercise
from tests.support import markets
from tests.support.markets import PRODUCTS, QUOTED, RATES, book_prices, fit, settlements


def causes(result):
    return {warning.cause: warning for warning in result.warnings}


def held(result, quotes, products=None):
    terms = quotes["symbol"], quotes["is_call"], quotes["strike"]
    return book_prices(result.market, *terms, products)


@pytest.mark.parametrize("code", QUOTED)
def test_a_quote_that_was_used_comes_back_as_a_position_within_its_tick(code):
    quotes = settlements([code])
    result = fit(quotes, rates=RATES)
    prices, is_used = held(result, quotes), result.status == "used"
    tick = PRODUCTS.terms[code].tick
    assert result.products.contracts.tolist() == [len(QUOTED[code][-1])]
    assert is_used.mean() > 0.4
    assert np.abs(prices - quotes["price"])[is_used].max() <= tick
    assert result.fitted_price == pytest.approx(prices, abs=0.02 * tick)
    assert result.warnings == []


def test_parity_gives_back_the_curve_of_rates_despite_a_stale_contract():
    quotes = settlements(["LC", "LN", "WA"])
    flat = settlements(["LC", "LN", "WA"], pricing.Rates(expiry=[1], rate=[0.15]))
    quotes["price"] = np.where(quotes["symbol"] == "LCM28", flat["price"], quotes["price"])
    result = fit(quotes)
    rates = result.market.rates
    assert np.interp([0.25, 1, 2], rates.expiry, rates.rate) == pytest.approx(
        RATES.rate, abs=1.5e-3
    )
    assert "LC, LN, WA" in result.rate_source
    assert "LCM28" in causes(result)["missed_quotes"]


def test_american_products_give_the_rate_where_no_european_does():
    result = fit(settlements(["LO"]))
    assert result.market.rates.rate[2] == pytest.approx(0.044, abs=0.004)
    assert "parity in LO" in result.rate_source
    assert result.warnings == []


def test_a_futures_style_premium_says_nothing_of_the_rate():
    result = fit(settlements(["BZO"]))
    assert (result.market.rates, result.market.rate) == (None, 0)
    assert result.warnings == []


def test_quotes_that_imply_no_rate_need_one_unless_their_interest_is_under_a_tick():
    quotes = settlements(["LC"])
    calls = {name: column[quotes["is_call"]] for name, column in quotes.items()}
    with pytest.raises(pricing.InvalidInputError, match="give rate") as caught:
        fit(calls)
    assert caught.value.field == "rate"
    cheap = {name: column[calls["price"] < 0.05] for name, column in calls.items()}
    assert fit(cheap).market.rate == 0


@pytest.mark.parametrize(("rate", "expected"), [(-0.0001, 0), (-0.01, -0.01)])
def test_a_rate_is_negative_only_beyond_its_noise_and_is_then_warned_of(rate, expected):
    result = fit(settlements(["LC"], pricing.Rates(expiry=[1], rate=[rate])))
    assert ("doubtful_rate" in causes(result)) == (expected < 0)
    assert min(result.market.rates.rate) == pytest.approx(expected, abs=1e-3 if expected else 0)


def test_an_average_that_has_begun_is_left_out_without_its_fixings():
    quotes = settlements(["AO"])
    result = fit(quotes, rates=RATES, fixings=[])
    assert set(quotes["symbol"][result.excluded["no_fixings"]]) == {"AOF27"}
    assert "AOF27 needs CL on 2 days from 2027-01-04 to 2027-01-05" in causes(result)["no_fixings"]
    assert (result.products.contracts.tolist(), result.market.vols[0].of) == ([2], "average")


def test_a_product_that_cannot_be_fitted_does_not_cost_the_others():
    quotes = settlements(["LN", "WA"])
    quotes["is_call"] ^= np.char.startswith(quotes["symbol"], "LN")
    result = fit(quotes, rates=RATES)
    assert [vol.symbol for vol in result.market.vols] == ["WA"]
    assert result.products.contracts.tolist() == [0, 2]
    assert "wrong way round" in causes(result)["not_fitted"]


def test_variance_may_fall_from_one_contract_to_the_next():
    symbol, strike = np.repeat(["LNH27", "LNJ27"], 5), np.tile([2.8, 3, 3.2, 3.4, 3.6], 2)
    vols = [
        pricing.Vol(symbol=name, model=pricing.Black(), vol=vol)
        for name, vol in {"LNH27": 1.2, "LNJ27": 0.4}.items()
    ]
    market = pricing.Market(valuation_time=markets.TIME, futures=markets.FUTURES, vols=vols)
    price = book_prices(market, symbol, True, strike).round(3)
    quotes = {"symbol": symbol, "is_call": True, "strike": strike, "price": price}
    result = fit(quotes, rate=0)
    assert held(result, quotes) == pytest.approx(price, abs=0.001)
    assert result.warnings == []


def test_two_contracts_with_one_expiry_keep_their_own_smiles():
    quotes = settlements(["LC"])
    products = pricing.load_products()
    same_day = products.contract("LCH27").expiry_date
    dates = products.dates | {("LC", products.contract("LCM27").month_number): same_day}
    products = pricing.Products(products.terms, products.calendars, dates)
    result = fit(quotes, rates=RATES, products=products)
    misses = np.abs(held(result, quotes, products) - quotes["price"])
    assert [vol.symbol for vol in result.market.vols] == ["LC", "LCM27"]
    assert misses[result.status == "used"].max() <= 0.01


def test_each_quote_that_is_left_out_has_its_reason_and_its_name():
    extra = [
        ("XXH27", True, 60, 1.0),
        ("CLH27", True, 60, 1.0),
        ("LCF27", True, 60, 1.0),
        ("LCZ30", True, 60, 1.0),
        ("LCH27", True, 61.5, 2.0),
        ("/LCH7", True, 61.5, 2.1),
    ]
    quotes = settlements(["LC"])
    for name, column in zip(quotes, zip(*extra, strict=True), strict=True):
        quotes[name] = np.append(quotes[name], column)
    result = fit(quotes, rates=RATES)
    reasons = ["unknown_symbol"] * 2 + ["expired", "no_future"] + ["conflicting"] * 2
    assert result.status[-6:].tolist() == reasons
    assert {cause: warning.subjects for cause, warning in causes(result).items()} == {
        "unknown_symbol": ("XXH27", "CLH27"),
        "expired": ("LCF27",),
        "no_future": ("LCZ30 needs CLZ30",),
        "conflicting": ("LCH27 61.5 call",),
    }


def test_rough_settlements_are_counted_and_are_no_cause_for_a_warning():
    quotes = settlements(["LC"])
    ticks = np.random.default_rng(1).integers(0, 9, len(quotes["price"]) // 2)
    quotes["price"] += ticks.repeat(2) / 100
    result = fit(quotes, rates=RATES)
    is_missed = np.abs(held(result, quotes) - quotes["price"]) > 0.010001
    assert result.products.within_tick[0] == pytest.approx(1 - is_missed.mean())
    assert is_missed.any()
    assert "missed_quotes" not in causes(result)


def test_bids_and_asks_are_fitted_between_them():
    quotes = settlements(["LO"])
    price = quotes.pop("price")
    result = fit(quotes | {"bid": np.maximum(price - 0.03, 0), "ask": price + 0.04}, rates=RATES)
    assert result.products.inside.tolist() == [1]


def test_a_premium_that_does_not_settle_is_refused(monkeypatch):
    quotes = settlements(["LO"])
    last = {name: column[-26:] for name, column in quotes.items() if name != "symbol"}
    american = pricing.Quotes(**last, expiry=1.86, exercise="american")
    assert np.isfinite(pricing.calibrate_forwards(american).forward).all()
    monkeypatch.setattr(early_exercise, "MOST_ITERATIONS", 1)
    with pytest.raises(pricing.InvalidInputError, match="give forward and rate"):
        pricing.calibrate_forwards(american)
    with pytest.raises(pricing.InvalidInputError, match="give forward and rate"):
        pricing.calibrate_surface(american, kind=pricing.Spline)


@pytest.mark.parametrize(
    ("curve", "named"),
    [
        ([41.9, 42.0, 0, 4228, 42.4, 42.5], ("CLM27 at 0", "CLN27 at 4228")),
        ([4.19, 42.0, 42.2], ("CLJ27 at 4.19",)),
        ([41.9, None, 42.2, 42.3, 42.4, 425], ("CLU27 at 425",)),
        # The curve of 20 April 2020, and one that passes through zero.
        ([-37.63, 20.43, 26.28, 28.51, 29.84], ()),
        ([-4, -2, 0, 2, 4, 6], ()),
        ([41.9, 4200], ("CLK27 at 4200",)),
        ([41.9, 420], ()),
    ],
)
def test_a_future_far_out_of_scale_for_its_product_or_its_neighbours_is_named(curve, named):
    symbols = [f"CL{month}27" for month in "JKMNQU"[: len(curve)]]
    futures = pricing.Futures(symbol=["NGH27", *symbols[::-1]], price=[3.22, *curve[::-1]])
    result = fit(settlements(["LN"]), futures=futures, rates=RATES, fixings=[])
    warning = causes(result).get("future_out_of_scale")
    assert (warning.subjects if warning else ()) == named
