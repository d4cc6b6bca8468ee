"""American exercise under a smile: Bachelier's American price at the smile's normal vol."""

from typing import NamedTuple

import numpy as np

from pricing.core.columns import spread
from pricing.core.options import Options
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.vanilla.american import tabulated
from pricing.vanilla.american.vols import vols as american_vols
from pricing.vanilla.european.prices import model_terms
from pricing.vanilla.european.vols import vols_of_time_values

NORMAL = Bachelier()
# A smaller vega has all but underflowed, and nothing can be divided by it.
LEAST_VEGA = 1e-290


@np.errstate(all="ignore")
def european_normal_vols(model: Model, options: Options, vol: Column) -> Floats:
    """The Bachelier vols that give the smile's European prices; 0 with no time value."""
    if model == NORMAL:
        return spread(vol, len(options))
    time_value = model.time_value(*model_terms(model, options, vol))
    normal_vol = NORMAL.implied_vol(*model_terms(NORMAL, options, time_value))
    normal_vol = np.where((time_value == 0) | (vol == 0), 0.0, normal_vol)
    return np.where(options.expiry <= 0, vol, normal_vol)


def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    return tabulated.prices(NORMAL, options, european_normal_vols(model, options, vol))


class _NormalVolSlopes(NamedTuple):
    """The normal vol's derivatives in the forward, the smile's vol and the time to expiry."""

    by_forward: Floats
    by_vol: Floats
    by_expiry: Floats
    by_forward_twice: Floats
    by_forward_and_vol: Floats
    by_vol_twice: Floats


def _normal_vol_slopes(
    model: Model, options: Options, vol: Column, normal_vol: Floats
) -> _NormalVolSlopes:
    """Bachelier's European price at the normal vol is the smile's, so their derivatives agree.

    Whatever part of a smile's greek Bachelier's own greeks leave over is vega times a slope.
    """
    smile = model.partials(*model_terms(model, options, vol))
    normal = NORMAL.partials(*model_terms(NORMAL, options, normal_vol))

    def over_vega(left_over: Floats, if_no_vega: float = 0.0) -> Floats:
        return np.where(normal.vega > LEAST_VEGA, left_over / normal.vega, if_no_vega)

    by_forward = over_vega(smile.delta - normal.delta)
    by_vol = over_vega(smile.vega, if_no_vega=1.0)
    gamma_through_vol = by_forward * (2 * normal.vanna + normal.volga * by_forward)
    vanna_through_vol = by_vol * (normal.vanna + normal.volga * by_forward)
    return _NormalVolSlopes(
        by_forward=by_forward,
        by_vol=by_vol,
        by_expiry=over_vega(smile.ageing - normal.ageing),
        by_forward_twice=over_vega(smile.gamma - normal.gamma - gamma_through_vol),
        by_forward_and_vol=over_vega(smile.vanna - vanna_through_vol),
        by_vol_twice=over_vega(smile.volga - normal.volga * by_vol * by_vol),
    )


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    """Bachelier's American greeks, and by the chain rule what the normal vol's moving adds."""
    normal_vol = european_normal_vols(model, options, vol)
    american = tabulated.greeks(NORMAL, options, normal_vol)
    slopes = _normal_vol_slopes(model, options, vol, normal_vol)
    vega, vanna, volga = american["vega"], american["vanna"], american["volga"]
    gamma_through_vol = slopes.by_forward * (2 * vanna + volga * slopes.by_forward)
    vanna_through_vol = slopes.by_vol * (vanna + volga * slopes.by_forward)
    return american | {
        "delta": american["delta"] + vega * slopes.by_forward,
        "gamma": american["gamma"] + gamma_through_vol + vega * slopes.by_forward_twice,
        "vega": vega * slopes.by_vol,
        "theta": american["theta"] - vega * slopes.by_expiry,
        "vanna": vanna_through_vol + vega * slopes.by_forward_and_vol,
        "volga": volga * slopes.by_vol * slopes.by_vol + vega * slopes.by_vol_twice,
    }


def deltas(model: Model, options: Options, vol: Column) -> Floats:
    return greeks(model, options, vol)["delta"]


@np.errstate(all="ignore")
def vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    """From the American price to a normal vol, to its European time value, to the smile's vol."""
    normal_vol, normal_status = american_vols(NORMAL, options, price)
    time_value = NORMAL.time_value(*model_terms(NORMAL, options, normal_vol))
    time_value = np.where(normal_vol == 0, 0.0, time_value)
    vol, smile_status = vols_of_time_values(model, options, spread(price, len(options)), time_value)
    return vol, np.where(normal_status > 0, normal_status, smile_status)
