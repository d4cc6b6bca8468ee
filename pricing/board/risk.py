"""The risk arrays of listed options, on the terms that their market and their contracts give."""

from typing import NamedTuple

import numpy as np

from pricing.book.valuation.valuation import Valuation
from pricing.core.errors import InvalidInputError
from pricing.core.moves import Move
from pricing.core.status import Status, all_ok
from pricing.market.groups.averages import AveragesGroup
from pricing.market.groups.base import Group
from pricing.market.scenarios import Scenario, Shifted
from pricing.numerics.arrays import Bytes, Floats, Table
from pricing.span.scenarios import DELTA_WEIGHTS, SCENARIO_COUNT, Scan
from pricing.vanilla.dynamics import Dynamics


class _OwnMove(NamedTuple):
    """A shift that is already one group's move."""

    move: Move

    def applied(self, _group: Shifted, _move: Move) -> Move:
        return self.move


class ListedRisk(NamedTuple):
    loss: Table
    composite_delta: Floats
    status: Bytes


def _scenario(group: Group, move: Move) -> Scenario:
    """The move's price is that of a future or a spread. An average moves with its futures."""
    price = np.asarray(move.price)
    if isinstance(group, AveragesGroup):
        if np.ptp(price):
            message = f"scan: the options of one {group.product.code} contract need one price range"
            raise InvalidInputError(message, field="scan")
        price = price[:1]
    elif not group.is_spread and not group.product.legs:
        price = price * sum(group.weights)
    return (_OwnMove(Move(price, np.maximum(move.vol, -group.vol), move.years)),)


def listed_risk(
    valuation: Valuation, dynamics: Dynamics, scan: Scan, forward: Floats
) -> ListedRisk:
    """Of one long contract of each position. The scan's columns have one value for each."""
    count, groups = len(forward), valuation.groups_under(dynamics)
    vol = np.empty(count)
    for group in groups:
        vol[group.rows] = group.vol
    price_range, vol_range = scan.price_moves(forward), scan.vol_moves(vol)
    weights = np.array([scenario.weight for scenario in scan.scenarios()])
    risk = ListedRisk(np.empty((count, SCENARIO_COUNT)), np.zeros(count), all_ok(count))
    for group in groups:
        rows = group.rows
        moves, delta_moves = scan.moves(price_range[rows], vol_range[rows])
        scenarios = [_scenario(group, move) for move in moves]
        change = group.fitted_price()[:, None] - np.column_stack([*group.prices(scenarios)])
        risk.loss[rows] = change * weights * group.product.contract_size + 0.0
        for weight, move in zip(DELTA_WEIGHTS, delta_moves, strict=True):
            risk.composite_delta[rows] += weight * group.own_delta(_scenario(group, move))
        for scenario, has_failed in zip(scenarios, ~np.isfinite(change.T), strict=True):
            if has_failed.any():
                risk.status[rows[has_failed]] = group.failure(scenario)
    is_finite = np.isfinite(risk.loss.sum(axis=1) + risk.composite_delta)
    risk.status[(risk.status == Status.OK) & ~is_finite] = Status.NOT_FINITE
    return risk
