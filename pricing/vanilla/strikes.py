"""The strike that has a given delta.

A delta is restated as a depth: the number of standard deviations, -N^-1(call delta), by which the
strike lies above the forward. Depth rises with the strike, nearly in a straight line under every
model. The implied vol solver finds the strike at which it meets its target. That solver works on
positive numbers, so both its unknown and its target are exponentials of depths.
"""

import math
import sys
from dataclasses import dataclass
from typing import Literal, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.blocks import in_blocks
from pricing.core.options import Options
from pricing.core.status import RowResult, Status, first_that_applies
from pricing.core.times import Dates
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.normal_vol import normal_vol
from pricing.models.solver import solve_vol
from pricing.numerics.arrays import Bytes, Column, Floats, Indices
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.prices import Vols, check_input, with_vols

Convention = Literal["model", "black", "normal"]
# The model whose delta each convention quotes; under "model", it is the one that was given.
QUOTED_IN: dict[str, Model] = {"black": Black(), "normal": Bachelier()}
# How closely the strike's delta must match, in standard deviations.
TOLERANCE = 1e-6


@dataclass(kw_only=True)
class StrikeResult(RowResult):
    """What `strike` returns: arrays with one value a row.

    Attributes:
        strike: In the units of the forward; NaN where there is none.
        status: "ok", or why the row has no answer.
        warnings: Sentences about input that looks mistaken.

    >>> import pricing
    >>> result = pricing.strike(pricing.Black(), delta=0.25, vol=0.8, forward=[20, -5], expiry=0.5)
    >>> result.strike.round(3).tolist(), result.status.tolist()
    ([34.373, nan], ['ok', 'outside_model_domain'])
    """

    strike: Floats


def _depths(
    model: Model, convention: str, forward: Floats, strike: Floats, expiry: Floats, vol: Floats
) -> Floats:
    """The depth of each strike, from the out-of-the-money delta, which keeps the most digits."""
    if convention in QUOTED_IN:
        time_value = model.time_value(forward, strike, expiry, vol)
        model = QUOTED_IN[convention]
        vol = model.implied_vol(forward, strike, expiry, time_value)
    delta = model.delta(forward, strike, expiry, vol)
    return np.asarray(np.where(forward > strike, ndtri(-delta), -ndtri(delta)))


@np.errstate(all="ignore")
def _strikes_block(
    job: tuple[Model, str], options: Options, vol: Column, delta: Column
) -> tuple[Floats, Bytes]:
    """The strikes of a block of rows, and their statuses."""
    model, convention = job
    forward = options.forward
    expiry = options.expiry
    vol = columns.spread(vol, options.rows)
    delta = columns.spread(delta, options.rows)
    # A Black delta exists only for positive prices, whatever the model allows.
    floor = max(model.floor, 0.0) if convention == "black" else model.floor
    atm_value = model.time_value(forward, forward, expiry, vol)
    # A normal vol over one year is the forward's standard deviation, in price units.
    deviation = normal_vol(forward, forward, np.ones(1), atm_value)

    def strike_at(rows: Indices, unknown: Floats) -> Floats:
        """The strike that is ln(unknown) deviations from the forward, bent to stay off a floor."""
        move = np.log(unknown) * deviation[rows]
        if floor == -math.inf:
            return forward[rows] + move
        distance_to_floor = forward[rows] - floor
        return forward[rows] + distance_to_floor * np.expm1(move / distance_to_floor)

    def exp_depth_at(rows: Indices, unknown: Floats) -> Floats:
        strike = strike_at(rows, unknown)
        depth = _depths(model, convention, forward[rows], strike, expiry[rows], vol[rows])
        # A strike with no delta is too far out, on whichever side of the forward it lies.
        too_far = np.where(unknown < 1, -np.inf, np.inf)
        return np.exp(np.where(np.isnan(depth), too_far, depth))

    target = np.exp(np.where(delta > 0, -ndtri(delta), ndtri(-delta)))
    solution = solve_vol(exp_depth_at, target=target, distance=np.zeros(options.rows), guess=target)
    all_rows = np.arange(options.rows)
    depth_error = np.log(exp_depth_at(all_rows, solution) / target)
    has_converged = np.abs(depth_error) < TOLERANCE

    # A missing delta is reported as a missing vol is.
    obstacle = obstacles(model, options, np.where(np.isnan(delta), np.nan, vol))
    status = first_that_applies(
        (obstacle > 0, obstacle),
        (expiry == 0, Status.EXPIRED),
        (forward <= floor, Status.OUTSIDE_MODEL_DOMAIN),
        (vol == 0, Status.OK),
        (np.isnan(atm_value), model.failure),
        (~has_converged, Status.NOT_CONVERGED),
    )
    # With no vol, delta steps through all of its values at the forward.
    strike = np.where(vol == 0, forward, strike_at(all_rows, solution))
    return np.where(status > 0, np.nan, strike), status


@checked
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
    """The strikes of the European options that have these deltas.

    Each number is one value, or an array with one value a row.

    Args:
        model: The model, such as a fitted smile.
        delta: Undiscounted, on the forward, and negative for a put: a 25-delta put is -0.25.
        vol: In the model's own units. A `Spline` needs none.
        expiry: In years.
        forward: In price units. Give this or `spot`.
        spot: In price units.
        dividend_yield: Continuous, as a decimal. It goes with `spot`.
        rate: Continuous, as a decimal. It matters only in carrying a spot to its forward.
        discount_factor: In place of `rate`.
        annuity: A swaption's, in years. It does not move the strike.
        convention: Whose delta is meant. "model" is the model's own. "black" or "normal" is that
            model's delta at the smile's implied vol.
        dates: In place of `expiry`, the dates or times that `Options` takes.

    >>> import pricing
    >>> model = pricing.Bachelier()
    >>> result = pricing.strike(model, delta=[-0.25, 0.25], vol=20, forward=-5, expiry=1)
    >>> result.strike.round(3).tolist()
    [-18.49, 8.49]
    """
    columns.require_choice("convention", convention, get_args(Convention))
    options = Options(
        # The strike is still to be found; this one is inside every model's domain.
        strike=sys.float_info.max,
        is_call=True,
        expiry=expiry,
        forward=forward,
        spot=spot,
        dividend_yield=dividend_yield,
        rate=rate,
        discount_factor=discount_factor,
        annuity=annuity,
        **dates,
    )
    options, (vols, deltas) = with_vols(model, options, vol, delta=delta)
    rule = "between -1 and 1, and not 0: a 25-delta put is -0.25"
    columns.require("delta", deltas, (np.abs(deltas) >= 1) | (deltas == 0), rule)
    warnings = check_input(model, options, vols)
    strikes, status = in_blocks(
        _strikes_block, model.block_rows, (model, convention), options, vols, deltas
    )
    result = StrikeResult(strike=strikes, status_number=status, warnings=warnings)
    return result.shaped(options.shape)
