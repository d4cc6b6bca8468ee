"""Tables within results, whose `columns()` pandas and polars take."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core.columns import as_array, as_flags, common_length, is_null
from pricing.core.printing import Brief
from pricing.core.times import Instants

Table = dict[str, NDArray[Any]]


@dataclass(kw_only=True)
class ResultTable(Brief):
    """Base of the results whose fields are columns of one length."""

    def columns(self) -> Table:
        """The columns by name, as pandas and polars take them."""
        return {name: column for name, column in vars(self).items() if column is not None}


def option_types(is_call: Any) -> NDArray[np.object_]:
    """The words "call" and "put", with None for a null."""
    flags, nulls = as_flags("is_call", is_call)
    words = np.where(flags, "call", "put").astype(object)
    if nulls is not None:
        words[nulls] = None
    return words


def _plain_column(name: str, values: Any) -> NDArray[Any]:
    """Numbers with nulls become doubles, since polars cannot compute with Python objects."""
    if isinstance(values, Instants):
        return np.array([None if np.isnat(time) else f"{time}Z" for time in values.utc.ravel()])
    column = as_array(name, values)
    if column.dtype.kind == "O" and all(
        is_null(value) or isinstance(value, int | float) for value in column
    ):
        return np.array([np.nan if is_null(value) else value for value in column], dtype=float)
    return column


def table_of(fields: Mapping[str, Any]) -> Table:
    """Columns of one length, with single values repeated, and `is_call` as `option_type`."""
    table: Table = {}
    for name, values in fields.items():
        if values is None:
            continue
        if name == "is_call":
            table["option_type"] = option_types(values)
        else:
            table[name] = _plain_column(name, values)
    rows = common_length(table)
    return {name: np.broadcast_to(column, rows).copy() for name, column in table.items()}


class InputTable(Brief):
    """Base of the inputs whose fields are columns or single values. Results hold some of them."""

    def columns(self) -> Table:
        """The columns by name, as pandas and polars take them."""
        return table_of(vars(self))
