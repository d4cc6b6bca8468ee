"""The strike that has a given delta."""

import math
import sys
from dataclasses import dataclass
from typing import Any, Literal, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.normal_vol import normal_vol
from pricing.models.solver import solve_vol
from pricing.numerics.arrays import Bytes, Column, Floats, Indices
from pricing.terms import columns
from pricing.terms.blocks import in_blocks
from pricing.terms.options import Options
from pricing.terms.status import RowResult, Status, first_that_applies
from pricing.terms.times import Dates
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.prices import Vols, check_input, with_vols

Convention = Literal["model", "black", "normal"]
QUOTED_IN: dict[str, Model] = {"black": Black(), "normal": Bachelier()}
# How closely the strike's delta must match, in standard deviations.
TOLERANCE = 1e-6


@dataclass(kw_only=True)
class StrikeResult(RowResult):
    strike: Floats


def _depths(
    model: Model, convention: str, forward: Floats, strike: Floats, expiry: Floats, vol: Floats
) -> Floats:
    """-N^-1 of the call's delta, which rises with the strike; from the smaller side's delta."""
    if quoted := QUOTED_IN.get(convention):
        value = model.time_value(forward, strike, expiry, vol)
        model, vol = quoted, quoted.implied_vol(forward, strike, expiry, value)
    delta = model.delta(forward, strike, expiry, vol)
    return np.asarray(np.where(forward > strike, ndtri(-delta), -ndtri(delta)))


@np.errstate(all="ignore")
def _strikes_block(
    job: tuple[Model, str], options: Options, vol: Column, delta: Column
) -> tuple[Floats, Bytes]:
    (model, convention), forward, expiry = job, options.forward, options.expiry
    vol, delta = (columns.spread(each, len(options)) for each in (vol, delta))
    floor = max(model.floor, 0.0 if convention == "black" else -math.inf)
    at_money = model.time_value(forward, forward, expiry, vol)
    deviation = normal_vol(forward, forward, np.ones(1), at_money)

    def strike_at(rows: Indices, growth: Floats) -> Floats:
        """The solver seeks a positive number: the exponential of the deviations from the money."""
        move, room = np.log(growth) * deviation[rows], forward[rows] - floor
        return forward[rows] + (move if floor == -math.inf else room * np.expm1(move / room))

    def measure(rows: Indices, growth: Floats) -> Floats:
        depth = _depths(
            model, convention, forward[rows], strike_at(rows, growth), expiry[rows], vol[rows]
        )
        return np.exp(np.where(np.isnan(depth), np.where(growth < 1, -np.inf, np.inf), depth))

    every, target = (
        np.arange(len(options)),
        np.exp(np.where(delta > 0, -ndtri(delta), ndtri(-delta))),
    )
    growth = solve_vol(measure, target=target, distance=np.zeros(len(every)), guess=target)
    strike = strike_at(every, growth)
    known = obstacles(model, options, vol + 0 * delta)
    status = first_that_applies(
        (known > 0, known),
        (expiry == 0, Status.EXPIRED),
        (forward <= floor, Status.OUTSIDE_MODEL_DOMAIN),
        (vol == 0, Status.OK),
        (np.isnan(at_money), model.failure),
        (~(np.abs(np.log(measure(every, growth) / target)) < TOLERANCE), Status.NOT_CONVERGED),
    )
    return np.where(status > 0, np.nan, np.where(vol == 0, forward, strike)), status


def strike(
    model: Model,
    *,
    delta: ArrayLike,
    vol: Vols = ...,
    expiry: ArrayLike | None = None,
    forward: ArrayLike | None = None,
    spot: ArrayLike | None = None,
    dividend_yield: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    discount_factor: ArrayLike | None = None,
    annuity: ArrayLike | None = None,
    convention: Convention = "model",
    **dates: Unpack[Dates],
) -> StrikeResult:
    """The strikes of European options with these deltas: undiscounted, on the forward, and negative
    for a put. Under the `convention` "black" or "normal", it is that model's delta at the smile's
    implied vol."""
    columns.require_choice("convention", convention, get_args(Convention))
    underlying: dict[str, Any] = {
        "forward": forward,
        "spot": spot,
        "dividend_yield": dividend_yield,
    }
    discounting: dict[str, Any] = {
        "rate": rate,
        "discount_factor": discount_factor,
        "annuity": annuity,
    }
    # The strike is still to be found; this one is inside every model's domain.
    options = Options(
        strike=sys.float_info.max, is_call=True, expiry=expiry, **underlying, **discounting, **dates
    )
    options, (level, wanted) = with_vols(model, options, vol, delta=delta)
    rule = "between -1 and 1, and not 0: a 25-delta put is -0.25"
    columns.require("delta", wanted, (np.abs(wanted) >= 1) | (wanted == 0), rule)
    warnings = check_input(model, options, level)
    found, status = in_blocks(
        _strikes_block, model.block_rows, (model, convention), options, level, wanted
    )
    return StrikeResult(strike=found, status_number=status, warnings=warnings).shaped(options.shape)
