"""For each model: which of its parameters a smile fit may move, how far, and from where.

A model's shape is every parameter but its vol. `SHAPES` has one function for each model that has
a shape. It looks at the quotes and at the parameters that the caller holds, and returns a range and
starting values for each parameter, or a plain number if the quotes cannot determine it.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pricing.core.warnings import ResultWarning
from pricing.models.additive import Additive
from pricing.models.arcsinh import Arcsinh
from pricing.models.base import Model
from pricing.models.cev import Cev
from pricing.models.displaced import Displaced
from pricing.models.nsvh import Nsvh
from pricing.models.sabr import Sabr
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import Errors, Range, Solution, minimise

# The parameters that the caller gave, by name, which the fit leaves as they are.
HeldParameters = Mapping[str, Any]

# Below this determinant the strikes are too few, or too close together, to show a parabola.
SINGULAR_DETERMINANT = 1e-9
# The search for rho and nu starts within these limits, where the model is well behaved.
LARGEST_STARTING_RHO = 0.9
LEAST_STARTING_VARIANCE_OF_VOL = 0.02
LARGEST_STARTING_DEVIATION_OF_VOL = 2.0


class FreeParameter(NamedTuple):
    """The range in which a fit may move a parameter, and the values that it starts from."""

    range: Range
    starts: tuple[float, float, float]
    """Best first. The nth start of a fit takes the nth of every free parameter."""


Shape = dict[str, FreeParameter | float]
ADDITIVE = {
    "eta": FreeParameter(Range(-10, 10), starts=(0.0, 0.5, -0.5)),
    "k": FreeParameter(Range(1e-6, 1e3, logarithmic=True), starts=(0.7, 0.2, 2.0)),
}


def _skew_and_curvature(quoted: Slice) -> tuple[float, float]:
    """Fit normal vol / at-the-money vol = 1 + skew x + curvature x², with x in deviations."""
    strike, vols = quoted.smile
    moneyness = (strike - quoted.forward) / quoted.deviation
    # Dividing by this keeps the wings, where the smile is no parabola, from deciding the fit.
    wing_damping = 1 + moneyness**2
    basis = np.array([moneyness, moneyness * moneyness]) / wing_damping
    target = (vols / quoted.atm_vol - 1) / wing_damping
    # The normal equations are [[a, b], [b, c]] (skew, curvature) = (p, q): use Cramer's rule.
    (a, b), (_, c) = (basis @ basis.T).tolist()
    p, q = (basis @ target).tolist()
    determinant = a * c - b * b
    if not determinant > SINGULAR_DETERMINANT:
        return 0.0, 0.0
    skew = (c * p - b * q) / determinant
    curvature = (a * q - b * p) / determinant
    return skew, curvature


def _rho_and_nu(quoted: Slice, backbone_skew: float = 0.0) -> Shape:
    """Start a stochastic vol model from the smile's skew, less its backbone's, and curvature.

    Near the money, skew is rho w / 2 and curvature is (2 - 3 rho²) w² / 12, where w = nu sqrt(T)
    is the deviation of the vol (Hagan et al., 2002).
    """
    skew, curvature = _skew_and_curvature(quoted)
    skew -= backbone_skew
    variance_of_vol = max(6 * (curvature + skew * skew), LEAST_STARTING_VARIANCE_OF_VOL)
    deviation_of_vol = math.sqrt(variance_of_vol)
    rho = min(max(2 * skew / deviation_of_vol, -LARGEST_STARTING_RHO), LARGEST_STARTING_RHO)
    unit_nu = 1 / math.sqrt(quoted.expiry)
    nu = min(deviation_of_vol, LARGEST_STARTING_DEVIATION_OF_VOL) * unit_nu
    return {
        "rho": FreeParameter(Range(-0.9999, 0.9999), starts=(rho, 0.5 * rho, -0.3 * rho)),
        "nu": FreeParameter(Range(0, 6 * unit_nu), starts=(nu, 0.4 * unit_nu, 1.2 * unit_nu)),
    }


def _price_level(quoted: Slice) -> FreeParameter:
    """A parameter in price units, which may lie far to either side of the forward's size."""
    size = abs(quoted.forward) + quoted.deviation
    allowed = Range(1e-4 * size, 1e4 * size, logarithmic=True)
    return FreeParameter(allowed, starts=(size, 0.1 * size, 10 * size))


def _sabr(quoted: Slice, held: HeldParameters) -> Shape:
    shift = held.get("shift", 0.0)
    if held.get("formula") == "lognormal":
        lowest_price = quoted.forward
    else:
        lowest_price = min(quoted.forward, quoted.strike[0])
    if lowest_price + shift <= 0:
        # Only the normal backbone reaches prices at or below zero.
        return {"beta": 0.0, **_rho_and_nu(quoted)}
    backbone_skew = 0.5 * held.get("beta", 0.5) * quoted.deviation / (quoted.forward + shift)
    beta = FreeParameter(Range(0, 1), starts=(0.5, 0.1, 0.9))
    return {"beta": beta, **_rho_and_nu(quoted, backbone_skew)}


def _displaced(quoted: Slice, held: HeldParameters) -> Shape:
    # beta and anchor act only through one shift, so at most one of them is fitted.
    if 0 < held.get("beta", 0.0) < 1:
        return {"anchor": _price_level(quoted)}
    # The anchor is usually the forward, but it must be well above zero.
    if quoted.forward > quoted.deviation / 10:
        anchor = quoted.forward
    else:
        anchor = 2 * abs(quoted.forward) + quoted.deviation
    return {"beta": FreeParameter(Range(0, 1), starts=(0.3, 0.05, 0.9)), "anchor": anchor}


def _arcsinh(quoted: Slice, held: HeldParameters) -> Shape:
    return {"scale": _price_level(quoted)}


def _cev(quoted: Slice, held: HeldParameters) -> Shape:
    return {"beta": FreeParameter(Range(1e-4, 1 - 1e-4), starts=(0.5, 0.1, 0.9))}


def _nsvh(quoted: Slice, held: HeldParameters) -> Shape:
    return _rho_and_nu(quoted)


def _additive(quoted: Slice, held: HeldParameters) -> Shape:
    return dict(ADDITIVE)


SHAPES: dict[type[Model], Callable[[Slice, HeldParameters], Shape]] = {
    Displaced: _displaced,
    Arcsinh: _arcsinh,
    Cev: _cev,
    Sabr: _sabr,
    Nsvh: _nsvh,
    Additive: _additive,
}


def split_shape(
    shape: Mapping[str, FreeParameter | float], held: HeldParameters
) -> tuple[dict[str, FreeParameter], dict[str, float]]:
    """The parameters that the fit may move, and the values of the rest, held ones included."""
    free = {}
    fixed = {}
    for name, parameter in shape.items():
        if name in held:
            continue
        if isinstance(parameter, FreeParameter):
            free[name] = parameter
        else:
            fixed[name] = parameter
    return free, fixed | dict(held)


def search_parameters(errors: Errors, parameters: Iterable[FreeParameter]) -> Solution:
    """The values of the parameters, in their order, that make the errors least."""
    parameters = list(parameters)
    ranges = [parameter.range for parameter in parameters]
    starts = zip(*(parameter.starts for parameter in parameters), strict=True)
    return minimise(errors, ranges, starts)


def bound_warnings(free: Mapping[str, FreeParameter], model: Model) -> list[ResultWarning]:
    """A warning of the parameters that ended on a bound. 0 and 1 are proper values, and pass."""
    on_bounds = []
    for name, parameter in free.items():
        value = getattr(model, name)
        if value in (0, 1):
            continue
        if value == parameter.range.low:
            on_bounds.append(f"{name} ended at {value:g} (the least that a fit allows)")
        elif value == parameter.range.high:
            on_bounds.append(f"{name} ended at {value:g} (the most that a fit allows)")
    if not on_bounds:
        return []
    text = (
        "{subjects}. The quotes do not determine such a parameter, or the model does not suit "
        "them. Hold it, or try another model."
    )
    return [ResultWarning("parameter_on_bound", text, "model", on_bounds)]
