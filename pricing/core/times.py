"""Time to expiry, from years, dates or instants.

A moment is either a date or a time with a zone. Dates are held as datetime64[D], and times as
datetime64[us] in UTC, so an array's type says which it holds. The two are never mixed, and a time
with no zone is refused, because either would mean guessing some hours. A year is 365 days.
"""

import datetime
import functools
import re
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core import columns
from pricing.core.errors import InvalidInputError, UnknownArgumentError, shorten
from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Floats

DAYS_PER_YEAR = 365.0
YEAR = np.timedelta64(365 * 86_400, "s")
Moments = ArrayLike | datetime.date | list[Any] | tuple[Any, ...]
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d{8}", re.ASCII)
_INSTANT = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d(?::?\d\d)?)?", re.ASCII
)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_MICROSECOND = datetime.timedelta(microseconds=1)
_DAYS = np.dtype("datetime64[D]")
# NumPy's units that are too coarse to name a day: years, months and weeks.
_COARSE_UNITS = ("Y", "M", "W")
# Each field that can stand for `expiry`, and the field that it is counted from.
_COUNTED_FROM = {"expiry_date": "valuation_date", "expiry_time": "valuation_time"}
DATE_RULE = "a real date, written as 2020-05-14"
TIME_RULE = "a time with its offset from UTC, such as 2020-05-14T14:30:00-04:00"
LONGEST_TIME = 40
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
    """Microseconds since the start of 1970 in UTC, for a time that has a zone."""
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
        day = moment.astype("datetime64[D]")
        if day == moment:
            return np.datetime64(day, "D")
    raise ValueError(value)


def _read_one_by_one(name: str, array: NDArray[Any], is_coarse: bool) -> NDArray[np.datetime64]:
    moments = []
    # A history repeats each day's text for every contract.
    of_text = functools.cache(_one_moment)
    for row, value in enumerate(array.flat):
        try:
            if is_coarse:
                raise ValueError(value)
            moments.append(of_text(str(value)) if isinstance(value, str) else _one_moment(value))
        except ValueError:
            raise InvalidInputError(
                f"{name} must be {DATE_RULE}, or {TIME_RULE}; not {shorten(str(value))}",
                field=name,
                row=row if array.ndim else None,
            ) from None
    dtypes = {moment.dtype for moment in moments} - {np.dtype("datetime64")}
    if len(dtypes) > 1:
        raise InvalidInputError(f"{name} mixes dates with times; give one or the other", field=name)
    dtype = dtypes.pop() if dtypes else _DAYS
    return np.array(moments, dtype=dtype).reshape(array.shape)


def read_moments(name: str, values: Moments) -> NDArray[np.datetime64]:
    """Dates as datetime64[D], or zoned times as datetime64[us] in UTC. The rest is refused."""
    if isinstance(values, Instants):
        return values.utc
    # polars drops a column's zone on the way to NumPy, but keeps it on the way to a list.
    polars_zone = getattr(getattr(values, "dtype", None), "time_zone", None)
    array = columns.unmasked(name, list(values) if polars_zone else values)  # type: ignore[arg-type]
    if array.dtype.kind != "M":
        return _read_one_by_one(name, array, is_coarse=False)

    # An array of datetime64 has no zone, so it serves only if it holds dates or midnights.
    unit, _ = np.datetime_data(array.dtype)
    is_coarse = unit in _COARSE_UNITS
    if not is_coarse:
        days = array.astype(_DAYS)
        if np.all((days == array) | np.isnat(array)):
            return days
    return _read_one_by_one(name, array, is_coarse)


def is_date(moments: NDArray[np.datetime64]) -> bool:
    """Whether what `read_moments` gave is dates, and not times."""
    return moments.dtype == _DAYS


def _is_all_null(moments: NDArray[np.datetime64]) -> bool:
    """Nulls alone are neither dates nor times, so they go with either."""
    return bool(np.isnat(moments).all())


def _years_between(start: NDArray[np.datetime64], end: NDArray[np.datetime64]) -> Floats:
    if is_date(start) != is_date(end) and not (_is_all_null(start) or _is_all_null(end)):
        raise InvalidInputError(
            "a date has no time of day, so it cannot be counted to or from a time; give two "
            "dates, or two times with offsets"
        )
    # This is called for its error, which names lengths that differ.
    columns.common_shape({"the valuation": np.atleast_1d(start), "the expiry": np.atleast_1d(end)})
    return np.asarray((end - start) / YEAR)


def year_fraction(valuation_date: Moments, expiry_date: Moments) -> Floats:
    """Years of 365 days between two dates, or between two times that have zones.

    A number, or a time of day with no zone, is refused. A null gives NaN.

    Args:
        valuation_date: The start, as one value or an array. A date is ISO text, a `date` or a
            `datetime64`. A time is RFC 3339 text, or a `datetime` with a zone.
        expiry_date: The end, of the same kind. One before the start gives a negative result.

    >>> import pricing
    >>> pricing.year_fraction("2020-04-20", ["2020-05-14", "2021-04-20"]).round(4).tolist()
    [0.0658, 1.0]
    """
    return _years_between(
        read_moments("valuation_date", valuation_date), read_moments("expiry_date", expiry_date)
    )


def _read_field(name: str, dates: Dates) -> NDArray[np.datetime64]:
    """One field of `dates`, which must hold the kind of moment that its name says."""
    moments = read_moments(name, dates[name])  # type: ignore[literal-required]
    wants_date = name.endswith("date")
    if is_date(moments) == wants_date or _is_all_null(moments):
        return moments
    if wants_date:
        message = f"{name} must be {DATE_RULE}; or use {name.replace('date', 'time')}"
    else:
        message = f"{name} must be {TIME_RULE}; or use {name.replace('time', 'date')}"
    raise InvalidInputError(message, field=name)


def _refuse_unused(unused_fields: set[str], reason: str) -> None:
    """Refuse a valuation date or time that no expiry is counted from."""
    for end_field, start_field in _COUNTED_FROM.items():
        if start_field in unused_fields:
            message = f"{start_field} goes with {end_field}; {reason}"
            raise InvalidInputError(message, field=start_field)


def time_to_expiry(expiry: ArrayLike | None, dates: Dates) -> tuple[ArrayLike, list[ResultWarning]]:
    """Years, from whichever of the three forms was given; and any warning about them."""
    unknown = dates.keys() - Dates.__annotations__.keys()
    if unknown:
        name = min(unknown)
        advice = "; a vol or a price goes to the function" if name in ("vol", "price") else ""
        raise UnknownArgumentError(f"unexpected keyword argument {name!r}{advice}", field=name)
    given = {name for name, value in dates.items() if value is not None}
    end_fields = given & _COUNTED_FROM.keys()
    forms_given = len(end_fields) + (0 if expiry is None else 1)
    if forms_given != 1:
        raise InvalidInputError("give exactly one of expiry, expiry_date and expiry_time")
    if expiry is not None:
        _refuse_unused(given, "expiry is already in years")
        return expiry, []

    (end_field,) = end_fields
    start_field = _COUNTED_FROM[end_field]
    _refuse_unused(given - {start_field}, f"{end_field} needs {start_field}")
    if start_field not in given:
        raise InvalidInputError(f"{start_field} is required with {end_field}", field=start_field)
    years = _years_between(_read_field(start_field, dates), _read_field(end_field, dates))
    if end_field == "expiry_date" and (years == 0).any():
        return years, [EXPIRES_TODAY]
    return years, []
