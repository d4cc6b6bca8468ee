"""The bound that convexity in strike puts on a call."""

import numpy as np

from pricing.numerics.arrays import Floats


def neighbour_chords(strike: Floats, call: Floats) -> Floats:
    """At each inner strike, the line between the calls on either side. Strikes rise.

    A call above its chord is the body of a butterfly with a negative price.
    """
    width = np.diff(strike)
    left_width, right_width = width[:-1], width[1:]
    return (call[:-2] * right_width + call[2:] * left_width) / (right_width + left_width)
