"""The charge for spreads between months, where no exchange's rate is given for them.

A *gap* lies between two neighbouring months that hold risk. Its spread is moved up and down by a
range of its own, and is charged what that would lose.
"""

import numpy as np

from pricing.numerics.arrays import Floats, Table

# That of gas, whose spreads are the wildest of those that were measured.
DEFAULT_SHARE = 0.35


def gap_ranges(month_number: Floats, price_range: Floats, share: float) -> Floats:
    """For months in rising order. `share` is of the nearer month's range, for a gap of a month."""
    return np.asarray(share * np.sqrt(np.diff(month_number)) * price_range[:-1])


def calendar_charge(loss_before: Table, loss_after: Table) -> float:
    """Each table has a row for the spreads rising and one for their falling, and a column a gap.

    The first moves the months before the gap, and the second those after it. An outright position
    loses nothing in one of them, so the smaller loss is the spread's own.
    """
    by_gap = np.minimum(loss_before, loss_after).max(axis=0, initial=0.0)
    return float(np.linalg.norm(by_gap))


def charge_on_deltas(delta: Floats, gap_range: Floats) -> float:
    """The charge for months that are known only by their deltas. `gap_range` is in money."""
    delta_before = np.cumsum(delta)[:-1]
    delta_after = delta.sum() - delta_before
    spread_moves = np.outer([1, -1], gap_range)
    return calendar_charge(-spread_moves * delta_before, spread_moves * delta_after)
