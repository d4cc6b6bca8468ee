"""Average price options of one contract. Their vol is that of the futures that they average."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.book.parts import NORMAL, Greeks, Part, normal_vols
from pricing.exotics.asian import asian_price
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.terms.moves import Move, differences
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.vanilla.prices import check_input

# Wide enough that a change in the quadrature's grid between two moves does not show.
STEP = 0.03


@dataclass(frozen=True)
class AveragesPart(Part):
    """Under a smile, it is Bachelier's average at the normal vol of the strike left to reach."""

    model: Model
    options: Options
    """Their strikes, types, expiries and rate."""
    follows_surface: Flags
    past: Floats
    times: Floats
    """Of the fixings to come; as are the next two."""
    futures: Indices
    forwards: Floats

    def _smile_vols(self, past: Floats, times: Floats, forwards: Floats, vol: Floats) -> Floats:
        strike = (self.options.strike * (len(past) + len(times)) - past.sum()) / len(times)
        terms = Options(forward=forwards.mean(), strike=strike, expiry=times.mean(), is_call=True)
        return normal_vols(self.model, terms, vol)

    def _moved(self, move: Move) -> tuple[Floats, Floats, Floats]:
        """The past prices, and the times and forwards of the rest."""
        forwards, is_ahead = (
            self.forwards + np.asarray(move.price)[self.futures],
            self.times > move.years,
        )
        return (
            np.append(self.past, forwards[~is_ahead]),
            self.times[is_ahead] - move.years,
            forwards[is_ahead],
        )

    def _value(self, move: Move) -> Floats:
        checkpoint()
        (past, times, forwards), options = self._moved(move), self.options
        model, vol = self.model, self.vol
        if not np.isfinite(past.sum() + forwards.sum()) or (forwards <= model.floor).any():
            return vol * np.nan
        if move.years and len(times) and self.follows_surface.any():
            vol = np.where(self.follows_surface, model.own_vol(times.mean(keepdims=True)), vol)  # type: ignore[arg-type]
        vol = np.maximum(vol * (1 + move.vol), 0.0)
        if not isinstance(model, Bachelier | Black):
            model, vol = NORMAL, self._smile_vols(past, times, forwards, vol) if len(times) else vol
        undiscounted = asian_price(
            model=model,
            vol=vol,
            strike=options.strike,
            is_call=options.is_call,
            expiry=float(times.max(initial=0.0)),
            fixing_times=times,
            fixing_forwards=forwards,
            past_fixings=past,
        ).price
        # An expiry after the last fixing only delays the payment.
        return undiscounted * options.later(move.years).discount_factor

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        return map(self._value, moves)

    def _slopes(self, move: Move) -> tuple[Floats, Floats]:
        """Deltas and gammas in the moved market."""
        found, (_, times, forwards) = np.zeros((2, *self.legs.shape)), self._moved(move)
        reach = 1e-3 * (1 + np.abs(self.forwards).max(initial=0))
        if len(times):
            at_money = Options(
                forward=forwards[0], strike=forwards[0], expiry=times.mean(), is_call=True
            )
            deviation = normal_vols(self.model, at_money, self.vol).min() * np.sqrt(times.mean())
            reach = min(deviation if deviation > 0 else reach, forwards.min() - self.model.floor)
        around, value = _Around(self, move), self._value(move)
        for leg, future in enumerate(self.legs[:, 0]):
            step = STEP * reach * (np.arange(np.size(move.price)) == future)
            found[:, leg] = differences(around, value, Move(step))
        return found[0] / (STEP * reach), found[1] / (STEP * reach) ** 2

    def deltas(self, move: Move) -> Floats:
        return self._slopes(move)[0]

    def greeks(self, still: Move) -> Greeks:
        value, years = self._value(still), STEP * self.times.min(initial=self.options.expiry.min())
        vega = differences(self, value, still._replace(vol=STEP))[0] / (STEP * self.vol)
        theta = differences(self, value, still._replace(years=years))[0] / years
        return Greeks(*self._slopes(still), np.where(self.vol > 0, vega, 0.0), theta)

    def in_normal_vols(self, still: Move) -> Part:
        if self.model == NORMAL:
            return self
        vol = self._smile_vols(*self._moved(still), self.vol) if len(self.times) else self.vol
        found = replace(self, model=NORMAL, vol=vol, follows_surface=np.zeros(len(vol), np.bool_))
        if isinstance(self.model, Black):
            # That vol is close, and Newton's steps on the price take it the rest of the way.
            target = self._value(still)
            for _ in range(6):
                value, bumped = found.values([still, still._replace(vol=1e-5)])
                is_clear = bumped - value > 1e-13 * value
                share = np.where(is_clear, 1e-5 * (target - value) / (bumped - value), 0.0)
                found = replace(found, vol=found.vol * (1 + np.clip(share, -0.1, 0.1)))
        return found

    def failure(self, move: Move) -> Status:
        is_outside = (self._moved(move)[2] <= self.model.floor).any()
        return Status.OUTSIDE_MODEL_DOMAIN if is_outside else Status.NOT_CONVERGED

    def warnings(self) -> list[str]:
        return check_input(self.model, self.options, self.vol)


@dataclass(frozen=True)
class _Around:
    """A part whose prices move from a moved market."""

    part: Part
    base: Move

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        return self.part.values(
            [self.base._replace(price=self.base.price + each.price) for each in moves]
        )
