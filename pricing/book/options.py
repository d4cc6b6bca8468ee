"""Options on one future, or on the spread between two."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.book.parts import NORMAL, Greeks, Part, normal_vols
from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats
from pricing.terms.moves import Move
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.exercise import pricer_of
from pricing.vanilla.greeks import greeks
from pricing.vanilla.holdings import Vanillas
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.prices import check_input

SIGNS = np.array([[1.0], [-1.0]])
# American rows times moves in one call; the moves of a row share its exercise boundary.
STACKED = 16_384
BLOCK_ROWS = 16_384


@dataclass(frozen=True)
class OptionsPart(Part):
    model: Model
    options: Options
    follows_surface: Flags
    """Rows whose vol is a spline's own, and so changes with the time left."""

    @functools.cached_property
    def _vanillas(self) -> Vanillas:
        return Vanillas(pricer_of(self.model, self.options), self.options, self.vol)

    def _own(self, moves: Sequence[Move]) -> list[Move]:
        """The book's moves, as those of each row's underlying and vol."""

        @functools.cache
        def vol_change(share: float, years: float) -> Floats | float:
            if years and self.follows_surface.any():
                later = self.model.own_vol(self.options.later(years).expiry)
                return np.where(self.follows_surface, later, self.vol) * (1 + share) - self.vol  # type: ignore[arg-type]
            return share and share * self.vol

        def price_change(price: Floats) -> Floats:
            first = price.take(self.legs[0])
            return np.asarray(first if len(self.legs) == 1 else first - price.take(self.legs[1]))

        return [
            Move(
                price_change(np.asarray(each.price)),
                vol_change(float(each.vol), float(each.years)),
                each.years,
            )
            for each in moves
        ]

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        options = self.options
        size, first_expiry = max(STACKED // len(self.rows), 8), options.expiry.min()
        for start in range(0, len(moves), size):
            own = self._own(moves[start : start + size])
            for move, value in zip(own, self._vanillas.values(own), strict=True):
                if move.years >= first_expiry:
                    # A payoff needs no model, so it holds outside the model's domain too.
                    payoff = options.with_underlying(options.forward + move.price).intrinsic()
                    np.copyto(value, payoff, where=options.expiry <= move.years)
                yield value

    def deltas(self, move: Move) -> Floats:
        (own,), options = self._own([move]), self.options
        (delta,) = self._vanillas.deltas([own])
        pays = options.with_underlying(options.forward + own.price).intrinsic() > 0
        expired = pays * np.where(options.is_call, 1.0, -1.0)
        delta = np.where((options.expiry <= move.years) & np.isnan(delta), expired, delta)
        return np.asarray(delta * SIGNS[: len(self.legs)])

    def greeks(self, _still: Move) -> Greeks:
        found, signs = greeks(self.model, self.options, vol=self.vol), SIGNS[: len(self.legs)]
        return Greeks(found.delta * signs, found.gamma * signs * signs, found.vega, found.theta)

    def in_normal_vols(self, still: Move) -> Part:
        if self.model == NORMAL:
            return self
        options = self.options
        terms = Options(
            forward=options.forward, strike=options.strike, expiry=options.expiry, is_call=True
        )
        vol = normal_vols(self.model, terms, self.vol)
        if options.is_american:
            # An exercised option has its price at many vols; the European's is then kept.
            exact = implied_vol(NORMAL, options, price=next(self.values([still]))).vol
            vol = np.where(exact > 0, exact, vol)
        return replace(self, model=NORMAL, vol=vol, follows_surface=np.zeros(len(vol), np.bool_))

    def failure(self, move: Move) -> Status:
        (status,) = self._vanillas.statuses(self._own([move]))
        status = status[(status > 0) & (self.options.expiry > move.years)]
        return Status(status[0]) if len(status) else Status.NOT_FINITE

    def blocks(self, moves: int) -> Sequence[Part]:
        size = max(STACKED // max(moves, 1), 64) if self.options.is_american else BLOCK_ROWS
        if len(self.rows) <= size:
            return [self]
        pieces = (slice(start, start + size) for start in range(0, len(self.rows), size))
        return [
            OptionsPart(
                self.rows[at],
                self.legs[:, at],
                self.vol[at],
                self.model,
                self.options.take(at),
                self.follows_surface[at],
            )
            for at in pieces
        ]

    def warnings(self) -> list[str]:
        found = check_input(self.model, self.options, self.vol)
        if len(self.legs) == 2 and self.model.floor == 0:
            found.append(
                f"A calendar spread option is under {self.model.name}, which takes the spread "
                "itself to stay above zero; bachelier does not."
            )
        return found
