"""The three fits that Baviera and Massaria compare their model with, in section 4.3.

The Lévy and logistic models have one set of parameters for the whole surface, the vol included.
The slice-by-slice fit gives each expiry an additive model of its own.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from pricing.calibration.panel import Panel
from pricing.calibration.shapes import ADDITIVE
from pricing.calibration.smile import fit_slice
from pricing.core.printing import Brief
from pricing.models.additive import LARGEST_ETA, LARGEST_K, Additive
from pricing.numerics.arrays import Floats
from pricing.solvers.least_squares import Range, minimise, root_mean_square

# A surface's vol is sought within this factor of its mean at-the-money vol.
VOL_RANGE_FACTOR = 100


@dataclass(kw_only=True)
class Comparison(Brief):
    """One comparison fit, with its errors in discounted price units."""

    parameters: dict[str, Floats]
    """One value for the whole surface, or one an expiry."""
    rmse: float
    slice_rmse: Floats
    converged: bool


@dataclass(kw_only=True)
class Comparisons(Brief):
    """The three comparison fits of one surface."""

    levy: Comparison
    slice_by_slice: Comparison
    logistic: Comparison


def _comparison(
    panel: Panel, parameters: dict[str, Floats], time_value: Floats, converged: bool
) -> Comparison:
    errors = panel.price_errors(time_value)
    return Comparison(
        parameters=parameters,
        rmse=root_mean_square(errors),
        slice_rmse=panel.rmse_by_slice(errors),
        converged=converged,
    )


def _fit_whole_surface(
    panel: Panel,
    time_values: Callable[..., Floats],
    ranges: Mapping[str, Range],
    start: list[float],
) -> Comparison:
    """Fit a vol and the parameters in `ranges`. `time_values` takes them in that order."""
    mean_vol = float(np.mean([quoted.atm_vol for quoted in panel.slices]))
    vol_range = Range(mean_vol / VOL_RANGE_FACTOR, mean_vol * VOL_RANGE_FACTOR, logarithmic=True)

    def scaled_errors(values: list[float]) -> Floats:
        return panel.scaled_errors(time_values(*values))

    solution = minimise(scaled_errors, [vol_range, *ranges.values()], [[mean_vol, *start]])
    parameters = {
        name: np.array([value])
        for name, value in zip(["vol", *ranges], solution.values, strict=True)
    }
    return _comparison(panel, parameters, time_values(*solution.values), solution.converged)


def _levy(panel: Panel, alpha: float) -> Comparison:
    """The Lévy model of eq. 23. At time t it is the additive model with eta sqrt(t) and k / t."""

    def time_values(vol: float, eta: float, k: float) -> Floats:
        by_slice = []
        for quoted in panel.slices:
            slice_eta = min(max(eta * math.sqrt(quoted.expiry), -LARGEST_ETA), LARGEST_ETA)
            slice_k = min(k / quoted.expiry, LARGEST_K)
            model = Additive(eta=slice_eta, k=slice_k, alpha=alpha)
            by_slice.append(model.time_value(*quoted.terms, np.full(len(quoted.rows), vol)))
        return np.concatenate(by_slice)

    ranges = {"eta": ADDITIVE["eta"].range, "k": ADDITIVE["k"].range}
    return _fit_whole_surface(panel, time_values, ranges, start=[0.0, 0.5])


def _logistic(panel: Panel) -> Comparison:
    """Carr and Torricelli's logistic: a call is s ln(1 + exp((F - K) / s)), s = vol t^H."""
    distance = np.abs(panel.forward - panel.strike)

    def time_values(vol: float, hurst: float) -> Floats:
        scale = vol * panel.expiry**hurst
        return np.asarray(scale * np.log1p(np.exp(-distance / scale)))

    return _fit_whole_surface(panel, time_values, {"hurst": Range(0, 1)}, start=[0.5])


def _slice_by_slice(panel: Panel, alpha: float) -> Comparison:
    """Fit eta and k to each expiry alone. An expiry with a single quote gets a flat smile."""
    fitted: dict[str, list[float]] = {"vol": [], "eta": [], "k": []}
    time_values = []
    converged = True
    for quoted in panel.slices:
        if len(quoted.rows) >= len(ADDITIVE):
            fit = fit_slice(Additive, quoted, ADDITIVE, {"alpha": alpha}, match_atm=True)
        else:
            flat_smile = {"alpha": alpha, "eta": 0.0, "k": 0.0}
            fit = fit_slice(Additive, quoted, {}, flat_smile, match_atm=True)
        assert isinstance(fit.model, Additive)
        fitted["vol"].append(fit.vol)
        fitted["eta"].append(fit.model.eta)
        fitted["k"].append(fit.model.k)
        time_values.append(fit.model.time_value(*quoted.terms, np.full(len(quoted.rows), fit.vol)))
        converged &= fit.converged
    parameters = {name: np.array(values) for name, values in fitted.items()}
    return _comparison(panel, parameters, np.concatenate(time_values), converged)


def compare_fits(panel: Panel, alpha: float) -> Comparisons:
    return Comparisons(
        levy=_levy(panel, alpha),
        slice_by_slice=_slice_by_slice(panel, alpha),
        logistic=_logistic(panel),
    )
