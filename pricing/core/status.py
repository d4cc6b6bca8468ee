"""Why a row has no answer, and the base of results that say so row by row.

A bad row never fails its neighbours: it gets NaN and a status. Statuses are kept as bytes, and
become words only when they are read. OK is 0, so `status > 0` picks the rows that have a fault.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pricing.core.printing import Brief, tally
from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Bytes, Flags


class Status(IntEnum):
    """A row's outcome, as a result's `status_number` holds it.

    `code` is the word that a result's `status` and HTTP replies use.

    Attributes:
        OK: The row has its answer.
        MISSING_VALUE: An input is NaN, null or masked.
        EXPIRED: The expiry is negative; or zero, where a vol is sought.
        OUTSIDE_MODEL_DOMAIN: The forward, or a strike that matters, is at or below the model's
            lowest price.
        BELOW_INTRINSIC: The price is too low for any vol.
        ABOVE_MAXIMUM: The price is too high for any vol.
        NOT_FINITE: A result is infinite or overflows. The row's other results stand.
        APPROXIMATION_INVALID: SABR's expansion gives a vol or a price that cannot be.
        NOT_CONVERGED: A solver gave up, or a time value is too small for a double.
        EXERCISE_REGION: An American price equals intrinsic value, which many vols give.
        TWO_BOUNDARIES: An American option on a spot has two exercise boundaries.
        UNKNOWN_SYMBOL: No listed contract has that symbol.
        NO_FUTURE: The market has no price for a future that the contract is on.
        NO_VOL: The market has no vol for the contract.
        NO_FIXINGS: The market lacks a fixing that the average has made.

    >>> import pricing
    >>> options = pricing.Options(forward=-37.63, strike=0, expiry=0.06, is_call=False)
    >>> result = pricing.price(pricing.Black(), options, vol=0.8)
    >>> pricing.Status(result.status_number[0]).code
    'outside_model_domain'
    """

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
    NO_FUTURE = 12
    NO_VOL = 13
    NO_FIXINGS = 14

    @property
    def code(self) -> str:
        return self.name.lower()


_BYTE = np.dtype(np.uint8)
_CODES = np.array([status.code for status in Status], dtype=object)


@dataclass(kw_only=True)
class RowResult(Brief):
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
        """Whether each row has its answer."""
        return np.logical_not(self.status_number)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The results by row, as flat arrays that pandas and polars take, with `status` in words.

        A table such as `loss` becomes `loss_1`, `loss_2` and so on.
        """
        columns: dict[str, NDArray[Any]] = {}
        for name, values in self._arrays().items():
            is_table = values.ndim > self.status_number.ndim
            if is_table:
                for number, column in enumerate(values.T, start=1):
                    columns[f"{name}_{number}"] = column
            elif name != "status_number":
                columns[name] = values.ravel()
        columns["status"] = self.status.ravel()
        return columns

    def _fields_to_print(self) -> dict[str, Any]:
        fields = super()._fields_to_print()
        del fields["status_number"]
        return fields | {"status": tally(self.status)}

    def shaped(self, shape: tuple[int, ...]) -> Self:
        """This result, with its arrays put in the shape of the grid that was asked for."""
        if len(shape) > 1:
            for name, values in self._arrays().items():
                setattr(self, name, values.reshape(shape))
        return self

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}


def all_ok(rows: int) -> Bytes:
    return np.zeros(rows, _BYTE)


def first_that_applies(*reasons: tuple[Flags, Status | Bytes]) -> Bytes:
    """For each row, the status of the first condition that holds there."""
    first_condition, _ = reasons[0]
    status = all_ok(len(first_condition))
    # Going backwards lets an earlier reason overwrite a later one.
    for condition, reason in reversed(reasons):
        status = np.where(condition, np.uint8(reason), status)
    return status
