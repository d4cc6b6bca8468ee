"""For each model: which of its parameters a smile fit may move, how far, and from where."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pricing.models.additive import Additive
from pricing.models.arcsinh import Arcsinh
from pricing.models.base import Model
from pricing.models.cev import Cev
from pricing.models.displaced import Displaced
from pricing.models.nsvh import Nsvh
from pricing.models.sabr import Sabr
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import Range

Held = Mapping[str, Any]


class Free(NamedTuple):
    range: Range
    starts: tuple[float, float, float]
    """Best first. The nth start of a fit takes the nth of every free parameter."""


# A parameter is free, or set to a number because the quotes cannot determine it.
Shape = dict[str, Free | float]
ADDITIVE = {
    "eta": Free(Range(-10, 10), (0.0, 0.5, -0.5)),
    "k": Free(Range(1e-6, 1e3, logarithmic=True), (0.7, 0.2, 2.0)),
}


def _skew_and_curvature(part: Slice) -> tuple[float, float]:
    """A parabola's terms for normal vol / at-the-money vol, against deviations from the money."""
    strike, vols = part.smile
    depth = (strike - part.forward) / part.deviation
    basis = np.array([depth, depth * depth]) / (1 + depth**2)
    (a, b), (_, c) = (basis @ basis.T).tolist()
    first, second = (basis @ ((vols / part.atm_vol - 1) / (1 + depth**2))).tolist()
    if not (determinant := a * c - b * b) > 1e-9:
        return 0.0, 0.0
    return (c * first - b * second) / determinant, (a * second - b * first) / determinant


def _stochastic_vol(part: Slice, backbone_skew: float = 0.0) -> Shape:
    """Near the money, skew is rho w / 2 and curvature (2 - 3 rho²) w² / 12, with w = nu sqrt(T)."""
    skew, curvature = _skew_and_curvature(part)
    skew -= backbone_skew
    width, unit = math.sqrt(max(6 * (curvature + skew * skew), 0.02)), 1 / math.sqrt(part.expiry)
    rho = min(max(2 * skew / width, -0.9), 0.9)
    return {
        "rho": Free(Range(-0.9999, 0.9999), (rho, 0.5 * rho, -0.3 * rho)),
        "nu": Free(Range(0, 6 * unit), (min(width, 2.0) * unit, 0.4 * unit, 1.2 * unit)),
    }


def _sabr(part: Slice, held: Held) -> Shape:
    shift = held.get("shift", 0.0)
    lowest = (
        part.forward if held.get("formula") == "lognormal" else min(part.forward, part.strike[0])
    )
    if lowest + shift <= 0:
        return {"beta": 0.0, **_stochastic_vol(part)}
    backbone_skew = 0.5 * held.get("beta", 0.5) * part.deviation / (part.forward + shift)
    return {"beta": Free(Range(0, 1), (0.5, 0.1, 0.9)), **_stochastic_vol(part, backbone_skew)}


def _price_level(part: Slice) -> Free:
    size = abs(part.forward) + part.deviation
    return Free(Range(1e-4 * size, 1e4 * size, logarithmic=True), (size, 0.1 * size, 10 * size))


def _displaced(part: Slice, held: Held) -> Shape:
    # beta and anchor act only through one shift, so at most one of them is fitted.
    if 0 < held.get("beta", 0.0) < 1:
        return {"anchor": _price_level(part)}
    anchor = (
        part.forward
        if part.forward > part.deviation / 10
        else 2 * abs(part.forward) + part.deviation
    )
    return {"beta": Free(Range(0, 1), (0.3, 0.05, 0.9)), "anchor": anchor}


SHAPES: dict[type[Model], Callable[[Slice, Held], Shape]] = {
    Displaced: _displaced,
    Arcsinh: lambda part, _: {"scale": _price_level(part)},
    Cev: lambda _part, _held: {"beta": Free(Range(1e-4, 1 - 1e-4), (0.5, 0.1, 0.9))},
    Sabr: _sabr,
    Nsvh: lambda part, _: _stochastic_vol(part),
    Additive: lambda _part, _held: dict(ADDITIVE),
}


def split_shape(
    shape: Mapping[str, Free | float], held: Held
) -> tuple[dict[str, Free], dict[str, float]]:
    """The free parameters, and the values of the rest."""
    missing = {name: each for name, each in shape.items() if name not in held}
    free = {name: each for name, each in missing.items() if isinstance(each, Free)}
    return free, {
        name: each for name, each in missing.items() if not isinstance(each, Free)
    } | dict(held)


def bound_warnings(free: Mapping[str, Free], model: Model) -> list[str]:
    """A sentence for each parameter that ended on its bound, unless that is 0 or 1."""
    return [
        f"{name} ended at {value:g}, the {'least' if value == each.range.low else 'most'} that a "
        "fit allows: the quotes do not determine it, or the model does not suit them. Hold "
        f"{name}, or try another model."
        for name, each in free.items()
        if (value := getattr(model, name)) in each.range[:2] and value not in (0, 1)
    ]
