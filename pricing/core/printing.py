"""Short reprs, so that a large input or result does not fill a notebook."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing.core.errors import listed

MOST_ITEMS = 3
LONGEST_TEXT = 70
LONGEST_LINE = 100


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _number(value: float) -> str:
    """Six digits; but an amount of money keeps its cents, as in 1_307_752.25."""
    is_large_amount = 1e4 <= abs(value) < 1e15
    return f"{value:_.2f}" if is_large_amount else f"{value:.6g}"


def _items(values: Any) -> str:
    """The first few of a list or a column, and its size."""
    shape = getattr(values, "shape", None) or (len(values),)
    if len(shape) > 1:
        return f"<{' × '.join(f'{size:,}' for size in shape)} values>"
    items = values if isinstance(values, list | tuple) else np.asarray(values)
    shown = [_summary(item) for item in items[:MOST_ITEMS]]
    while len(shown) > 1 and len(", ".join(shown)) > LONGEST_TEXT:
        shown.pop()
    if len(shown) == len(values):
        return f"[{', '.join(shown)}]"
    return f"[{', '.join(shown)}, … {len(values):,} in all]"


def _summary(value: Any) -> str:
    """Any value, on one short line."""
    if isinstance(value, np.datetime64):
        return str(value)
    is_numpy_scalar = getattr(value, "shape", None) == ()
    if is_numpy_scalar:
        value = value.item()
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, str):
        return repr(_cut(str(value), LONGEST_TEXT))
    if isinstance(value, Brief):
        fields = value._shown_fields()
        line = _one_line(value, fields)
        if len(line) <= LONGEST_TEXT:
            return line
        return f"<{type(value).__name__}: {listed(list(fields))}>"
    if isinstance(value, Mapping):
        return "{" + _cut(listed([f"{key}: …" for key in value]), LONGEST_TEXT) + "}"
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        return _items(value)
    return _cut(" ".join(repr(value).split()), LONGEST_TEXT)


def _one_line(owner: object, fields: Mapping[str, Any]) -> str:
    parts = [f"{name}={_summary(value)}" for name, value in fields.items()]
    return f"{type(owner).__name__}({', '.join(parts)})"


def tally(codes: Any) -> str:
    """How many rows have each status, as in "198 ok, 2 expired"."""
    names, counts = np.unique(np.asarray(codes, dtype=str), return_counts=True)
    return ", ".join(f"{counts[row]:,} {names[row]}" for row in np.argsort(-counts))


class Brief:
    """Base of whatever can hold many rows. It prints its fields, with the start of each column."""

    def __init_subclass__(cls) -> None:
        # `dataclass` writes a repr of its own for any class that does not itself define one.
        cls.__repr__ = Brief.__repr__  # type: ignore[method-assign]

    def _fields_to_print(self) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(self) if field.repr]  # type: ignore[arg-type]
        return {name: getattr(self, name) for name in names}

    def _shown_fields(self) -> dict[str, Any]:
        fields = self._fields_to_print()
        # Warnings are moved to the end, where they are seen, and left out if there are none.
        warnings = fields.pop("warnings", None)
        if warnings:
            fields["warnings"] = warnings
        return {name: value for name, value in fields.items() if value is not None}

    def __repr__(self) -> str:
        fields = self._shown_fields()
        line = _one_line(self, fields)
        if len(line) <= LONGEST_LINE:
            return line
        lines = [f"    {name}={_summary(value)},\n" for name, value in fields.items()]
        return f"{type(self).__name__}(\n{''.join(lines)})"
