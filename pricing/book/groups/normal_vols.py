"""Restating options at normal vols, so that their prices can be taken through zero."""

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.numerics.arrays import Floats
from pricing.terms.options import Options
from pricing.vanilla.conversion import convert_vol

NORMAL = Bachelier()


def normal_vols(
    model: Model, vol: Floats, *, forward: Floats, strike: Floats, expiry: Floats
) -> Floats:
    """The normal vols of European prices. A price too small to have one takes the money's."""

    def at(strike: Floats) -> Floats:
        options = Options(forward=forward, strike=strike, expiry=expiry, is_call=True)
        return convert_vol(model, options, vol=vol, to=NORMAL).vol

    normal = at(strike)
    has_own = normal > 0
    if not has_own.all():
        normal = np.where(has_own, normal, at(forward))
    return np.where(expiry > 0, normal, 0.0)
