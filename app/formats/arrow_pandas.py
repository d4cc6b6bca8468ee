"""A pandas index in an Arrow table: a column if it has a field's name, and otherwise left out.

The metadata key `pandas` is described in pandas' developer guide, under storing DataFrames.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import orjson
import pyarrow

from pricing import InvalidInputError
from pricing.core.errors import shorten

UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
MOST_METADATA_BYTES = 2**20


def _index_levels(schema: pyarrow.Schema) -> list[Any]:
    """Each level is a column's name, or a description of evenly spaced integers."""
    text = (schema.metadata or {}).get(b"pandas")
    if text is None:
        return []
    described = orjson.loads(text) if len(text) <= MOST_METADATA_BYTES else None
    levels = described.get("index_columns", []) if isinstance(described, dict) else None
    if not isinstance(levels, list):
        raise ValueError("its pandas metadata cannot be read")
    return levels


def _range_column(level: dict[str, Any], rows: int) -> pyarrow.Array:
    name = shorten(level["name"])
    bounds: list[Any] = [level.get(key) for key in ("start", "stop", "step")]
    start, stop, step = bounds
    is_range = all(type(each) is int and abs(each) <= 2**53 for each in bounds) and step != 0
    # A table keeps its metadata when it is sliced or filtered.
    if not is_range or len(range(start, stop, step)) != rows:
        raise InvalidInputError(
            f"the pandas index {name} does not match the table's {rows:,} rows; make it a column "
            "with reset_index()",
            field=name,
        )
    return pyarrow.array(start + step * np.arange(rows))


def resolve_index(table: pyarrow.Table, field_names: Collection[str]) -> pyarrow.Table:
    """The table with an index such as `strike` as a column, and without one such as `trade_id`."""
    fields = {*field_names, "is_call"}
    levels = _index_levels(table.schema)
    kept = [
        place
        for place, name in enumerate(table.column_names)
        if not UNNAMED_INDEX.fullmatch(name) and (name not in levels or name in fields)
    ]
    table = table.select(kept)
    # Evenly spaced integers, as strikes often are, are in the metadata alone, and its only level.
    if len(levels) == 1 and isinstance(level := levels[0], dict):
        name = level.get("name")
        if isinstance(name, str) and name in fields and name not in table.column_names:
            table = table.append_column(name, _range_column(level, table.num_rows))
    return table
