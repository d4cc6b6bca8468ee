import numpy as np
import pytest

import pricing
from tests.support.quotes import chain, joined

FLAT = pricing.Bachelier()


def test_parity_finds_negative_forwards_and_reports_a_thin_expiry():
    quotes = joined(
        chain(FLAT, 20, 9, 1.0), chain(FLAT, 20, -4, 0.25), chain(FLAT, 20, 5, 0.5, [0])
    )
    curve = pricing.calibrate_forwards(pricing.Quotes(**quotes))
    np.testing.assert_allclose(curve.forward, [-4, np.nan, 9], atol=1e-12)
    np.testing.assert_allclose(curve.rate, [0.02, np.nan, 0.02], atol=1e-12)
    assert curve.pairs.tolist() == [25, 1, 25]
    assert curve.excluded["no_forward"].tolist() == [100, 101]


@pytest.mark.parametrize(
    ("strikes", "stale"), [(25, [0, 2, 4, 30, 48]), (5, [8]), (400, range(0, 120, 2))]
)
@pytest.mark.parametrize("digits", [2, 12])
def test_stale_quotes_do_not_drag_the_fit(strikes, stale, digits):
    quotes = chain(FLAT, 20, strikes=np.linspace(-10, 50, strikes))
    quotes["price"] = quotes["price"].round(digits)
    quotes["price"][list(stale)] += 0.8
    curve = pricing.calibrate_forwards(pricing.Quotes(**quotes))
    assert curve.forward[0] == pytest.approx(18, abs=max(10.0**-digits, 1e-10))
    assert set(curve.excluded["parity_outlier"]) == {row + side for row in stale for side in (0, 1)}


@pytest.mark.parametrize(
    "given", [{"rate": 0.02}, {"forward": 18}, {"spot": 18 * np.exp(0.006), "dividend_yield": 0.03}]
)
def test_one_pair_is_enough_when_the_other_half_is_given(given):
    curve = pricing.calibrate_forwards(pricing.Quotes(**chain(FLAT, 20, strikes=[5]), **given))
    assert (curve.forward[0], curve.rate[0]) == pytest.approx((18, 0.02))


def test_too_few_pairs_is_refused_with_the_number_needed():
    with pytest.raises(pricing.InvalidInputError, match="2 strikes"):
        pricing.calibrate_forwards(pricing.Quotes(**chain(FLAT, 20, strikes=[5])))


def test_two_prices_for_one_option_are_refused_with_the_mend():
    with pytest.raises(pricing.InvalidInputError, match=r"two products.*one at a time"):
        pricing.calibrate_forwards(pricing.Quotes(**joined(chain(FLAT, 20), chain(FLAT, 21))))
