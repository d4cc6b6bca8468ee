"""Rows that have no answer, grouped by cause.

The library gives every row a status. A reply lists only the rows whose status is not "ok", under
one message for each status.
"""

from enum import StrEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pricing import Status
from pricing.core.status import RowResult
from pricing.numerics.arrays import Floats, Indices
from schemas.common.base import Reply
from schemas.common.columns import RowNumbers
from schemas.common.warnings import WarnedReply

MESSAGES = {
    Status.MISSING_VALUE: "The price, vol, strike or forward is null.",
    Status.EXPIRED: "The option has expired: expiry is negative, or zero where a vol is sought.",
    Status.OUTSIDE_MODEL_DOMAIN: (
        "The forward or the strike, today or in a scenario, is at or below the lowest price that "
        "this model allows. Use bachelier or arcsinh, which take any sign, or a larger shift."
    ),
    Status.BELOW_INTRINSIC: (
        "The price is below intrinsic value, so no vol gives it. Check the forward, the option "
        "type and the discounting."
    ),
    Status.ABOVE_MAXIMUM: "The price is above the most that this model gives at any vol.",
    Status.NOT_FINITE: (
        "A result is infinite, like gamma at the money at expiry, or it overflows. The row's "
        "other results stand."
    ),
    Status.APPROXIMATION_INVALID: (
        "The model's expansion gives a vol at or below zero here, or a price above what arbitrage "
        "allows. Use a shorter expiry or a smaller nu, or nsvh, which is exact."
    ),
    Status.NOT_CONVERGED: (
        "A solver gave up: no vol was found, the time value is too small for a double to hold, a "
        "lognormal sum missed its accuracy or has a leg with vol·√T above 4, or an American option "
        "has rate × expiry above 15 or a Black vol·√T above 25 (on a spot: 5 and 10, or "
        "|rate − yield|·√T above 30 vols)."
    ),
    Status.EXERCISE_REGION: (
        "The American price is its intrinsic value. Every vol low enough to make immediate "
        "exercise best gives that price, so it does not determine one."
    ),
    Status.TWO_BOUNDARIES: (
        "This American option has two exercise boundaries, which are not solved for: it is a put "
        "with dividend_yield < rate < 0, or a call with rate < dividend_yield < 0. The European "
        "price is a lower bound."
    ),
    Status.UNKNOWN_SYMBOL: (
        "This is no listed contract. A symbol is a product from GET /v1/products, a month letter "
        "and a year, such as LOG27."
    ),
}
# Generated clients throw on a code that is new to them, so these routes never gain one.
STATUS_CODES = [status.code for status in (Status.OK, *MESSAGES)]
RowErrorCode = StrEnum("RowErrorCode", [status.name for status in MESSAGES])  # type: ignore[misc]


class RowError(Reply):
    """The rows that lack a result for one reason."""

    code: RowErrorCode
    """The reason, for programs."""
    message: str
    """The reason, for people."""
    rows: RowNumbers
    """Row numbers, counted from 0."""


class RowsReply(WarnedReply):
    """The base of the replies that have a result for each row."""

    errors: list[RowError]
    """One entry for each reason that a result is null; empty if every row has its answer."""

    @classmethod
    def of(cls, result: RowResult) -> Self:
        """The reply whose fields are the result's fields of the same names."""
        return cls(**vars(result), errors=row_errors(result))

    def results(self) -> dict[str, Floats]:
        """The fields that have a value for each row."""
        return {name: value for name, value in vars(self).items() if type(value) is np.ndarray}

    def status_numbers(self) -> NDArray[np.int8]:
        """Each row's `Status`, for the formats that have a column of them."""
        rows = len(next(iter(self.results().values())))
        numbers = np.zeros(rows, np.int8)
        for error in self.errors:
            numbers[error.rows] = Status[error.code.upper()]
        return numbers

    def status_codes(self) -> NDArray[np.object_]:
        """Each row's status in words, such as "ok"."""
        return np.array(STATUS_CODES, object)[self.status_numbers()]


def rows_by_status(result: RowResult) -> dict[Status, Indices]:
    """For each status, other than "ok", that some row has."""
    statuses = result.status_number
    if not np.count_nonzero(statuses):
        return {}
    found = filter(None, np.flatnonzero(np.bincount(statuses)).tolist())
    return {Status(number): np.flatnonzero(statuses == number) for number in found}


def row_errors(result: RowResult) -> list[RowError]:
    return [
        RowError(code=RowErrorCode(status.code), message=MESSAGES[status], rows=rows)
        for status, rows in rows_by_status(result).items()
    ]
