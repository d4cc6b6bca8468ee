"""Why a row has no answer."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Bytes, Flags
from pricing.terms.warnings import ResultWarning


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
    TWO_BOUNDARIES = 10
    UNKNOWN_SYMBOL = 11

    @property
    def code(self) -> str:
        return self.name.lower()


_BYTE = np.dtype(np.uint8)
_CODES = np.array([status.code for status in Status], dtype=object)


@dataclass(kw_only=True)
class RowResult:
    """Base of every result that holds one outcome a row."""

    status_number: Bytes
    """The `Status` of each row, as a byte."""
    warnings: list[ResultWarning] = field(default_factory=list)
    """What a desk should know before it uses the numbers; empty for ordinary input."""

    @property
    def status(self) -> NDArray[np.object_]:
        """The code of each row: "ok", or a reason such as "below_intrinsic"."""
        return _CODES[self.status_number]

    @property
    def ok(self) -> Flags:
        return np.logical_not(self.status_number)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The results by row, as flat arrays that pandas and polars take, with `status` in words.

        A table such as `loss` becomes `loss_1`, `loss_2` and so on.
        """
        found: dict[str, NDArray[Any]] = {}
        for name, values in self._arrays().items():
            if values.ndim > self.status_number.ndim:
                found |= {f"{name}_{n}": each for n, each in enumerate(values.T, start=1)}
            elif name != "status_number":
                found[name] = values.ravel()
        return found | {"status": self.status.ravel()}

    def shaped(self, shape: tuple[int, ...]) -> Self:
        """This result, in the shape of its grid."""
        if len(shape) > 1:
            vars(self).update({name: each.reshape(shape) for name, each in self._arrays().items()})
        return self

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}


def all_ok(rows: int) -> Bytes:
    return np.zeros(rows, _BYTE)


def first_that_applies(*reasons: tuple[Flags, Status | Bytes]) -> Bytes:
    """For each row, the status of the first condition that holds there."""
    status = all_ok(len(reasons[0][0]))
    for condition, reason in reversed(reasons):
        status = np.where(condition, np.uint8(reason), status)
    return status
