"""The additive Bachelier price as a mixture of Bachelier prices: Baviera and Massaria, eq. 9."""

import functools
import math

import numpy as np
from scipy.special import expit, gammaln, logsumexp

from pricing.models.bachelier import Bachelier
from pricing.numerics.arrays import Floats

LARGEST_ALPHA = 0.98
SMALLEST_K = 1e-6
# sqrt(G) is then below rounding, so all the mass further down can sit on the first node.
LOWEST_LOG = -70.0


def _tempered_stable(log_g: Floats, rate: float, alpha: float) -> Floats:
    """The log density of ln G, Zolotarev's integral for stable laws, tilted by exp(-rate G)."""
    rest = 1.0 - alpha
    spacing = rest / 4
    position = np.arange(-35.0, 35.0, spacing)
    angle, remaining = math.pi * expit(position), math.pi * expit(-position)
    log_inner, log_sine = (
        np.log(np.sin(alpha * angle)),
        np.log(np.sin(np.minimum(angle, remaining))),
    )
    shape = (
        (log_inner - log_sine - math.log(alpha)) / rest + np.log(np.sin(rest * angle)) - log_inner
    )
    log_weight = np.log(angle * remaining * spacing * alpha / (rest * math.pi**2))
    log_scaled = (shape + math.log(rate) - alpha / rest * each for each in log_g)
    with np.errstate(over="ignore"):
        stable = np.array([logsumexp(t - np.exp(t) + log_weight) for t in log_scaled])
    return np.asarray(stable + rate / alpha - rate * np.exp(log_g))


@functools.lru_cache(maxsize=8)
def mixing_law(k: float, alpha: float, spacing: float) -> tuple[Floats, Floats]:
    """Values of G and their probabilities, evenly spaced in ln G."""
    rate = (1.0 - alpha) / k
    low = max(LOWEST_LOG, -40 * k - 10 * math.sqrt(k))
    if alpha:
        low = max(low, -(1 - alpha) / alpha * math.log((1 + 45 * alpha / rate) / (1 - alpha)))
    log_g = np.arange(low, math.log1p(80 / rate + 12 * math.sqrt(k)), spacing)
    if alpha:
        log_density = _tempered_stable(log_g, rate, alpha)
    else:
        log_density = rate * (log_g + math.log(rate) - np.exp(log_g)) - gammaln(rate)
    weights = np.exp(log_density) * spacing
    if low == LOWEST_LOG:
        weights[0] += 1.0 - weights.sum()
    return np.exp(log_g), weights / weights.sum()


def mixture_value(level: Floats, eta: Floats, k: float, alpha: float) -> Floats:
    """E[(X - level)+], to about 1e-12 in absolute terms."""
    steepest = float(np.max(np.abs(eta), initial=1.0))
    variance, weights = mixing_law(k, alpha, min(0.1 / steepest, math.sqrt(k) / 4, (1 - alpha) / 6))
    total, ones = np.zeros(len(level)), np.ones(len(level))
    for g, weight in zip(variance, weights, strict=True):
        mean = eta * (1.0 - g)
        time_value = Bachelier().time_value(mean, level, g * ones, ones)
        total += weight * (time_value + np.maximum(mean - level, 0.0))
    return total
