import numpy as np
import pytest

import pricing
from tests.support.catalog import EVERY_MODEL

# Choi et al. (2022), table 2: the gains of an at-the-money put under Black.
TABLE_2 = [4.79, -4.87, 3.57, -6.23, 6.08, -3.39, 2.41, -7.48, 7.45, -1.79, 1.31, -8.63]
TABLE_2 += [8.89, -0.06, -1.39, 6.42]


def test_the_papers_table_is_reproduced():
    scan = pricing.Scan(
        price_range_relative=0.1, vol_range_relative=0.25, extreme_cover=1 / 3, extreme_vol_move=1
    )
    options = pricing.Options(forward=1, strike=1, expiry=1, is_call=False)
    found = pricing.risk_arrays(pricing.Black(), options, vol=0.5, scan=scan, contract_size=100)
    np.testing.assert_allclose(-found.loss[0], TABLE_2, atol=0.0051)
    assert (found.scan_risk_long[0], found.scan_risk_short[0]) == pytest.approx(
        (8.63, 8.89), abs=0.005
    )


@pytest.mark.parametrize(("model", "vol"), EVERY_MODEL)
def test_losses_and_composite_delta_match_repricing(model, vol):
    def options(spot, expiry):
        return pricing.Options(spot=spot, strike=[35, 45], expiry=expiry, is_call=False, rate=0.04)

    scan = pricing.Scan(price_range=6, vol_range=0.2 * vol, lookahead=0.1)
    found = pricing.risk_arrays(model, options(40, 0.5), vol=vol, scan=scan)
    today = pricing.price(model, options(40, 0.5), vol=vol).price
    for column, spot, level, weight in ((3, 42, 0.8, 1), (12, 34, 1.2, 1), (15, 22, 1, 0.33)):
        value = pricing.price(model, options(spot, 0.4), vol=level * vol).price
        np.testing.assert_allclose(found.loss[:, column], weight * (today - value), rtol=1e-11)
    deltas = [pricing.greeks(model, options(s, 0.4), vol=vol).delta for s in range(34, 47, 2)]
    weights = [0.037, 0.111, 0.217, 0.270, 0.217, 0.111, 0.037]
    np.testing.assert_allclose(found.composite_delta, np.dot(weights, deltas), rtol=1e-9)


def test_a_scenario_below_zero_is_not_floored():
    options = pricing.Options(forward=[11.57, 50], strike=15, expiry=0.5, is_call=True)
    scan = pricing.Scan(price_range=7.5, vol_range=0.3)
    found = pricing.risk_arrays(pricing.Black(), options, vol=2, scan=scan)
    assert np.argwhere(np.isnan(found.loss)).tolist() == [[0, 15]]
    assert found.status.tolist() == ["outside_model_domain", "ok"]
    assert np.isnan(found.scan_risk_long[0])


def test_vol_and_time_stop_at_zero():
    options = pricing.Options(forward=0, strike=0, expiry=[1, 0.001], is_call=True)
    scan = pricing.Scan(price_range=3, vol_range=10, lookahead=0.01)
    found = pricing.risk_arrays(pricing.Bachelier(), options, vol=2, scan=scan)
    np.testing.assert_allclose(found.loss[:, 3], found.price - 1)
    assert found.loss[1, 0] == found.price[1]


def test_a_short_contract_loses_what_a_long_one_gains():
    scan = pricing.Scan(price_range=6, vol_range=2)
    options = pricing.Options(forward=0, strike=[-5, 5], expiry=1, is_call=True)
    long, short = (
        pricing.risk_arrays(pricing.Bachelier(), options, vol=20, scan=scan, side=side)
        for side in ("long", "short")
    )
    np.testing.assert_allclose(short.loss, -long.loss)
    np.testing.assert_allclose(short.loss.max(axis=1), long.scan_risk_short)
