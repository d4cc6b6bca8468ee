"""The four synthetic examples of Guterding (2023), section III."""

from typing import NamedTuple

import numpy as np
from scipy.stats import lognorm, norm

import pricing


class Example(NamedTuple):
    quotes: pricing.Quotes
    grid_min: float
    grid_max: float
    density: object


def _quotes(strike, call, forward, rate):
    discount = np.exp(-rate)
    return pricing.Quotes(
        strike=np.tile(strike, 2),
        expiry=1.0,
        is_call=np.repeat([True, False], len(strike)),
        price=discount * np.concatenate([call(1), call(-1)]),
        forward=forward,
        rate=rate,
    )


def _mixture(parts, low, high, grid_min, grid_max):
    strike = np.linspace(low, high, 200)

    def value(sign):
        depths = [(share, width, sign * (mean - strike) / width) for share, mean, width in parts]
        return sum(share * width * (d * norm.cdf(d) + norm.pdf(d)) for share, width, d in depths)

    def density(x):
        return sum(share * norm.pdf(x, mean, width) for share, mean, width in parts)

    forward = sum(share * mean for share, mean, _ in parts)
    return Example(_quotes(strike, value, forward, 0.05), grid_min, grid_max, density)


def _lognormal():
    strike = np.linspace(0.01, 1, 200)
    d1 = np.log(0.5 / strike) / 0.2 + 0.1

    def value(sign):
        return sign * (0.5 * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - 0.2)))

    return Example(
        _quotes(strike, value, 0.5, 0.0), 0, 1.5, lognorm(0.2, scale=0.5 * np.exp(-0.02)).pdf
    )


EXAMPLES = {
    "normal": _mixture([(1, 0.1 * np.exp(0.05), 0.1)], -0.7, 0.7, -0.9, 0.9),
    "lognormal": _lognormal(),
    "three peaks": _mixture(
        [(0.5, -0.2, 0.1), (0.45, 0.15, 0.15), (0.05, 0.55, 0.05)], -0.7, 0.7, -0.9, 0.9
    ),
    "arbitrage": _mixture(
        [(0.55, 0.8, 0.1), (-0.2, 1.15, 0.07), (0.65, 1.35, 0.2)], 0.3, 1.7, 0.1, 2.2
    ),
}


def bhattacharyya_distance(grid, fitted, truth):
    """Eq. 20, against the non-negative part of the truth."""
    return -np.log(np.trapezoid(np.sqrt(np.maximum(fitted, 0) * np.maximum(truth(grid), 0)), grid))
