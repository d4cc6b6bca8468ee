"""Restating options at the Black or the normal vol that gives the same price.

Prices stay as they are. What changes is how they move: their greeks, and their values in scenarios.
"""

from typing import Literal, get_args

import numpy as np

from pricing.core import columns
from pricing.core.options import Options
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.numerics.arrays import Floats
from pricing.vanilla.conversion import convert_vol
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.prices import price

Dynamics = Literal["model", "normal", "black"]
NORMAL, BLACK = Bachelier(), Black()


def require_dynamics(dynamics: Dynamics) -> None:
    columns.require_choice("dynamics", dynamics, get_args(Dynamics))


def _european(options: Options, strike: Floats) -> Options:
    return Options(forward=options.forward, strike=strike, expiry=options.expiry, is_call=True)


def equivalent_vols(model: Model, options: Options, vol: Floats, to: Model) -> Floats:
    """The vols at which `to` gives the options their prices. NaN where it has none: outside its
    domain, or where the time value is too small for a double."""
    if model == to:
        return vol
    equivalent = convert_vol(model, _european(options, options.strike), vol=vol, to=to).vol
    if options.is_american:
        # An exercised option has its price at many vols; the European's is then kept.
        american = implied_vol(to, options, price=price(model, options, vol=vol).price).vol
        equivalent = np.where(american > 0, american, equivalent)
    return np.where((equivalent > 0) | (vol == 0), equivalent, np.nan)


def normal_vols(model: Model, options: Options, vol: Floats) -> Floats:
    """Equivalent normal vols for every row.

    A row with no time value has none, and takes the money's, so that it can still be moved. If its
    strike is below the model's floor, that gives it a little value which the model did not.
    """
    normal = equivalent_vols(model, options, vol, NORMAL)
    if np.isnan(normal).any():
        at_the_money = convert_vol(model, _european(options, options.forward), vol=vol, to=NORMAL)
        normal = np.where(np.isnan(normal), at_the_money.vol, normal)
    return np.where(options.expiry > 0, normal, 0.0)
