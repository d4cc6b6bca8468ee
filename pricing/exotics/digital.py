"""Digital options, which pay cash or the underlying if they end in the money.

A cash digital is the slope of the model's prices in strike, so it follows the smile. An asset
digital is the strike's worth of cash digitals, plus a call or less a put. Greeks are differences.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.blocks import Arrays, in_blocks
from pricing.core.errors import InvalidInputError
from pricing.core.moves import Move, exact_step, sensitivities
from pricing.core.options import Options
from pricing.core.status import Status
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.exotics.results import StructureResult
from pricing.exotics.structure import Structure
from pricing.models.additive import Additive
from pricing.models.base import Model
from pricing.models.normal_vol import normal_vol
from pricing.numerics.arrays import Column, Flags, Floats, Indices
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.greeks import DESK_FACTORS, Units, require_units, settle
from pricing.vanilla.prices import Vols, check_input, with_vols

Pays = Literal["cash", "asset"]
# Wider than for a vanilla, since the value may itself be a difference.
STEP = 5e-3
# With no variance, a step is this many times shorter again, to stay far from the strike's jump.
NO_VARIANCE_DIVISOR = 40
# A chance may lie so far outside 0 to 1 by rounding alone.
ROUNDING = 1e-9
# Far above the error of a chance that is itself a difference, as a share of that chance.
CHANCE_ERROR = 1e-6
# Smaller chances lose their digits to underflow.
LEAST_CHANCE = 1e-200
# Where a density may have a spike, delta is checked over a step this many times shorter.
CHECK_DIVISOR = 32
# The share by which the two deltas may differ.
DELTA_TOLERANCE = 1e-3


def _is_impossible(chance: Floats) -> Flags:
    return np.abs(chance - 0.5) > 0.5 + ROUNDING


@dataclass(frozen=True)
class _Digitals(Structure):
    """Digital options, one a row, under one model."""

    model: Model
    pays: Pays

    def value(self, options: Options, vol: Floats) -> Floats:
        forward, strike, expiry = options.forward, options.strike, options.expiry
        is_certain = (vol == 0) | (expiry == 0) | (strike <= self.model.floor)
        is_surface = self.model.own_vol(expiry[:1]) is not None
        if is_surface:
            # A surface keeps its shape as time passes, as it does for a vanilla's theta.
            vol = vol * np.sqrt(expiry / self.options.expiry)
            expiry = self.options.expiry

        # This is the chance of ending on the other side of the strike from the forward.
        crossing = self.model.chance(forward, strike, expiry, vol)
        # An expansion's smile can be too steep for any law to give it.
        crossing[_is_impossible(crossing)] = np.nan
        crossing_if_certain = np.where(forward == strike, 0.5, 0.0)
        crossing = np.where(is_certain, crossing_if_certain, np.clip(crossing, 0.0, 1.0))

        is_in_the_money = options.is_call == (forward > strike)
        value = np.where(is_in_the_money, 1 - crossing, crossing)
        if self.pays == "asset":
            time_value = self.model.time_value(forward, strike, expiry, vol)
            vanilla = np.where(is_certain, 0.0, time_value) + options.intrinsic()
            value = strike * value + np.where(options.is_call, vanilla, -vanilla)
        return np.asarray(options.discount_factor * value)

    def shows_arbitrage(self, step: Floats) -> Flags:
        """Where the chance lies outside 0 to 1, or a call's rises from `step` below to above."""
        forward, strike, expiry = self.options.forward, self.options.strike, self.options.expiry
        if self.model.failure != Status.APPROXIMATION_INVALID:
            # Every model but an expansion is a law, whose density cannot be negative.
            return np.zeros(len(strike), bool)
        step = np.minimum(step, STEP * (strike - self.model.floor))

        def chance_beyond(level: Floats) -> Floats:
            """The chance of ending past `level`, going from the forward towards the strike."""
            chance = self.model.chance(forward, level, expiry, self.vol)
            return np.where((forward > level) == (forward > strike), chance, 1 - chance)

        outward_step = np.where(forward > strike, -step, step)
        at_strike = chance_beyond(strike)
        growth = chance_beyond(strike + outward_step) - chance_beyond(strike - outward_step)
        grows_outwards = growth > CHANCE_ERROR * np.abs(at_strike) + LEAST_CHANCE
        has_variance = (self.vol > 0) & (expiry > 0)
        return np.asarray((_is_impossible(at_strike) | grows_outwards) & has_variance)

    def is_near_spike(self, price: Floats, delta: Floats, step: Floats) -> Flags:
        """Where a much shorter step gives another delta, so that differences cannot be trusted.

        With a small alpha and a large k, the additive density has a cusp or a pole.
        """
        if not isinstance(self.model, Additive):
            return np.zeros(len(price), bool)
        short_step = exact_step(self.options.underlying, step / CHECK_DIVISOR)
        up, down = self.values([Move(price=short_step), Move(price=-short_step)])
        slope = (up - down) / (2 * short_step)
        rounding = ROUNDING * np.abs(price) + LEAST_CHANCE
        allowed = DELTA_TOLERANCE * np.abs(slope) + rounding / short_step
        return np.asarray(np.abs(delta - slope) > allowed)

    def steps(self) -> Move:
        """The moves over which greeks are differenced. Far from the money they are shorter."""
        options = self.options
        forward, strike, expiry = options.forward, options.strike, options.expiry
        time_value = self.model.time_value(forward, strike, expiry, self.vol)
        # The normal vol over one year is a standard deviation in price units, under any model.
        deviation = normal_vol(forward, strike, np.ones(len(strike)), time_value)
        distance = np.abs(forward - strike)
        moneyness = np.where(deviation > 0, distance / deviation, 0.0)
        price_scale = np.where(
            deviation > 0, deviation / (1 + moneyness), distance / NO_VARIANCE_DIVISOR
        )
        price_step = STEP * np.minimum(price_scale, forward - self.model.floor)
        if options.carry is not None:
            price_step = price_step / options.carry
        share = STEP / (1 + moneyness * moneyness)
        return Move(
            price=exact_step(options.underlying, price_step),
            vol=share * self.vol,
            years=share * expiry,
        )


@np.errstate(all="ignore")
def _digital_block(job: tuple[Model, Pays], options: Options, vol: Column) -> Arrays:
    """One block's price, four greeks and status, and which rows show arbitrage or a spike."""
    model, pays = job
    digitals = _Digitals(options, columns.spread(vol, len(options)), model, pays)
    (price,) = digitals.values([Move()])
    steps = digitals.steps()
    risks = sensitivities(digitals, price, steps)
    results = price, *risks
    input_status = obstacles(model, options, vol)
    arbitrage = digitals.shows_arbitrage(np.asarray(steps.price)) & (input_status == 0)
    spike = digitals.is_near_spike(price, risks.delta, np.asarray(steps.price))
    status = settle(results, input_status, model.failure)
    return *results, status, arbitrage, spike & (input_status == 0)


def _strikes_of(options: Options, rows: Indices) -> list[str]:
    strikes = zip(options.strike[rows].tolist(), rows.tolist(), strict=True)
    return [f"{strike:g} (row {row})" for strike, row in strikes]


def _spike_warnings(options: Options, spike: Flags) -> list[ResultWarning]:
    rows = np.flatnonzero(spike)
    if not len(rows):
        return []
    text = (
        f"The model's density has a spike at or beside strike {SUBJECTS}. The prices there are "
        "right, but do not rely on their greeks; a larger alpha or a smaller k removes the spike."
    )
    return [ResultWarning("density_spike", text, "strike", _strikes_of(options, rows))]


def _arbitrage_warnings(model: Model, options: Options, arbitrage: Flags) -> list[ResultWarning]:
    rows = np.flatnonzero(arbitrage)
    if not len(rows):
        return []
    text = (
        f"The {model.name} smile holds arbitrage at strike {SUBJECTS}: a digital call rises "
        "with the strike there, or its chance lies outside 0 to 1. Do not rely on these rows; fit "
        "a model that cannot hold arbitrage, such as nsvh or spline."
    )
    return [ResultWarning("smile_arbitrage", text, "strike", _strikes_of(options, rows))]


@checked
def digital_price(
    model: Model, options: Options, *, vol: Vols = ..., pays: Pays = "cash", units: Units = "raw"
) -> StructureResult:
    """Discounted prices and greeks of European digital options.

    `vol` is in the units of `model`. An option that ends in the money pays 1 if `pays` is "cash",
    and the underlying's price if it is "asset". With `units` of "raw", vega is per 1.0 of vol and
    theta per year; with "desk", they are per 0.01 and per calendar day.

    >>> import pricing
    >>> puts = pricing.Options(forward=-5, strike=[-5, 15], expiry=1, is_call=False)
    >>> pricing.digital_price(pricing.Bachelier(), puts, vol=20).price.round(4)
    array([0.5   , 0.8413])
    """
    columns.require_choice("pays", pays, ("cash", "asset"))
    require_units(units)
    if options.is_american:
        raise InvalidInputError(
            "a digital has european exercise; a one-touch is a barrier's rebate", field="exercise"
        )
    options, (vols,) = with_vols(model, options, vol)
    warnings = check_input(model, options, vols)
    price, delta, gamma, vega, theta, status, arbitrage, spike = in_blocks(
        _digital_block, model.block_rows, (model, pays), options, vols
    )
    warnings = warnings + _spike_warnings(options, spike)
    if units == "desk":
        vega = vega * DESK_FACTORS["vega"]
        theta = theta * DESK_FACTORS["theta"]
    return StructureResult(
        price=price,
        delta=delta,
        gamma=gamma,
        vega=vega,
        theta=theta,
        status_number=status,
        warnings=warnings + _arbitrage_warnings(model, options, arbitrage),
    ).shaped(options.shape)
