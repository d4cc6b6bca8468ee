"""Digital options: the model's slope in strike, so they follow its smile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.exotics.results import StructureResult
from pricing.models.base import Model
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Column, Flags, Floats
from pricing.numerics.interruption import checkpoint
from pricing.terms import columns
from pricing.terms.blocks import Arrays, in_blocks
from pricing.terms.errors import InvalidInputError
from pricing.terms.moves import Move, exact_step, sensitivities
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.terms.warnings import SUBJECTS, ResultWarning
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.greeks import DESK_FACTORS, Units, settle
from pricing.vanilla.prices import Vols, check_input, with_vols

Pays = Literal["cash", "asset"]
# Wider than for a vanilla, since the value may itself be a difference.
STEP = 5e-3
ROUNDING = 1e-9
# Far above the error of a chance that is itself a difference, as a share of that chance.
CHANCE_ERROR = 1e-6
# Smaller chances lose their digits to underflow.
LEAST_CHANCE = 1e-200


@dataclass(frozen=True)
class _Digitals:
    model: Model
    options: Options
    vol: Floats
    pays: Pays

    def value(self, move: Move) -> Floats:
        checkpoint()
        aged = self.options.later(move.years)
        options = aged.with_underlying(aged.underlying + move.price)
        forward, strike, expiry = options.forward, options.strike, options.expiry
        vol = self.vol + move.vol
        is_certain = (vol == 0) | (expiry == 0) | (strike <= self.model.floor)
        if self.model.own_vol(expiry[:1]) is not None:
            # A surface keeps its shape as time passes, as it does for a vanilla's theta.
            vol, expiry = vol * np.sqrt(expiry / self.options.expiry), self.options.expiry
        chance = self.model.chance(forward, strike, expiry, vol)
        # An expansion's smile can be too steep for any law to give it.
        chance[np.abs(chance - 0.5) > 0.5 + ROUNDING] = np.nan
        chance = np.where(is_certain, 0.5 * (forward == strike), np.clip(chance, 0.0, 1.0))
        value = np.where(options.is_call == (forward > strike), 1 - chance, chance)
        if self.pays == "asset":
            time_value = self.model.time_value(forward, strike, expiry, vol)
            vanilla = np.where(is_certain, 0.0, time_value) + options.intrinsic()
            value = strike * value + np.where(options.is_call, vanilla, -vanilla)
        return np.asarray(options.discount_factor * value)

    def values(self, moves: Sequence[Move]) -> Iterator[Floats]:
        return map(self.value, moves)

    def shows_arbitrage(self, step: Floats) -> Flags:
        """Where the chance lies outside 0 to 1, or a call's rises from `step` below to above."""
        forward, strike, expiry = self.options.forward, self.options.strike, self.options.expiry
        if self.model.failure != Status.APPROXIMATION_INVALID:
            # Every model but an expansion is a law, whose density cannot be negative.
            return np.zeros(len(strike), bool)
        step = np.minimum(step, STEP * (strike - self.model.floor))

        def chance_beyond(level: Floats) -> Floats:
            """Of ending past `level`, going from the forward towards the row's strike."""
            chance = self.model.chance(forward, level, expiry, self.vol)
            return np.where((forward > level) == (forward > strike), chance, 1 - chance)

        outwards = np.where(forward > strike, -step, step)
        nearer, own, farther = (chance_beyond(strike + n * outwards) for n in (-1, 0, 1))
        is_impossible = np.abs(own - 0.5) > 0.5 + ROUNDING
        grows_outwards = farther - nearer > CHANCE_ERROR * np.abs(own) + LEAST_CHANCE
        return np.asarray((is_impossible | grows_outwards) & (self.vol > 0) & (expiry > 0))

    def steps(self) -> Move:
        options = self.options
        forward, strike, expiry = options.forward, options.strike, options.expiry
        time_value = self.model.time_value(forward, strike, expiry, self.vol)
        deviation = normal_vol(forward, strike, np.ones(len(strike)), time_value)
        distance = np.abs(forward - strike)
        depth = np.where(deviation > 0, distance / deviation, 0.0)
        reach = np.where(deviation > 0, deviation / (1 + depth), distance / 40)
        step = STEP * np.minimum(reach, forward - self.model.floor)
        step = step if options.carry is None else step / options.carry
        share = STEP / (1 + depth * depth)
        return Move(exact_step(options.underlying, step), share * self.vol, share * expiry)


@np.errstate(all="ignore")
def _digital_block(job: tuple[Model, Pays], options: Options, vol: Column) -> Arrays:
    digitals = _Digitals(job[0], options, columns.spread(vol, len(options)), job[1])
    value = digitals.value(Move())
    steps = digitals.steps()
    results = value, *sensitivities(digitals, value, steps)
    known = obstacles(job[0], options, vol)
    arbitrage = digitals.shows_arbitrage(np.asarray(steps.price)) & (known == 0)
    return *results, settle(results, known, job[0].failure), arbitrage


def _arbitrage_warnings(model: Model, options: Options, arbitrage: Flags) -> list[ResultWarning]:
    rows = np.flatnonzero(arbitrage)
    if not len(rows):
        return []
    text = (
        f"The {model.name} smile holds arbitrage at strike {SUBJECTS}: a digital call rises "
        "with the strike there, or its chance lies outside 0 to 1. Do not rely on these rows; fit "
        "a model that cannot hold arbitrage, such as nsvh or spline."
    )
    strikes = zip(options.strike[rows].tolist(), rows.tolist(), strict=True)
    subjects = [f"{strike:g} (row {row})" for strike, row in strikes]
    return [ResultWarning("smile_arbitrage", text, "strike", subjects)]


def digital_price(
    model: Model, options: Options, *, vol: Vols = ..., pays: Pays = "cash", units: Units = "raw"
) -> StructureResult:
    """Options that pay 1, or the underlying, if they end in the money; with their greeks."""
    columns.require_choice("pays", pays, ("cash", "asset"))
    columns.require_choice("units", units, ("raw", "desk"))
    if options.is_american:
        raise InvalidInputError(
            "a digital has european exercise; a one-touch is a barrier's rebate", field="exercise"
        )
    options, (level,) = with_vols(model, options, vol)
    warnings = check_input(model, options, level)
    price, delta, gamma, vega, theta, status, arbitrage = in_blocks(
        _digital_block, model.block_rows, (model, pays), options, level
    )
    if units == "desk":
        vega, theta = vega * DESK_FACTORS["vega"], theta * DESK_FACTORS["theta"]
    return StructureResult(
        price=price,
        delta=delta,
        gamma=gamma,
        vega=vega,
        theta=theta,
        status_number=status,
        warnings=warnings + _arbitrage_warnings(model, options, arbitrage),
    ).shaped(options.shape)
