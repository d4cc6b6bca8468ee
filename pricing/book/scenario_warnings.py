"""Warnings of scenarios that do not suit the book, so that their profits would mislead."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pricing.book.scenario_moves import Scenarios, ScenarioTable, SmileMoves, unit_moves_of
from pricing.book.valuation.valuation import Valuation
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.numerics.arrays import Floats

# One move in price units suits commodities whose usual moves are within this factor.
ALIKE = 2.0
# One relative move suits crude and gas, but not those and SOFR.
ALIKE_VOLS = 5.0
UNLIKE_PRICES = (
    f"One price_move is added to commodities of unlike price: {SUBJECTS}. Use price_move_relative, "
    "or move one commodity at a time."
)
UNLIKE_SPREADS = (
    f"One spread_move is used for commodities of unlike price: {SUBJECTS}. Move one commodity at "
    "a time."
)
UNLIKE_VOLS = (
    f"One price_move_relative is used for commodities whose usual vols are far apart: {SUBJECTS}. "
    "Move one commodity at a time."
)
SPREADS_DO_NOT_MOVE = (
    f"No scenario moves the spread that these options are on, so they show no risk: {SUBJECTS}. "
    "Use spread_move for a calendar spread, or move one commodity at a time for any other."
)
NOT_HELD = f"No position takes these smile factors, so they move nothing: {SUBJECTS}."
PERCENT = "price_move_relative reaches {:g}; it is a decimal, so 5% is 0.05."
# WTI fell by three times its price on 20 April 2020.
MOST_USUAL_RELATIVE_MOVE = 4.0


def scenario_warnings(
    valuation: Valuation, scenarios: Scenarios, table: ScenarioTable, smiles: SmileMoves | None
) -> Iterator[ResultWarning]:
    if smiles and smiles.unused:
        yield ResultWarning("smile_not_held", NOT_HELD, "scenarios.smile_factors", smiles.unused)
    yield from unsuited_moves(valuation, vars(table), scenarios.commodity, "scenarios")
    if table.futures_moves_row is None:
        yield from _unmoved_spreads(valuation, scenarios, table)


def unsuited_moves(
    valuation: Valuation, moves: Mapping[Any, Floats], commodity: str | None, field: str
) -> Iterator[ResultWarning]:
    """`moves` has the columns that were given, and `field` names the argument that held them."""
    if commodity is None and np.any(moves.get("price_move", 0)):
        yield from _unlike_commodities(valuation, f"{field}.price_move", UNLIKE_PRICES)
    if commodity is None and np.any(moves.get("spread_move", 0)):
        yield from _unlike_commodities(valuation, f"{field}.spread_move", UNLIKE_SPREADS)
    relative_field = f"{field}.price_move_relative"
    largest_share = float(np.abs(moves.get("price_move_relative", 0)).max())
    if largest_share > MOST_USUAL_RELATIVE_MOVE:
        yield ResultWarning("unusual_value", PERCENT.format(largest_share), relative_field)
    if commodity is None and largest_share:
        yield from _unlike_vols(valuation, relative_field)


def _unlike_vols(valuation: Valuation, field: str) -> Iterator[ResultWarning]:
    held = dict.fromkeys(name for group in valuation.groups for name in group.commodities)
    terms = valuation.market.products.terms
    vols = {name: vol for name in held if (vol := terms[name].usual_black_vol)}
    if vols and max(vols.values()) > ALIKE_VOLS * min(vols.values()):
        subjects = [f"{name} at {vol:.0%}" for name, vol in vols.items()]
        yield ResultWarning("unlike_vols", UNLIKE_VOLS, field, subjects)


def _unlike_commodities(valuation: Valuation, field: str, text: str) -> Iterator[ResultWarning]:
    market = valuation.market
    held = {name for group in valuation.groups for name in group.commodities}
    levels, usual_moves = {}, []
    for name, places in market.places_by_commodity.items():
        if name in held:
            levels[name] = float(np.nanmax(np.abs(market.prices[places])))
            product = market.products.terms[name]
            if product.usual_normal_vol:
                usual_moves.append(product.usual_normal_vol)
    # SOFR's price is like crude's, but its moves are not.
    if _are_unlike([*levels.values()]) or _are_unlike(usual_moves):
        subjects = [f"{name} at {level:g}" for name, level in levels.items()]
        yield ResultWarning("unlike_prices", text, field, subjects)


def _are_unlike(sizes: list[float]) -> bool:
    return bool(sizes) and max(sizes) > ALIKE * min(sizes)


def _unmoved_spreads(
    valuation: Valuation, scenarios: Scenarios, table: ScenarioTable
) -> Iterator[ResultWarning]:
    """A book whose only options are on spreads looks riskless when their legs move together.
    Beside other options, a parallel ladder is an ordinary thing to ask for."""
    unit_moves = unit_moves_of(valuation.market, scenarios.commodity)
    used = []
    # A relative move changes a spread only by that share of itself, so it counts as parallel.
    if table.price_move.any() or table.price_move_relative.any():
        used.append(unit_moves.absolute)
    if table.spread_move.any():
        used.append(unit_moves.spread)
    groups = [group for group in valuation.groups if not group.product.is_future]
    is_moved = any(group.underlying_change(move).any() for group in groups for move in used)
    if used and groups and not is_moved and all(group.is_spread for group in groups):
        codes = list(dict.fromkeys(group.product.code for group in groups))
        yield ResultWarning("spreads_do_not_move", SPREADS_DO_NOT_MOVE, "scenarios", codes)
