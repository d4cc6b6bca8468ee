"""One expiry's forward and discount factor, from call - put = discount * (forward - strike).

Call less put is a straight line in the strike. A robust fit of that line gives whichever of the
two the quotes leave out, and finds the stale pairs. If the line fits badly, a second one that holds
nothing shows whether the given terms are wrong or the quotes themselves break parity.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.core.errors import InvalidInputError
from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.checks import LARGEST_NUMBER
from pricing.quotes.exclusions import Exclusion
from pricing.quotes.quotes import Quotes
from pricing.solvers.robust_line import Line, robust_line

# A slope is no discount factor if it is above 2, or below half of what this rate gives.
STEEPEST_RATE = 0.3
# Three pairs cannot outvote one another, so the two whose slope is nearest this rate win.
USUAL_RATE = 0.02
LONGEST_EXPIRY = 100.0
# A slope breaks parity only if it is out of range by this many standard errors.
STANDARD_ERRORS = 5.0
# The share of the cheapest straddle by which given terms may miss parity with no warning.
DISAGREEMENT = 0.05
# Values of one expiry that differ by less than this share are the same value.
SAME_VALUE = 1e-9
# No pair's spread counts as less, or more, than these multiples of the median spread.
RELATIVE_SPREAD_LIMITS = 0.05, 100.0


class ImpliedTerms(NamedTuple):
    """What an expiry's pairs give when nothing is held."""

    forward: float
    discount_factor: float


class Parity(NamedTuple):
    """What put-call parity says of one expiry."""

    forward: float
    """NaN where the quotes do not determine it; likewise the discount factor."""
    discount_factor: float
    pairs: Indices
    """Two rows of row numbers, the puts and the calls that were used."""
    stale: Indices
    """The same, for the pairs that lie far off the line."""
    rmse: float
    """The error of the pairs that were used, in price units."""
    discount_error: float = 0.0
    """The standard error of the discount factor; 0 if it was given."""
    broken_slope: float | None = None
    """The slope of the pairs, if it is plainly no discount factor."""
    implied_terms: ImpliedTerms | None = None
    """The pairs' own terms, if they disagree with those given."""

    @property
    def is_determined(self) -> bool:
        return math.isfinite(self.forward) and math.isfinite(self.discount_factor)

    @property
    def is_broken(self) -> bool:
        return self.broken_slope is not None

    @property
    def exclusion(self) -> Exclusion:
        """Why the expiry's quotes are left out, if its terms are not determined."""
        return Exclusion.PARITY_BROKEN if self.is_broken else Exclusion.NO_FORWARD


def _single_value(name: str, column: Floats | None, rows: Indices) -> float | None:
    """The one value that a column has across an expiry, or None if it has none."""
    if column is None:
        return None
    rows = rows[~np.isnan(column[rows])]
    if not len(rows):
        return None
    values = column[rows]
    differs = np.abs(values - values[0]) > SAME_VALUE * abs(values[0])
    if differs.any():
        raise InvalidInputError(
            f"{name} differs within one expiry, at rows {rows[0]} and {rows[differs][0]}, so the "
            f"quotes mix two products or two dates; fit one at a time, or leave {name} out",
            field=name,
            row=int(rows[differs][0]),
        )
    return float(values[0])


def _tolerance(quotes: Quotes, rows: Indices) -> float:
    """How closely parity can be expected to hold, in price units: just over two ticks."""
    tick = 2 * float(quotes.rounding[rows].max(initial=0))
    scale = quotes.price[rows].max(initial=0) + np.abs(quotes.strike[rows]).max(initial=0)
    # A few round prices suggest too large a tick, and exact ones still have floating-point error.
    return float(max(min(2.01 * tick, 1e-3 * scale), 1e-12 * scale))


class _Pairs:
    """The strikes of one expiry that have both a call and a put."""

    def __init__(self, quotes: Quotes, rows: Indices, pinned_strike: float | None) -> None:
        """`pinned_strike` is where a given forward or spot fixes the line, if one does."""
        # The rows come by strike and then puts first, so a pair is two neighbours.
        put_places = np.flatnonzero(quotes.strike[rows[1:]] == quotes.strike[rows[:-1]])
        # A pair struck where the line is fixed says nothing of its slope.
        put_places = put_places[quotes.strike[rows[put_places]] != pinned_strike]
        self.rows = np.array([rows[put_places], rows[put_places + 1]])
        put, call = quotes.price[self.rows]
        self._strike = quotes.strike[self.rows[0]]
        self._call_less_put = call - put
        self._straddle = call + put
        self._spread = np.hypot(*quotes.half_spread(self.rows))
        self._tolerance = _tolerance(quotes, rows)
        expiry = min(quotes.expiry[rows].max(initial=0), LONGEST_EXPIRY)
        self._likely_discount = math.exp(-USUAL_RATE * expiry)

    def __len__(self) -> int:
        return len(self._strike)

    def _relative_spreads(self) -> Floats:
        """Each pair's bid-ask spread over the median one. A pair with none counts as the widest."""
        known = self._spread[self._spread > 0]
        if not len(known):
            return np.ones(len(self))
        relative = np.where(self._spread > 0, self._spread, known.max()) / np.median(known)
        return np.asarray(np.clip(relative, *RELATIVE_SPREAD_LIMITS))

    def line(
        self,
        discount: float | None = None,
        forward: float | None = None,
        prepaid_forward: float | None = None,
    ) -> Line:
        """The line whose slope is the discount factor, holding whichever terms are given."""
        return robust_line(
            x=(forward or 0.0) - self._strike,
            y=self._call_less_put - (prepaid_forward or 0.0),
            noise=self._relative_spreads(),
            tolerance=self._tolerance,
            held_slope=discount,
            through_origin=forward is not None or prepaid_forward is not None,
            likely_slope=self._likely_discount,
        )

    def disagree_with(self, line: Line) -> bool:
        """Whether the line misses the pairs by more than ticks and spreads explain."""
        allowed = max(self._tolerance, DISAGREEMENT * self._straddle.min(), np.median(self._spread))
        return bool(line.rmse > allowed)


def _plausible_discounts(expiry: float, given_discount: float | None = None) -> tuple[float, float]:
    """The lowest and the highest slope that could be a discount factor."""
    if given_discount:
        return 0.5 * given_discount, 2 * given_discount
    return 0.5 * math.exp(-STEEPEST_RATE * expiry), 2.0


def _breaks_parity(free_line: Line, expiry: float, given_discount: float | None) -> bool:
    lowest, highest = _plausible_discounts(expiry, given_discount)
    out_of_range_by = max(lowest - free_line.slope, free_line.slope - highest)
    return out_of_range_by > STANDARD_ERRORS * free_line.slope_error


@np.errstate(all="ignore")
def parity(quotes: Quotes, rows: Indices, assumed_discount: float | None = None) -> Parity:
    """The forward and discount factor of one expiry's rows, holding whichever the quotes give.

    `assumed_discount` is held if the quotes give no discounting of their own.
    """
    forward = _single_value("forward", quotes.forward, rows)
    prepaid_forward = _single_value("spot", quotes.prepaid_forward, rows)
    given_discount = _single_value("discounting", quotes.discount_factor, rows)
    discount = given_discount or assumed_discount
    has_underlying = forward is not None or prepaid_forward is not None
    # A spot fixes call - put at a strike of 0, and a forward fixes it at the forward.
    pinned_strike = (forward or 0.0) if has_underlying else None
    pairs = _Pairs(quotes, rows, pinned_strike)
    result = Parity(math.nan, math.nan, pairs.rows, stale=pairs.rows[:, :0], rmse=math.nan)

    pairs_needed = 1 if has_underlying or discount is not None else 2
    if len(pairs) >= pairs_needed:
        expiry = quotes.expiry[rows[0]]
        line = pairs.line(discount, forward, prepaid_forward)
        lowest, highest = _plausible_discounts(expiry)
        is_usable = discount is not None or lowest < line.slope < highest
        # Any two pairs lie on a line, so it takes three to show what is wrong.
        if len(pairs) > 2 and (not is_usable or pairs.disagree_with(line)):
            free_line = pairs.line()
            if _breaks_parity(free_line, expiry, given_discount):
                return result._replace(broken_slope=free_line.slope)
            if (has_underlying or given_discount) and not pairs.disagree_with(free_line):
                implied = ImpliedTerms(free_line.intercept / free_line.slope, free_line.slope)
                result = result._replace(implied_terms=implied)
        if is_usable:
            discount = line.slope
            if not has_underlying:
                forward = line.intercept / discount
            result = result._replace(
                pairs=pairs.rows[:, line.kept],
                stale=pairs.rows[:, ~line.kept],
                rmse=line.rmse,
                discount_error=line.slope_error,
            )

    if prepaid_forward is not None and discount is not None:
        forward = prepaid_forward / discount
    if forward is None or not abs(forward) < LARGEST_NUMBER:
        forward = math.nan
    return result._replace(forward=forward, discount_factor=discount or math.nan)
