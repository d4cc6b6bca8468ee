"""How much of a change in a market's vols each smile's five points explain."""

from dataclasses import replace

import numpy as np

from pricing.book.valuation.valuation import Valuation
from pricing.core.options import Options
from pricing.market.resolved import ResolvedMarket
from pricing.market.scenarios import SmileShift
from pricing.market.skew import ATM, PLACES
from pricing.market.smile_points import Sections, five_vols, sections_by_model
from pricing.numerics.arrays import Floats, Table
from pricing.vanilla.conversion import convert_vol
from pricing.vanilla.dynamics import NORMAL


def _level_factors(earlier: Sections, later_atm: Floats) -> Floats:
    """What the models' own vols are multiplied by, to give those normal vols at the money."""
    terms = {"forward": earlier.forward, "strike": earlier.forward, "expiry": earlier.years}
    smiled = earlier.smiles.on(Options(**terms, is_call=True))  # type: ignore[arg-type]
    model, options, vol = smiled.model_terms
    later_vol = convert_vol(NORMAL, options, vol=later_atm * np.sqrt(smiled.time_share), to=model)
    return later_vol.vol / vol


def _smile_factors(valuation: Valuation, later: ResolvedMarket) -> Table:
    """By the book's contracts; 1 where a market has no smile.

    The wings are measured after the level has moved, since that alone changes Black's normal skew.
    """
    positions = valuation.positions
    contracts = [contract for contract, _ in positions.by_contract]
    numbers = [positions.contract_number[rows[0]] for _, rows in positions.by_contract]
    later_vols = five_vols(contracts, later)
    factors = np.ones((len(positions.contracts), len(PLACES)))
    for places, earlier in sections_by_model(contracts, valuation.market):
        level = _level_factors(earlier, later_vols[places, ATM])
        level = np.where(np.isfinite(level) & (level > 0), level, 1.0)
        at_level = earlier._replace(smiles=replace(earlier.smiles, vol=earlier.smiles.vol * level))
        shape = later_vols[places] / at_level.vols_at(PLACES, "normal")
        shape = shape / shape[:, [ATM]]
        shape = np.where(np.isfinite(shape) & (shape > 0), shape, 1.0)
        factors[np.take(numbers, places)] = level[:, None] * shape
    return factors


def level_and_shape(valuation: Valuation, later: ResolvedMarket) -> Table:
    """Two columns: the changes in one unit's fitted price as its smile takes the level, and then
    the shape, that it has on a market which differs only in its vols."""
    whole = SmileShift.of(_smile_factors(valuation, later))
    prices = np.empty((3, len(valuation.positions)))
    for group in valuation.groups:
        moves = map(group.move_in, [(), (whole._replace(skew=None),), (whole,)])
        prices[:, group.rows] = list(group.values(moves))
    # A position with a vol of its own does not follow the market's.
    follows_market = np.isnan(valuation.positions.vol) & np.isnan(valuation.marks.normal_vol)
    return np.where(follows_market, np.nan_to_num(np.diff(prices, axis=0)), 0.0)
