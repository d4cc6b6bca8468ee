"""A book's profit in scenarios, and its value at risk."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from pricing.book import tail
from pricing.book.positions import Positions
from pricing.book.scenario_moves import (
    ScenarioMoves,
    Scenarios,
    ScenarioTable,
    SmileMoves,
    unit_moves_of,
)
from pricing.book.scenario_warnings import scenario_warnings
from pricing.book.valuation.revaluation import profits
from pricing.book.valuation.valuation import Valuation
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import within
from pricing.core.status import RowResult
from pricing.market.groups.options import PRICES_FOR_SMILES
from pricing.market.market import Market
from pricing.numerics.arrays import Floats
from pricing.vanilla.cost import PRICES_PER_ROW
from pricing.vanilla.dynamics import Dynamics


@dataclass(kw_only=True)
class BookScenarios(RowResult):
    """What `book_scenarios` gives. A row is a scenario, and `pnl` is its profit in money.

    `value_at_risk` and `expected_shortfall` are losses in money. They are NaN if any scenario is,
    or if there are fewer than 1 / (1 - confidence) scenarios. `scenarios` is a table of
    each one's moves.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> long = pricing.Positions(symbol="CLG27", quantity=2)
    >>> moves = pricing.Scenarios(price_move=[-3, 1])
    >>> found = pricing.book_scenarios(long, market, moves, confidence=0.5)
    >>> found.pnl.tolist(), found.value_at_risk
    ([-6000.0, 2000.0], 6000.0)
    """

    pnl: Floats
    value_at_risk: float
    expected_shortfall: float
    scenarios: ScenarioTable


@checked
@np.errstate(all="ignore")
def book_scenarios(
    positions: Positions,
    market: Market,
    scenarios: Scenarios,
    *,
    dynamics: Dynamics = "model",
    confidence: float = 0.99,
    products: Products | None = None,
    max_work_seconds: float | None = None,
    executor: Executor | None = None,
) -> BookScenarios:
    """The profit of `positions` in each of the `scenarios` of a `market`, in money.

    Value at risk is the k-th worst loss, and expected shortfall the mean of the k worst, where k
    is the number of scenarios times (1 - `confidence`), rounded up. "normal" `dynamics` first
    restate each position at the normal vol that gives its fitted price, so that a Black book can
    be taken through zero, and "black" does the same at its Black vol, where it has one.
    An `executor`, such as a process pool or a Dask cluster's, does the work in
    place of this process, with the same results.
    `products` comes from `load_products`. With `max_work_seconds`, a book that is estimated to
    take longer is refused. So is one with a position that cannot be valued.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LC", model=pricing.Black(), vol=0.35)],
    ... )
    >>> calls = pricing.Positions(symbol="LCG27", quantity=10, is_call=True, strike=60)
    >>> crash = pricing.Scenarios(price_move=-98)
    >>> pricing.book_scenarios(calls, market, crash, dynamics="normal").pnl.round()
    array([-21559.])
    """
    columns.require_parameter("confidence", confidence, 0 < confidence < 1, "between 0 and 1")
    valuation = Valuation.of(positions, market, products)
    with within("scenarios"):
        smile_moves = None
        if scenarios.smile_factors:
            contracts = valuation.positions.contracts
            smile_moves = SmileMoves(scenarios.smile_factors, contracts, valuation.market)
        unit_moves = unit_moves_of(valuation.market, scenarios.commodity)
        moves = ScenarioMoves(scenarios, unit_moves, smile_moves)
    repricings = 2 if dynamics == "model" else PRICES_PER_ROW["implied_vol"]
    prices_each = PRICES_FOR_SMILES if smile_moves else 1.0
    valuation.require_affordable(
        max_work_seconds, repricings, len(moves), moves.largest_vol_factor, prices_each
    )
    valuation.require_prices()
    groups = valuation.groups_under(dynamics)
    pnl, status = profits(groups, valuation.positions.units, moves, executor)
    beyond = tail.tail_of(pnl, tail.tail_share(confidence))
    has_figures = len(pnl) >= tail.least_scenarios(confidence) and not np.isnan(pnl).any()
    table = moves.table()
    return BookScenarios(
        scenarios=table,
        pnl=pnl,
        value_at_risk=tail.value_at_risk(pnl, beyond) if has_figures else math.nan,
        expected_shortfall=tail.shortfall(pnl, beyond) if has_figures else math.nan,
        status_number=status,
        warnings=[
            *valuation.warnings,
            *scenario_warnings(valuation, scenarios, table, smile_moves),
        ],
    )
