"""Time to expiry, from years, dates or instants."""

import datetime
import re
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.numerics.arrays import Floats
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, shorten
from pricing.terms.warnings import ResultWarning

DAYS_PER_YEAR = 365.0
YEAR = np.timedelta64(365 * 86_400, "s")
Moments = ArrayLike | datetime.date | list[Any] | tuple[Any, ...]
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}", re.ASCII)
_INSTANT = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d(?::?\d\d)?)?", re.ASCII
)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_MICROSECOND = datetime.timedelta(microseconds=1)
DATE_RULE = "a real date, written as 2020-05-14"
TIME_RULE = "a time with its offset from UTC, such as 2020-05-14T14:30:00-04:00"
EXPIRES_TODAY = ResultWarning(
    "expires_today",
    "An option that expires on valuation_date is taken to have no time left. For the hours that "
    "remain, give valuation_time and expiry_time in place of the dates.",
    "expiry_date",
)


class Dates(TypedDict, total=False):
    """What may stand for `expiry`: two dates, or two instants. The expiries are columns."""

    valuation_date: Moments | None
    expiry_date: Moments | None
    valuation_time: Moments | None
    expiry_time: Moments | None


class Instants(NamedTuple):
    """Times in UTC, which a bare datetime64 cannot say of itself."""

    utc: NDArray[np.datetime64]


def parse_moment(text: str) -> datetime.date:
    """An ISO date, or an RFC 3339 time. Raises ValueError for anything else."""
    if _DATE.fullmatch(text):
        return datetime.date.fromisoformat(text)
    if _INSTANT.fullmatch(text.upper()):
        return datetime.datetime.fromisoformat(text.upper())
    raise ValueError(text)


def microseconds_of(instant: datetime.datetime) -> int:
    """Since 1970 in UTC, for a time that has a zone."""
    return (instant - _EPOCH) // _MICROSECOND


def in_utc(instant: datetime.datetime) -> np.datetime64:
    return np.datetime64(microseconds_of(instant), "us")


def _one_moment(value: Any) -> np.datetime64:
    """In days for a date, and microseconds of UTC for a time. Raises ValueError."""
    if columns.is_null(value):
        return np.datetime64("NaT")
    if isinstance(value, str):
        value = parse_moment(value)
        if isinstance(value, datetime.datetime) and value.utcoffset() is None:
            raise ValueError(value)
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        return in_utc(value)
    if isinstance(value, datetime.date | np.datetime64):
        # pandas holds a date as its midnight.
        moment = np.datetime64(value)
        if (day := moment.astype("datetime64[D]")) == moment:
            return np.datetime64(day, "D")
    raise ValueError(value)


def read_moments(name: str, values: Moments) -> NDArray[np.datetime64]:
    """Dates as datetime64[D], or zoned times as datetime64[us] in UTC. The rest is refused."""
    if isinstance(values, Instants):
        return values.utc
    # polars drops a column's zone on the way to NumPy.
    zoned = getattr(getattr(values, "dtype", None), "time_zone", None)
    array = columns.unmasked(name, list(values) if zoned else values)  # type: ignore[arg-type]
    if array.dtype.kind == "M" and np.datetime_data(array.dtype)[0] not in ("Y", "M", "W"):
        days = array.astype("datetime64[D]")
        if np.all((days == array) | np.isnat(array)):
            return days
    found = []
    for row, value in enumerate(array.flat):
        try:
            if array.dtype.kind == "M" and np.datetime_data(array.dtype)[0] in ("Y", "M", "W"):
                raise ValueError(value)
            found.append(_one_moment(value))
        except ValueError:
            raise InvalidInputError(
                f"{name} must be {DATE_RULE}, or {TIME_RULE}; not {shorten(str(value))}",
                field=name,
                row=row if array.ndim else None,
            ) from None
    kinds = {each.dtype for each in found if not np.isnat(each)} or {np.dtype("datetime64[D]")}
    if len(kinds) > 1:
        raise InvalidInputError(f"{name} mixes dates with times; give one or the other", field=name)
    return np.array(found, dtype=kinds.pop()).reshape(array.shape)


def is_date(moments: NDArray[np.datetime64]) -> bool:
    return moments.dtype == np.dtype("datetime64[D]")


def _years_between(start: NDArray[np.datetime64], end: NDArray[np.datetime64]) -> Floats:
    if is_date(start) != is_date(end) and not (np.isnat(start).all() or np.isnat(end).all()):
        raise InvalidInputError(
            "a date has no time of day, so it cannot be counted to or from a time; give two "
            "dates, or two times with offsets"
        )
    columns.common_shape({"the valuation": np.atleast_1d(start), "the expiry": np.atleast_1d(end)})
    return np.asarray((end - start) / YEAR)


def year_fraction(valuation_date: Moments, expiry_date: Moments) -> Floats:
    """Years of 365 days between two dates, or between two times that have zones.

    A number, or a time of day with no zone, is refused. A null gives NaN.
    """
    return _years_between(
        read_moments("valuation_date", valuation_date), read_moments("expiry_date", expiry_date)
    )


def _read_field(name: str, dates: Dates) -> NDArray[np.datetime64]:
    moments = read_moments(name, dates[name])  # type: ignore[literal-required]
    wants_date = name.endswith("date")
    if is_date(moments) != wants_date and not np.isnat(moments).all():
        other = name.replace("date", "time") if wants_date else name.replace("time", "date")
        raise InvalidInputError(
            f"{name} must be {DATE_RULE if wants_date else TIME_RULE}; or use {other}", field=name
        )
    return moments


def time_to_expiry(expiry: ArrayLike | None, dates: Dates) -> tuple[ArrayLike, list[ResultWarning]]:
    """Years, from whichever of the three forms was given; and any warning about them."""
    if unknown := dates.keys() - Dates.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    given = {name for name, value in dates.items() if value is not None}
    ends = sorted(given & {"expiry_date", "expiry_time"})
    if len(ends) + (expiry is not None) != 1:
        raise InvalidInputError("give exactly one of expiry, expiry_date and expiry_time")
    start = ends[0].replace("expiry", "valuation") if ends else None
    for stray in given - {start, *ends}:
        reason = f"{ends[0]} needs {start}" if ends else "expiry is already in years"
        partner = stray.replace("valuation", "expiry")
        raise InvalidInputError(f"{stray} goes with {partner}; {reason}", field=stray)
    if expiry is not None:
        return expiry, []
    if start not in given:
        raise InvalidInputError(f"{start} is required with {ends[0]}", field=start)
    years = _years_between(_read_field(start, dates), _read_field(ends[0], dates))
    if start == "valuation_date" and not years.all():
        return years, [EXPIRES_TODAY]
    return years, []
