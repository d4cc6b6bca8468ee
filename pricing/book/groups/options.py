"""Options on one future, or on a weighted sum of futures such as a spread."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.book.groups.base import GROUP_MICROSECONDS, Greeks, MarketMove, PositionGroup
from pricing.book.groups.normal_vols import NORMAL, normal_vols
from pricing.models.base import Model
from pricing.models.spline import Spline
from pricing.numerics.arrays import Flags, Floats, Table
from pricing.terms.moves import Move
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.terms.warnings import ResultWarning
from pricing.vanilla.american.cost import solver_seconds
from pricing.vanilla.cost import price_microseconds
from pricing.vanilla.exercise import pricer_of
from pricing.vanilla.greeks import greeks
from pricing.vanilla.holdings import Vanillas
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.prices import check_input

# Under one move after another, so many rows stay in the processor's cache.
BLOCK_ROWS = 16_384
# Moves are made ready together, so that those of one vol and time share their work.
MOVES_PER_CALL = 32
# A lookup in the American table takes many steps, however few its rows.
AMERICAN_GROUP_MICROSECONDS = 200.0
# A group's strikes are in order, which spares a spline most of its search for their pieces.
SORTED_SPLINE_SAVING = 0.5


@dataclass(frozen=True, kw_only=True)
class OptionsGroup(PositionGroup):
    model: Model
    options: Options
    """Their forward is the weighted sum of the legs."""
    weights: tuple[float, ...]
    """Of each leg."""
    follows_surface: Flags
    """Rows whose vol is a spline's own, and so changes with the time left."""

    @cached_property
    def _vanillas(self) -> Vanillas:
        return Vanillas(pricer_of(self.model, self.options), self.options, self.vol)

    @property
    def _weight_by_leg(self) -> Table:
        return np.array(self.weights)[:, None]

    def _forward_change(self, move: MarketMove) -> Floats:
        by_leg = move.price_changes(self.legs)
        if self.weights == (1.0,):
            return np.asarray(by_leg[0])
        return np.asarray((self._weight_by_leg * by_leg).sum(axis=0))

    def _vol_change(self, vol_factor: float, years: float) -> Floats | float:
        if years and self.follows_surface.any():
            surface_vol = self.model.own_vol(self.options.later(years).expiry)
            assert surface_vol is not None
            later_vol = np.where(self.follows_surface, surface_vol, self.vol)
            return later_vol * vol_factor - self.vol
        if vol_factor == 1:
            return 0.0
        return (vol_factor - 1) * self.vol

    def _row_moves(self, moves: Sequence[MarketMove]) -> list[Move]:
        """The market's moves, as changes in each row's forward and vol."""
        distinct = {(move.vol_factor, move.years) for move in moves}
        vol_changes = {terms: self._vol_change(*terms) for terms in distinct}
        return [
            Move(self._forward_change(move), vol_changes[move.vol_factor, move.years], move.years)
            for move in moves
        ]

    def _payoffs(self, move: Move) -> Floats:
        return self.options.with_underlying(self.options.forward + move.price).intrinsic()

    def prices(self, moves: Sequence[MarketMove]) -> Iterator[Floats]:
        expiry = self.options.expiry
        first_expiry = expiry.min()
        for start in range(0, len(moves), MOVES_PER_CALL):
            row_moves = self._row_moves(moves[start : start + MOVES_PER_CALL])
            for move, price in zip(row_moves, self._vanillas.values(row_moves), strict=True):
                if move.years >= first_expiry:
                    # A payoff needs no model, so it holds outside the model's domain too.
                    np.copyto(price, self._payoffs(move), where=expiry <= move.years)
                yield price

    def deltas(self, move: MarketMove) -> Table:
        (row_move,) = self._row_moves([move])
        (delta,) = self._vanillas.deltas([row_move])
        payoff_delta = np.where(self.options.is_call, 1.0, -1.0) * (self._payoffs(row_move) > 0)
        has_expired = self.options.expiry <= move.years
        delta = np.where(has_expired & np.isnan(delta), payoff_delta, delta)
        return np.asarray(delta * self._weight_by_leg)

    def greeks(self) -> Greeks:
        own = greeks(self.model, self.options, vol=self.vol)
        weights = self._weight_by_leg
        return Greeks(own.delta * weights, own.gamma * weights**2, own.vega, own.theta)

    def microseconds(self) -> float:
        is_american = self.options.is_american
        fixed = AMERICAN_GROUP_MICROSECONDS if is_american else GROUP_MICROSECONDS
        each_row = price_microseconds(type(self.model), is_american)
        if isinstance(self.model, Spline):
            each_row -= SORTED_SPLINE_SAVING * Spline.microseconds
        solving = 1e6 * solver_seconds("price", self.model, self.options, self.vol)
        return fixed + each_row * len(self.rows) + solving

    def in_normal_vols(self) -> PositionGroup:
        if self.model == NORMAL:
            return self
        options = self.options
        terms = {"forward": options.forward, "strike": options.strike, "expiry": options.expiry}
        vol = normal_vols(self.model, self.vol, **terms)
        if options.is_american:
            # An exercised option has its price at many vols; the European's is then kept.
            american_vol = implied_vol(NORMAL, options, price=self.price()).vol
            vol = np.where(american_vol > 0, american_vol, vol)
        return replace(self, model=NORMAL, vol=vol, follows_surface=np.zeros(len(vol), np.bool_))

    def failure(self, move: MarketMove) -> Status:
        (status,) = self._vanillas.statuses(self._row_moves([move]))
        is_live = self.options.expiry > move.years
        failures = status[is_live & (status != Status.OK)]
        return Status(failures[0]) if len(failures) else Status.NOT_FINITE

    def blocks(self) -> Sequence[PositionGroup]:
        count = len(self.rows)
        if count <= BLOCK_ROWS:
            return [self]
        size = math.ceil(count / math.ceil(count / BLOCK_ROWS))
        return [self._take(slice(start, start + size)) for start in range(0, count, size)]

    def _take(self, rows: slice) -> "OptionsGroup":
        return replace(
            self,
            rows=self.rows[rows],
            legs=self.legs[:, rows],
            vol=self.vol[rows],
            options=self.options.take(rows),
            follows_surface=self.follows_surface[rows],
        )

    def warnings(self) -> list[ResultWarning]:
        warnings = check_input(self.model, self.options, self.vol)
        is_spread = min(self.weights) < 0
        if is_spread and self.model.floor == 0:
            text = (
                f"A calendar spread option is under {self.model.name}, which takes the spread "
                "itself to stay above zero; bachelier does not."
            )
            warnings.append(ResultWarning("spread_kept_positive", text, "market.vols"))
        return warnings
