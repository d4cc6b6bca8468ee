"""American puts by a binomial lattice, independent of the boundary method."""

import numpy as np
from scipy.special import ndtr


def _lattice(lognormal, forward, strike, expiry, vol, rate, steps):
    move, discount = vol * np.sqrt(expiry / steps), np.exp(-rate * expiry / steps)
    up = 1 / (1 + np.exp(move)) if lognormal else 0.5
    offsets = move * np.arange(-steps, steps + 1)
    level = forward * np.exp(offsets) if lognormal else forward + offsets
    # The last step is taken in closed form, which removes the lattice's odd-even wobble.
    last = level[1:-1:2]
    if lognormal:
        d1 = np.log(last / strike) / move + move / 2
        value = strike * ndtr(move - d1) - last * ndtr(-d1)
    else:
        d = (strike - last) / move
        value = move * (d * ndtr(d) + np.exp(-d * d / 2) / np.sqrt(2 * np.pi))
    value = np.maximum(discount * value, strike - last)
    for edge in range(2, steps + 1):
        held = discount * (up * value[1:] + (1 - up) * value[:-1])
        value = np.maximum(held, strike - level[edge:-edge:2])
    return value[0]


def american_put(lognormal, *terms, steps=4000):
    """Extrapolated from two lattices (Broadie and Detemple, 1996)."""
    return 2 * _lattice(lognormal, *terms, steps) - _lattice(lognormal, *terms, steps // 2)
