"""Which exotic requests fit in the time that a request may take."""

import numpy as np
import pytest

from pricing import InvalidInputError
from schemas.common.limits import Limits
from schemas.exotics import AsianRequest, BasketRequest, DigitalRequest

BLACK = {"model": {"name": "black"}, "expiry": 1, "option_type": "call"}


def admit(kind, body, **limits):
    return kind.model_validate(body).admit(Limits(**limits))


def basket(weights, vol, strikes, **changes):
    assets = len(weights)
    legs = {"forwards": [50] * assets, "weights": weights, "vols": [vol] * assets}
    terms = {"correlation": np.eye(assets).tolist(), "strike": [0] * strikes}
    return BLACK | legs | terms | changes


def test_offsetting_legs_at_high_vols_leave_time_for_few_strikes():
    admit(BasketRequest, basket([1, -1, 1, -1], 2, 400))
    with pytest.raises(InvalidInputError, match="4 lognormal legs are over the limit of 400"):
        admit(BasketRequest, basket([1, -1, 1, -1], 2, 500))
    with pytest.raises(InvalidInputError, match="limit of 400"):
        admit(BasketRequest, basket([1, -1, 1, -1], 0.8, 500, expiry=5))


@pytest.mark.parametrize(
    ("weights", "vol", "strikes"),
    [([1, -1] * 5, 0.4, 1000), ([1] * 4, 2, 10_000), ([1, -1], 2, 200_000)],
)
def test_ordinary_baskets_are_not_refused_for_the_cost_of_hard_ones(weights, vol, strikes):
    assert admit(BasketRequest, basket(weights, vol, strikes)) > 0


def test_a_grid_costs_time_however_few_its_strikes():
    assert admit(BasketRequest, basket([1, 1, 1], 0.3, 1)) > 0.1
    assert admit(BasketRequest, basket([1, -1], 0.3, 1)) < 0.1
    average = BLACK | {"forward": 50, "vol": 0.3, "strike": 50, "average_start": 0}
    assert admit(AsianRequest, average) > 0.1


def test_each_distinct_vol_of_an_average_costs_a_grid():
    average = BLACK | {"forward": 50, "strike": 50, "average_start": 0}
    admit(AsianRequest, average | {"vol": [0.3] * 1000})
    with pytest.raises(InvalidInputError, match="1,000 strikes on 128 lognormal legs"):
        admit(AsianRequest, average | {"vol": np.linspace(0.2, 0.3, 1000).tolist()})


def test_the_digitals_that_are_admitted_fit_in_the_time_allowed():
    digital = BLACK | {"model": {"name": "cev", "beta": 0.5}, "forward": 50, "vol": 3}
    assert admit(DigitalRequest, digital | {"strike": [50] * 3000}, max_work_seconds=0.1) <= 0.1
    with pytest.raises(InvalidInputError, match="rows of cev"):
        admit(DigitalRequest, digital | {"strike": [50] * 4000}, max_work_seconds=0.1)
