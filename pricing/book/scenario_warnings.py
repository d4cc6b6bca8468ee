"""Warnings of scenarios that do not suit the book, so that their profits would mislead."""

from collections.abc import Iterator

import numpy as np

from pricing.book.scenario_moves import Scenarios, ScenarioTable
from pricing.book.valuation import Valuation
from pricing.terms.warnings import SUBJECTS, ResultWarning

# One move in price units suits commodities whose usual moves are within this factor.
ALIKE = 2.0
UNLIKE_PRICES = (
    f"One price_move is added to commodities of unlike price: {SUBJECTS}. Use price_move_relative, "
    "or move one commodity at a time."
)
SPREADS_DO_NOT_MOVE = (
    f"No scenario moves the spread that these options are on, so they show no risk: {SUBJECTS}. "
    "Use spread_move, or futures_moves."
)
PERCENT = "price_move_relative reaches {:g}; it is a decimal, so 5% is 0.05."
# WTI fell by three times its price on 20 April 2020.
MOST_USUAL_RELATIVE_MOVE = 4.0


def scenario_warnings(
    valuation: Valuation, scenarios: Scenarios, table: ScenarioTable
) -> Iterator[ResultWarning]:
    if scenarios.commodity is None and table.price_move.any():
        yield from _unlike_commodities(valuation)
    largest_share = float(np.abs(table.price_move_relative).max())
    if largest_share > MOST_USUAL_RELATIVE_MOVE:
        field = "scenarios.price_move_relative"
        yield ResultWarning("unusual_value", PERCENT.format(largest_share), field)
    moves_prices = table.price_move.any() or table.price_move_relative.any()
    moves_spreads = table.spread_move.any() or table.futures_moves_row is not None
    if moves_prices and not moves_spreads:
        yield from _only_spreads(valuation)


def _unlike_commodities(valuation: Valuation) -> Iterator[ResultWarning]:
    market = valuation.market
    held = {name for group in valuation.groups for name in group.commodities}
    levels, usual_moves = {}, []
    for name, places in market.places_by_commodity.items():
        if name in held:
            levels[name] = float(np.nanmax(np.abs(market.prices[places])))
            product = market.products.terms[name]
            if product.usual_price and product.usual_black_vol:
                usual_moves.append(product.usual_price * product.usual_black_vol)
    # SOFR's price is like crude's, but its moves are not.
    if _are_unlike([*levels.values()]) or _are_unlike(usual_moves):
        subjects = [f"{name} at {level:g}" for name, level in levels.items()]
        yield ResultWarning("unlike_prices", UNLIKE_PRICES, "scenarios.price_move", subjects)


def _are_unlike(sizes: list[float]) -> bool:
    return bool(sizes) and max(sizes) > ALIKE * min(sizes)


def _only_spreads(valuation: Valuation) -> Iterator[ResultWarning]:
    """A book of calendar spread options alone looks riskless when all months move together."""
    groups = valuation.groups
    if groups and all(group.is_spread and len(set(group.commodities)) == 1 for group in groups):
        codes = list(dict.fromkeys(group.product.code for group in groups))
        yield ResultWarning("spreads_do_not_move", SPREADS_DO_NOT_MOVE, "scenarios", codes)
