"""Greeks of a model whose value is its deviation times a function of the depth alone."""

from typing import NamedTuple

import numpy as np

from pricing.models.partials import Partials
from pricing.numerics.arrays import Column, Floats


class Law(NamedTuple):
    """Above each level y: E[(X - y)+], P(X > y), and the density at y."""

    value: Floats
    tail: Floats
    density: Floats


def moneyness(
    forward: Column, strike: Floats, expiry: Column, vol: Column
) -> tuple[Floats, Floats, Column]:
    """1 for a call or -1 for a put, the distance in deviations, and the deviation."""
    deviation = vol * np.sqrt(expiry)
    depth = np.minimum(np.abs(strike - forward) / deviation, 1e150)
    return np.where(forward > strike, -1.0, 1.0), depth, deviation


def scaled_partials(law: Law, side: Floats, depth: Floats, expiry: Column, vol: Column) -> Partials:
    root_time = np.sqrt(expiry)
    vega = (law.value + depth * law.tail) * root_time
    moment = np.where(depth == 0, 0.0, depth * law.density)
    return Partials(
        value=vol * root_time * law.value,
        delta=side * law.tail,
        gamma=law.density / (vol * root_time),
        vega=vega,
        vanna=side * moment / vol,
        volga=depth * moment * root_time / vol,
        ageing=0.5 * vega * vol / expiry,
    )
