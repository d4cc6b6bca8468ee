"""Options as they stand under each scenario."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Floats, Indices, Output, Table
from pricing.numerics.compiler import kernel
from pricing.numerics.elementary import at_least
from pricing.numerics.interruption import checkpoint
from pricing.risk.scenarios import DELTA_WEIGHTS, Scenario
from pricing.terms.options import Options
from pricing.vanilla.american.values import raise_deltas
from pricing.vanilla.greeks import add_deltas
from pricing.vanilla.prices import aligned_price

# Rows valued under all their scenarios in one call; this bounds the memory that takes.
BLOCK = 1024


@kernel
def _moved(start: Floats, size: Floats, multiple: float, floor: float, out: Output) -> None:
    for row in range(len(out)):
        out[row] = at_least(start[row] + multiple * size[row], floor)


@dataclass
class Shocks:
    """The options after the look-ahead, and the sizes of their moves."""

    options: Options
    vol: Floats
    price_range: Floats
    vol_range: Floats

    def take(self, rows: Indices) -> "Shocks":
        return Shocks(
            self.options.take(rows), self.vol[rows], self.price_range[rows], self.vol_range[rows]
        )

    def under(self, scenarios: list[Scenario]) -> Iterator[tuple[Scenario, Options, Floats]]:
        """Each scenario's options and vols. Neighbours that share a move share its arrays."""
        vols, options, move = {0.0: self.vol}, self.options, 0.0
        for scenario in scenarios:
            checkpoint()
            if scenario.vol_move not in vols:
                vols[scenario.vol_move] = _moved.fill(
                    self.vol, self.vol_range, scenario.vol_move, 0.0
                )
            if scenario.price_move != move:
                move = scenario.price_move
                level = _moved.fill(self.options.underlying, self.price_range, move, -math.inf)
                options = self.options.with_underlying(level)
            yield scenario, options, vols[scenario.vol_move]

    def _stacked(self, scenarios: list[Scenario]) -> Iterator[tuple[Indices, Options, Floats]]:
        """Blocks of rows, each row repeated under every scenario.

        American options valued in one call share exercise boundaries, which are most of the cost.
        """
        for start in range(0, len(self.vol), BLOCK):
            rows = np.arange(start, min(start + BLOCK, len(self.vol)))
            _, moved, vols = zip(*self.take(rows).under(scenarios), strict=True)
            underlying = np.concatenate([each.underlying for each in moved])
            repeated = self.options.take(np.tile(rows, len(scenarios)))
            yield rows, repeated.with_underlying(underlying), np.concatenate(vols)

    def prices(self, model: Model, scenarios: list[Scenario]) -> tuple[Table, Bytes]:
        """Prices and their statuses, as scenarios by rows."""
        price = np.empty((len(scenarios), len(self.vol)))
        status = np.empty(price.shape, dtype=np.uint8)
        for rows, options, vol in self._stacked(scenarios):
            result = aligned_price(model, options, vol)
            price[:, rows] = result.price.reshape(-1, len(rows))
            status[:, rows] = result.status_number.reshape(-1, len(rows))
        return price, status

    def composite_delta(self, model: Model, scenarios: list[Scenario]) -> Floats:
        """The weighted mean of delta over the price moves, at unchanged vol."""
        moves = [each for each in scenarios if each.number in DELTA_WEIGHTS]
        total = np.zeros(len(self.vol))
        if not self.options.is_american:
            for move, options, _ in self.under(moves):
                add_deltas(model, options, self.vol, DELTA_WEIGHTS[move.number], total)
            return total
        for rows, options, _ in self._stacked(moves):
            vol, deltas = np.tile(self.vol[rows], len(moves)), np.zeros(len(options))
            add_deltas(model, options, vol, 1.0, deltas)
            raise_deltas(model, options, vol, deltas)
            for move, delta in zip(moves, deltas.reshape(-1, len(rows)), strict=True):
                total[rows] += DELTA_WEIGHTS[move.number] * delta
        return total
