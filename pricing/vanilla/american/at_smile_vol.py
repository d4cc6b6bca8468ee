"""American exercise under a smile: Bachelier's American price at the smile's normal vol."""

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.terms.columns import spread
from pricing.terms.options import Options
from pricing.vanilla.american import tabulated as flat
from pricing.vanilla.american.vols import vols as flat_vols
from pricing.vanilla.european.prices import model_terms
from pricing.vanilla.european.vols import vols_of_time_values

NORMAL = Bachelier()


@np.errstate(all="ignore")
def _normal_vols(model: Model, options: Options, vol: Column) -> Floats:
    value = model.time_value(*model_terms(model, options, vol))
    normal = NORMAL.implied_vol(*model_terms(NORMAL, options, value))
    normal = np.where((value == 0) | (vol == 0), 0.0, normal)
    return np.where(options.expiry <= 0, vol, normal)


def prices(model: Model, options: Options, vol: Column) -> tuple[Floats, int]:
    return flat.prices(NORMAL, options, _normal_vols(model, options, vol))


@np.errstate(all="ignore")
def greeks(model: Model, options: Options, vol: Column) -> dict[str, Floats]:
    """By the chain rule. The normal vol's own slopes follow from its giving the European price."""
    normal = _normal_vols(model, options, vol)
    found = flat.greeks(NORMAL, options, normal)
    smile, plain = (
        each.partials(*model_terms(each, options, level))
        for each, level in ((model, vol), (NORMAL, normal))
    )

    def slope(excess: Floats, otherwise: float = 0.0) -> Floats:
        return np.where(plain.vega > 1e-290, excess / plain.vega, otherwise)

    by_price, by_vol = slope(smile.delta - plain.delta), slope(smile.vega, 1.0)
    by_time = slope(smile.ageing - plain.ageing)
    vega, vanna, volga = found["vega"], found["vanna"], found["volga"]
    # Each second slope of the normal vol, and then the terms that go with it.
    bend = slope(smile.gamma - plain.gamma - by_price * (2 * plain.vanna + plain.volga * by_price))
    twist = slope(smile.vanna - by_vol * (plain.vanna + plain.volga * by_price))
    curve = slope(smile.volga - plain.volga * by_vol * by_vol)
    return found | {
        "delta": found["delta"] + vega * by_price,
        "gamma": found["gamma"] + by_price * (2 * vanna + volga * by_price) + vega * bend,
        "vega": vega * by_vol,
        "theta": found["theta"] - vega * by_time,
        "vanna": by_vol * (vanna + volga * by_price) + vega * twist,
        "volga": volga * by_vol * by_vol + vega * curve,
    }


def deltas(model: Model, options: Options, vol: Column) -> Floats:
    return greeks(model, options, vol)["delta"]


@np.errstate(all="ignore")
def vols(model: Model, options: Options, price: Column) -> tuple[Floats, Bytes]:
    normal, status = flat_vols(NORMAL, options, price)
    value = np.where(normal == 0, 0.0, NORMAL.time_value(*model_terms(NORMAL, options, normal)))
    vol, own_status = vols_of_time_values(model, options, spread(price, len(options)), value)
    return vol, np.where(status > 0, status, own_status)
