"""Kernels' columns that may be a single value."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from pricing.numerics.arrays import Column, Floats


def at(column: Column, row: int) -> float:
    """A row of a `Column`, which a hot kernel may have been handed as a plain number."""
    return float(column[row])


@overload(at, strict=False, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _compiled_at(column: Any, row: Any) -> Callable[..., Any]:
    if isinstance(column, types.Array):
        return lambda column, row: column[row]
    return lambda column, row: column


@register_jitable  # type: ignore[untyped-decorator]
def _spread(column: Column, rows: int) -> Floats:
    if len(column) == rows:
        return column
    out, value = np.empty(rows), column[0]
    for row in range(rows):
        out[row] = value
    return out


def taking_single_values(loop: Any, with_chain_form: bool) -> Callable[..., Any]:
    """`loop`, with its single values spread to the length of its last argument.

    The chain form is a second copy, for when every `Column` is single: it gets plain numbers.
    """
    function = loop.py_func
    kinds = {name: kind for name, kind in function.__annotations__.items() if name != "return"}
    single, last = [name for name, kind in kinds.items() if kind == Column], [*kinds][-1]

    def call(form: str) -> str:
        return f"loop({', '.join(form.format(name) if name in single else name for name in kinds)})"

    body = call(f"spread({{}}, len({last}))")
    if with_chain_form:
        is_chain = " and ".join(f"len({name}) == 1" for name in single)
        body = f"{call('{}[0]')} if {is_chain} else {body}"
    names = {"loop": loop, "spread": _spread, "__name__": function.__module__}
    outer: Callable[..., Any] = eval(f"lambda {', '.join(kinds)}: {body}", names)
    # Its machine code takes this name, which must differ between kernels.
    outer.__qualname__ = f"{function.__name__}_of_columns"
    return outer
