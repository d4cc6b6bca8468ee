"""Lets a kernel take a `Column`: one value a row, or a single value that serves every row.

A kernel's loop reads such an argument with `at(column, row)`. Testing the column's length on every
row would stop the loop from vectorising. So each loop gets a small compiled wrapper, which makes
that test once and hands the loop either full arrays or plain numbers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from pricing.numerics.arrays import Column, Floats


def at(column: Column, row: int | np.uintp) -> float:
    """A row of a `Column`, which a hot kernel may have been handed as a plain number."""
    return float(column[row])


@overload(at, strict=False, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _compiled_at(column: Any, row: Any) -> Callable[..., Any]:
    """What `at` compiles to. numba chooses by the argument's type, so no test is left to run."""
    if isinstance(column, types.Array):
        return lambda column, row: column[row]
    return lambda column, row: column


@register_jitable  # type: ignore[untyped-decorator]
def _spread(column: Column, rows: int) -> Floats:
    if len(column) == rows:
        return column
    value = column[0]
    out = np.empty(rows)
    for row in range(rows):
        out[row] = value
    return out


def _wrapper_source(arguments: list[str], columns: list[str], with_chain_form: bool) -> str:
    """The text of the wrapper of a loop with these `arguments`, of which `columns` may be single.

    >>> print(_wrapper_source(["forward", "strike", "vol", "out"], ["forward", "vol"], True))
    def wrapper(forward, strike, vol, out):
        if len(forward) == 1 and len(vol) == 1:
            return loop(forward[0], strike, vol[0], out)
        return loop(spread(forward, len(out)), strike, spread(vol, len(out)), out)

    Without the chain form, the `if` is left out.
    """
    rows = f"len({arguments[-1]})"
    as_numbers = [f"{name}[0]" if name in columns else name for name in arguments]
    as_arrays = [f"spread({name}, {rows})" if name in columns else name for name in arguments]
    all_single = " and ".join(f"len({name}) == 1" for name in columns)

    lines = [f"def wrapper({', '.join(arguments)}):"]
    if with_chain_form:
        lines.append(f"    if {all_single}:")
        lines.append(f"        return loop({', '.join(as_numbers)})")
    lines.append(f"    return loop({', '.join(as_arrays)})")
    return "\n".join(lines)


def taking_single_values(loop: Any, with_chain_form: bool) -> Callable[..., Any]:
    """`loop`, with its single values spread to the length of its last argument.

    The chain form is a second copy, for when every `Column` is single: it gets plain numbers.
    """
    function = loop.py_func
    annotations = function.__annotations__
    arguments = [name for name in annotations if name != "return"]
    columns = [name for name in arguments if annotations[name] == Column]

    # The wrapper is built from text, as `dataclasses` builds an `__init__`, because it must name
    # each argument. numba would see `*arguments` as a tuple of mixed types, and cannot compile a
    # loop that makes a new tuple with some of them changed. A wrapper left in Python would add its
    # own call to every price. Only our kernels' argument names enter the text.
    namespace = {"loop": loop, "spread": _spread, "__name__": function.__module__}
    exec(_wrapper_source(arguments, columns, with_chain_form), namespace)
    wrapper: Callable[..., Any] = namespace["wrapper"]
    # Its machine code takes this name, which must differ between kernels.
    wrapper.__qualname__ = f"{function.__name__}_of_columns"
    return wrapper
