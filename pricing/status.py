"""Why a row has no answer."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Bytes, Flags


class Status(IntEnum):
    """A row's outcome. `code` is the name that results and HTTP replies use."""

    OK = 0
    MISSING_VALUE = 1
    EXPIRED = 2
    OUTSIDE_MODEL_DOMAIN = 3
    BELOW_INTRINSIC = 4
    ABOVE_MAXIMUM = 5
    NOT_FINITE = 6
    APPROXIMATION_INVALID = 7
    NOT_CONVERGED = 8
    EXERCISE_REGION = 9

    @property
    def code(self) -> str:
        return self.name.lower()


_CODES = np.array([status.code for status in Status], dtype=object)


@dataclass(kw_only=True)
class RowResult:
    """Base of every result that holds one outcome a row."""

    status_number: Bytes
    """The `Status` of each row, as a byte."""

    @property
    def status(self) -> NDArray[np.object_]:
        """The code of each row: "ok", or a reason such as "below_intrinsic"."""
        return _CODES[self.status_number]

    @property
    def ok(self) -> Flags:
        return np.logical_not(self.status_number)


def all_ok(rows: int) -> Bytes:
    return np.zeros(rows, dtype=np.uint8)


def first_that_applies(*reasons: tuple[Flags, Status | Bytes]) -> Bytes:
    """For each row, the status of the first condition that holds there."""
    status = all_ok(len(reasons[0][0]))
    for condition, reason in reversed(reasons):
        status = np.where(condition, np.uint8(reason), status)
    return status
