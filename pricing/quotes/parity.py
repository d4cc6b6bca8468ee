"""One expiry's forward and discount factor, from call - put = discount * (forward - strike)."""

import math
from typing import NamedTuple

import numpy as np

from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.quotes import LARGEST_NUMBER, Exclusion, Quotes
from pricing.solvers.robust_line import Line, robust_line
from pricing.terms.errors import InvalidInputError

# A slope is no discount factor if it is above 2, or below half of what this rate gives.
STEEPEST_RATE = 0.3
USUAL_RATE = 0.02
# How many standard errors make a thing plain.
PLAINLY = 5.0
# The share of the cheapest straddle by which given terms may miss parity without a word.
DISAGREEMENT = 0.05


class Parity(NamedTuple):
    forward: float
    """NaN where the quotes do not determine it; likewise the discount factor."""
    discount_factor: float
    pairs: Indices
    """Two rows of row numbers, the puts and the calls that were used."""
    stale: Indices
    """The same, for the pairs that lie far off the line."""
    rmse: float
    discount_error: float = 0.0
    """The standard error of the discount factor; 0 if it was given."""
    broken_slope: float | None = None
    """The slope of the pairs, if it is plainly no discount factor."""
    own_terms: tuple[float, float] | None = None
    """The pairs' own forward and discount factor, if they disagree with those given."""

    @property
    def found(self) -> bool:
        return math.isfinite(self.forward) and math.isfinite(self.discount_factor)

    @property
    def exclusion(self) -> Exclusion:
        """Why its quotes are left out, if it was not found."""
        return Exclusion.NO_FORWARD if self.broken_slope is None else Exclusion.PARITY_BROKEN


def _shared(name: str, column: Floats | None, rows: Indices) -> float | None:
    """The one value that a column has across an expiry."""
    if column is None or not len(rows := rows[~np.isnan(column[rows])]):
        return None
    values = column[rows]
    differs = np.abs(values - values[0]) > 1e-9 * abs(values[0])
    if differs.any():
        raise InvalidInputError(
            f"{name} differs within one expiry, at rows {rows[0]} and {rows[differs][0]}, so the "
            f"quotes mix two products or two dates; fit one at a time, or leave {name} out",
            field=name,
            row=int(rows[differs][0]),
        )
    return float(values[0])


class _Pairs:
    """The strikes of one expiry that have both a call and a put."""

    def __init__(self, quotes: Quotes, rows: Indices, pin: float | None, tick: float) -> None:
        paired = np.flatnonzero(quotes.strike[rows[1:]] == quotes.strike[rows[:-1]])
        # A pair struck at the pin says nothing of the slope.
        paired = paired[quotes.strike[rows[paired]] != pin]
        self.rows = np.array([rows[paired], rows[paired + 1]])
        self.strike, (put, call) = quotes.strike[self.rows[0]], quotes.price[self.rows]
        self.gap, self.straddle = call - put, call + put
        self._likely = math.exp(-USUAL_RATE * min(quotes.expiry[rows].max(initial=0), 100.0))
        self.spread = np.hypot(*quotes.half_spread(self.rows))
        reach = quotes.price[rows].max(initial=0) + np.abs(quotes.strike[rows]).max(initial=0)
        # Two ticks of the price grid: parity cannot be expected to hold more closely.
        self.tolerance = float(max(min(2.01 * tick, 1e-3 * reach), 1e-12 * reach))

    def _noise(self) -> Floats:
        """Each pair's bid-ask spread, relative to the usual one."""
        if not len(known := self.spread[self.spread > 0]):
            return np.ones(len(self.gap))
        relative = np.where(self.spread > 0, self.spread, known.max()) / np.median(known)
        return np.asarray(np.clip(relative, 0.05, 100.0))

    def line(
        self,
        discount: float | None = None,
        forward: float | None = None,
        prepaid: float | None = None,
    ) -> Line:
        """The line whose slope is the discount factor, holding whichever terms are given."""
        lever, gap = (forward or 0.0) - self.strike, self.gap - (prepaid or 0.0)
        pinned = forward is not None or prepaid is not None
        return robust_line(
            lever, gap, self._noise(), self.tolerance, discount, pinned, self._likely
        )

    def disagree_with(self, line: Line) -> bool:
        return line.rmse > max(
            self.tolerance, DISAGREEMENT * self.straddle.min(), np.median(self.spread)
        )


@np.errstate(all="ignore")
def parity(quotes: Quotes, rows: Indices, assumed_discount: float | None = None) -> Parity:
    """The forward and discount factor of one expiry's rows, holding whichever the quotes give."""
    forward = _shared("forward", quotes.forward, rows)
    prepaid = _shared("spot", quotes.prepaid_forward, rows)
    given_discount = _shared("discounting", quotes.discount_factor, rows)
    discount = given_discount or assumed_discount
    pinned = forward is not None or prepaid is not None
    tick = 2 * float(quotes.rounding[rows].max(initial=0))
    pairs = _Pairs(quotes, rows, (forward or 0.0) if pinned else None, tick)
    none = pairs.rows[:, :0]
    result = Parity(math.nan, math.nan, pairs.rows, none, math.nan)
    if len(pairs.gap) >= (2 if discount is None and not pinned else 1):
        line = pairs.line(discount, forward, prepaid)
        low, high = 0.5 * math.exp(-STEEPEST_RATE * quotes.expiry[rows[0]]), 2.0
        usable = discount is not None or low < line.slope < high
        if len(pairs.gap) > 2 and (not usable or pairs.disagree_with(line)):
            free = pairs.line()
            low, high = (
                (0.5 * given_discount, 2 * given_discount) if given_discount else (low, high)
            )
            if max(low - free.slope, free.slope - high) > PLAINLY * free.slope_error:
                return result._replace(broken_slope=free.slope)
            if (pinned or given_discount) and not pairs.disagree_with(free):
                result = result._replace(own_terms=(free.intercept / free.slope, free.slope))
        if usable:
            discount = line.slope
            forward = forward if pinned else line.intercept / discount
            result = result._replace(
                pairs=pairs.rows[:, line.kept],
                stale=pairs.rows[:, ~line.kept],
                rmse=line.rmse,
                discount_error=line.slope_error,
            )
    if prepaid is not None and discount is not None:
        forward = prepaid / discount
    if forward is None or not abs(forward) < LARGEST_NUMBER:
        forward = math.nan
    return result._replace(forward=forward, discount_factor=discount or math.nan)
