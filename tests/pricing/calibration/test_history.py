import math
import statistics

import numpy as np
import pytest

import pricing

APRIL = [18.27, -37.63, 10.01, 13.78]


def test_arcsinh_returns_match_nagys_table():
    found = pricing.historical_vol(APRIL, transform="arcsinh")
    np.testing.assert_allclose(found.returns, [-7.92, 7.32, 0.319], atol=1e-3)
    assert found.vol == pytest.approx(statistics.stdev(found.returns.tolist()) * math.sqrt(252))


def test_log_returns_through_zero_point_to_arcsinh():
    with pytest.raises(pricing.InvalidInputError, match=r"price\[1\].*arcsinh"):
        pricing.historical_vol(APRIL, transform="log")


def test_a_gap_costs_only_its_own_returns():
    found = pricing.historical_vol([1, 2, None, 7, 10], transform="difference", periods_per_year=1)
    assert found.vol == pytest.approx(math.sqrt(2))
    assert found.status.tolist() == ["ok", "missing_value", "missing_value", "ok"]
