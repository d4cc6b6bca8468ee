import concurrent.futures
import multiprocessing

import numpy as np
import pytest

import pricing
from pricing.book.valuation.revaluation import SCENARIOS_PER_TASK
from pricing.book.valuation.valuation import Valuation
from pricing.vanilla.cost import PRICES_PER_ROW
from tests.support.books import MODEL_NAMES, PRICES, made_up_market, made_up_positions


def process_pool():
    return concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("make_executor", [concurrent.futures.ThreadPoolExecutor, process_pool])
def test_an_executor_gives_the_very_same_results(make_executor):
    shares = np.linspace(-1.1, 0.3, SCENARIOS_PER_TASK + 5)
    scenarios = pricing.Scenarios(futures_moves=np.outer(shares, [*PRICES.values()]), days=2)
    with make_executor() as executor:
        for model, failures in (("black", True), ("spline", False)):
            book = made_up_positions(0), made_up_market(model), scenarios
            here = pricing.book_scenarios(*book)
            there = pricing.book_scenarios(*book, executor=executor)
            np.testing.assert_array_equal(there.pnl, here.pnl)
            np.testing.assert_array_equal(there.status, here.status)
            assert (not here.ok.all()) == failures


def test_a_book_of_several_blocks_is_the_sum_of_its_parts():
    strike, scenarios = np.linspace(40, 80, 40_000), pricing.Scenarios(price_move=[-9, 4])
    whole, *parts = (
        pricing.book_scenarios(
            pricing.Positions(symbol="LOH27", quantity=each - 55, is_call=False, strike=each),
            made_up_market("black"),
            scenarios,
        ).pnl
        for each in (strike, strike[::3], strike[1::3], strike[2::3])
    )
    np.testing.assert_allclose(whole, sum(parts), rtol=1e-10)


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_100000_american_positions_may_have_their_margin_and_1000_scenarios(model):
    strike = np.linspace(40, 80, 100_000)
    positions = pricing.Positions(symbol="LOH27", quantity=1, is_call=False, strike=strike)
    valuation = Valuation.of(positions, made_up_market(model), pricing.load_products())
    valuation.require_affordable(20, PRICES_PER_ROW["risk_arrays"], scenarios=1000)
    with pytest.raises(pricing.InvalidInputError, match="scenarios of this book"):
        valuation.require_affordable(20, 2, scenarios=5000)
