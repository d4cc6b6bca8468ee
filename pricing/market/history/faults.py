"""What is wrong with a series: slips, which are always refused, and gaps, which may be filled."""

from collections.abc import Iterator

import numpy as np

from pricing.core.errors import InvalidInputError
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.history.series import Series, daily_medians
from pricing.market.plausibility import UNITS_OF_VOLS, is_lone_jump, is_other_units, is_too_large
from pricing.numerics.arrays import Flags

# Vendors leave out a day that is a bank holiday and not the exchange's, so one may be missing now
# and then. With more, a move is no longer one day's.
MOST_MISSED_DAYS = 1
MOST_SHARE_OF_LONG_MOVES = 0.1
# The months that can be squeezed, and so move far more than the rest, expire within these days.
SQUEEZE_DAYS = 65
# No real curve stands still for so many days.
STILL_DAYS = 5
LONG_MOVES = f"The history lacks a business day, so these are two days' moves: {SUBJECTS}."
STILL = (
    "The history does not move for a week or more, as if it were filled in, which understates the "
    f"risk: {SUBJECTS}."
)


def require_no_slip(series: Series) -> None:
    """Refuse what is in other units than the day before, or than the other months."""
    rows, levels, product = series.rows, series.levels, series.product
    advice = f"one of them is in other units. {UNITS_OF_VOLS}"
    if product.is_future:
        advice = "one of them is in other units, or is a 0 for a cell that should be empty"
        largest = int(np.abs(levels).argmax())
        if is_too_large(levels[largest], series.future, series.future):
            raise rows.fault(largest, f"has {levels[largest]:.10g}, which is in other units")

    is_first = np.diff(rows.contract, prepend=-1) != 0
    # A contract's first row is judged by the other months, and each later one by the row before.
    others = np.where(is_first, series.middle_levels[series.day_of_row], np.roll(levels, 1))
    is_slip = is_other_units(levels, others, product)
    if is_slip.any():
        row = int(is_slip.argmax())
        other = f"after {others[row]:.10g} on {rows.date[row - 1]}"
        if is_first[row]:
            other = f"where another month has {others[row]:.10g}"
        raise rows.fault(row, f"has {levels[row]:.10g}, {other}; {advice}")

    if product.is_future:
        _require_no_lone_jump(series)
    else:
        is_far_apart = is_other_units(rows.values[:, 1:], levels[:, None], product).any(axis=1)
        rows.require(is_far_apart, f"has vols that are far apart; {advice}")


def _require_no_lone_jump(series: Series) -> None:
    """A distant month never moves far without the others, so it has a wrong digit or sign."""
    rows, ends, day = series.rows, series.move_ends, series.move_days
    if not len(ends):
        return
    excess = series.changes - daily_medians(series.changes, day)[day]
    is_jump = is_lone_jump(excess, series.middle_levels[day], series.product)
    is_jump &= (rows.days_left[ends] > SQUEEZE_DAYS) & (np.bincount(day)[day] > 2)
    if is_jump.any():
        row = int(ends[is_jump.argmax()])
        prices = f"{series.levels[row]:.10g}, after {series.levels[row - 1]:.10g}"
        raise rows.fault(row, f"has {prices}, and the other months made no such move; correct it")


def is_break(series: Series) -> Flags:
    """For each day but the first: whether it has no move that is one day's."""
    has_move = np.bincount(series.move_days, minlength=len(series.days))[1:] > 0
    return np.asarray(~has_move | (series.missed_days > MOST_MISSED_DAYS))


def require_unbroken(series: Series) -> None:
    name, days, missed = series.product.code, series.days, series.missed_days
    is_long = missed > 0
    is_too_often = is_long.sum() > max(MOST_SHARE_OF_LONG_MOVES * len(missed), 2)
    is_wrong = is_break(series) | (is_long & is_too_often)
    if not is_wrong.any():
        return
    day = int(is_wrong.argmax())
    symbol, between = series.symbol_on(day + 1), f"{days[day]} and {days[day + 1]}"
    if missed[day]:
        raise InvalidInputError(
            f"{name} has no day between {between}, so {symbol} would pass {missed[day] + 1} "
            "days' move for one; add the days that are missing, or start the history after them"
        )
    raise InvalidInputError(
        f"no {name} contract is there on both {between}, and a move is never taken across a "
        f"roll; add {symbol} on {days[day]}, or give two months on every day"
    )


def doubts(series: Series) -> Iterator[ResultWarning]:
    """Of one that is unbroken. The latest days come first."""
    name, days = series.product.code, series.days[1:]
    if long_moves := [f"{name} to {day}" for day in days[series.missed_days > 0][::-1]]:
        yield ResultWarning("two_day_move", LONG_MOVES, "history", long_moves)
    has_moved = np.bincount(series.move_days, series.changes != 0, len(days) + 1)[1:] > 0
    moved_on = np.flatnonzero(np.concatenate([[True], has_moved, [True]]))
    spells = np.flatnonzero(np.diff(moved_on) > STILL_DAYS)[::-1]
    if still := [f"{name} after {series.days[moved_on[spell]]}" for spell in spells]:
        yield ResultWarning("still_history", STILL, "history", still)
