"""The solver's schemes: how far each reaches, and what it costs."""

import functools
from typing import NamedTuple

from pricing.vanilla.american.boundary import Scheme


class Sizes(NamedTuple):
    """The arguments of `Scheme.of`."""

    nodes: int
    points: int
    iterations: int
    premium_points: int
    grading: float


class Method(NamedTuple):
    """A scheme, and the largest terms at which it stays within 5e-6 deviations."""

    sizes: Sizes
    most_interest: float
    """The rate or the yield, times T."""
    most_deviation: float
    most_drift: float
    """(rate - yield) T, in deviations."""
    boundary_microseconds: float
    """A generous cost of solving one boundary."""
    premium_microseconds: float
    """A generous cost of one option's premium, once its boundary is known."""
    suits_greeks: bool = True


# On a forward, the table takes all ordinary terms.
ON_FORWARD = (
    Method(
        Sizes(nodes=12, points=10, iterations=8, premium_points=96, grading=2.0),
        most_interest=15.0,
        most_deviation=25.0,
        most_drift=0.0,
        boundary_microseconds=15.0,
        premium_microseconds=2.5,
    ),
)
# The cheapest comes first.
ON_SPOT = (
    Method(
        Sizes(nodes=8, points=6, iterations=5, premium_points=24, grading=1.5),
        most_interest=0.3,
        most_deviation=1.5,
        most_drift=0.8,
        boundary_microseconds=5.0,
        premium_microseconds=0.8,
        suits_greeks=False,
    ),
    Method(
        Sizes(nodes=12, points=10, iterations=9, premium_points=96, grading=2.0),
        most_interest=0.5,
        most_deviation=2.0,
        most_drift=1.0,
        boundary_microseconds=17.0,
        premium_microseconds=2.5,
    ),
    Method(
        Sizes(nodes=16, points=24, iterations=20, premium_points=128, grading=1.5),
        most_interest=5.0,
        most_deviation=10.0,
        most_drift=30.0,
        boundary_microseconds=160.0,
        premium_microseconds=3.5,
    ),
)


@functools.cache
def scheme_of(method: Method) -> Scheme:
    # Past a drift of one deviation, smooth pasting is unstable.
    return Scheme.of(*method.sizes)._replace(matches_value=method.most_drift > 1)
