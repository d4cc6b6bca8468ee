import numpy as np
import pytest

import pricing
from tests.support.catalog import EVERY_MODEL

DELTA = np.array([-0.75, -0.25, -0.1, 0.001, 0.25, 0.5])


@pytest.mark.parametrize(("model", "vol"), EVERY_MODEL, ids=lambda each: getattr(each, "name", ""))
@pytest.mark.parametrize("convention", ["model", "normal", "black"])
def test_the_strike_has_the_delta_that_was_asked_for(model, vol, convention):
    found = pricing.strike(
        model, delta=DELTA, forward=40, expiry=0.1, vol=vol, rate=0.1, convention=convention
    )
    options = pricing.Options(forward=40, strike=found.strike, expiry=0.1, is_call=DELTA > 0)
    if convention != "model":
        quoted = pricing.Black() if convention == "black" else pricing.Bachelier()
        model, vol = quoted, pricing.convert_vol(model, options, vol=vol, to=quoted).vol
    np.testing.assert_allclose(pricing.greeks(model, options, vol=vol).delta, DELTA, rtol=1e-7)


def test_rows_with_no_strike_say_why_and_a_delta_in_percent_is_refused():
    terms = {
        "forward": [1, 1, -1, 1],
        "expiry": [1, 0, 1, 1],
        "vol": [1, 1, 1, 0],
        "convention": "black",
    }
    found = pricing.strike(pricing.Bachelier(), delta=[None, 0.2, 0.2, 0.2], **terms)
    assert found.status.tolist() == ["missing_value", "expired", "outside_model_domain", "ok"]
    with pytest.raises(pricing.InvalidInputError, match=r"-0\.25"):
        pricing.strike(pricing.Black(), delta=25, **terms)
