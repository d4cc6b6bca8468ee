"""The three fits that Baviera and Massaria compare their model with, in section 4.3."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing.calibration.panel import Panel
from pricing.calibration.shapes import ADDITIVE
from pricing.calibration.smile import fit_slice
from pricing.models.additive import LARGEST_ETA, LARGEST_K, Additive
from pricing.numerics.arrays import Floats
from pricing.solvers.least_squares import Range, minimise, root_mean_square


@dataclass(kw_only=True)
class Comparison:
    parameters: dict[str, Floats]
    """One value for the whole surface, or one an expiry."""
    rmse: float
    slice_rmse: Floats
    converged: bool


@dataclass(kw_only=True)
class Comparisons:
    levy: Comparison
    slice_by_slice: Comparison
    logistic: Comparison


def _summary(
    panel: Panel, parameters: dict[str, Floats], values: Floats, converged: bool
) -> Comparison:
    errors = panel.errors(values)
    return Comparison(
        parameters=parameters,
        rmse=root_mean_square(errors),
        slice_rmse=panel.rmse_by_slice(errors),
        converged=converged,
    )


def _fit(
    panel: Panel, time_values: Callable[..., Floats], shape: dict[str, tuple[Range, float]]
) -> Comparison:
    """Fit a vol and the given parameters, each with its range and start, to the whole surface."""
    usual = float(np.mean([part.atm_vol for part in panel.slices]))
    shape = {"vol": (Range(usual / 100, usual * 100, logarithmic=True), usual)} | shape
    ranges, start = zip(*shape.values(), strict=True)
    found = minimise(lambda values: panel.scaled_errors(time_values(*values)), ranges, [start])
    parameters = {name: np.array([value]) for name, value in zip(shape, found.values, strict=True)}
    return _summary(panel, parameters, time_values(*found.values), found.converged)


def _levy(panel: Panel, alpha: float) -> Comparison:
    """Eq. 23. At time t it is the additive model with eta sqrt(t) and k / t."""

    def time_values(vol: float, eta: float, k: float) -> Floats:
        values = []
        for part in panel.slices:
            skew = min(max(eta * math.sqrt(part.expiry), -LARGEST_ETA), LARGEST_ETA)
            model = Additive(eta=skew, k=min(k / part.expiry, LARGEST_K), alpha=alpha)
            values.append(model.time_value(*part.terms, np.full(len(part.rows), vol)))
        return np.concatenate(values)

    return _fit(
        panel, time_values, {"eta": (ADDITIVE["eta"].range, 0.0), "k": (ADDITIVE["k"].range, 0.5)}
    )


def _logistic(panel: Panel) -> Comparison:
    """Carr and Torricelli's logistic: a call is s ln(1 + exp((F - K) / s)), s = vol t^H."""
    forward, strike, expiry = panel.terms

    def time_values(vol: float, hurst: float) -> Floats:
        width = vol * expiry**hurst
        return np.asarray(width * np.log1p(np.exp(-np.abs(forward - strike) / width)))

    return _fit(panel, time_values, {"hurst": (Range(0, 1), 0.5)})


def _slice_by_slice(panel: Panel, alpha: float) -> Comparison:
    """Its own eta and k for each expiry; one with a single quote has no smile."""
    rows, values, converged = [], [], True
    for part in panel.slices:
        enough = len(part.rows) >= len(ADDITIVE)
        fixed = {"alpha": alpha} if enough else {"alpha": alpha, "eta": 0.0, "k": 0.0}
        model, vol, settled = fit_slice(Additive, part, ADDITIVE if enough else {}, fixed, True)
        assert isinstance(model, Additive)
        rows.append((vol, model.eta, model.k))
        values.append(model.time_value(*part.terms, np.full(len(part.rows), vol)))
        converged &= settled
    parameters = dict(zip(("vol", "eta", "k"), np.array(rows).T, strict=True))
    return _summary(panel, parameters, np.concatenate(values), converged)


def compare_fits(panel: Panel, alpha: float) -> Comparisons:
    return Comparisons(
        levy=_levy(panel, alpha),
        slice_by_slice=_slice_by_slice(panel, alpha),
        logistic=_logistic(panel),
    )
