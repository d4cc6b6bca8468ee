"""Turns the terms that a caller gave into checked columns, for options and quotes alike."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core import columns
from pricing.core.errors import InvalidInputError
from pricing.core.unusual import USUAL, unusual
from pricing.core.warnings import ResultWarning

# Columns by the name of their field.
Columns = dict[str, NDArray[Any]]


def _refuse_conflicts(given: Columns, exercise: str) -> None:
    """Refuse terms that cannot go together, and discounting that is not positive."""
    if exercise not in ("european", "american"):
        raise InvalidInputError("exercise must be 'european' or 'american'", field="exercise")
    if "spot" in given and "forward" in given:
        raise InvalidInputError("give exactly one of forward and spot")
    if "dividend_yield" in given and "spot" not in given:
        raise InvalidInputError(
            "dividend_yield goes with spot; a forward already includes it", field="dividend_yield"
        )
    if "discount_factor" in given:
        columns.require_positive("discount_factor", given["discount_factor"])
        if "rate" in given:
            raise InvalidInputError("give rate or discount_factor, not both")
    if "annuity" in given:
        columns.require_positive("annuity", given["annuity"])
        for other in ("rate", "discount_factor"):
            if other in given:
                raise InvalidInputError(f"give {other} or annuity, not both", field="annuity")
        if "spot" in given or exercise == "american":
            raise InvalidInputError(
                "annuity implies no rate, so it goes with a forward and european exercise",
                field="annuity",
            )


def read_terms(
    numbers: dict[str, ArrayLike | None], is_call: ArrayLike, exercise: str, grid: bool = False
) -> tuple[Columns, tuple[int, ...], list[ResultWarning]]:
    """The columns that were given, the shape that they broadcast to, and warnings about them.

    A field that is None was not given; but the strike is required, so None there is a null.

    On a short chain, Python's own steps are most of a price's cost. So one loop converts, compares
    shapes and looks for unusual values, and it deals with a plain float without calling a helper.
    """
    flags, null_flags = columns.as_flags("is_call", is_call, grid)
    given: Columns = {"is_call": flags}
    shape = flags.shape
    shapes_agree = True
    warnings = []
    for name, values in numbers.items():
        if type(values) is float:
            given[name] = np.array((values,))
            if name in USUAL:
                usual = USUAL[name]
                if not usual.low <= values <= usual.high:
                    warnings += unusual(name, given[name], usual)
        elif values is not None or name == "strike":
            column = columns.as_numbers(name, values, grid)
            given[name] = column
            shapes_agree &= column.shape == shape
            if name in USUAL:
                warnings += unusual(name, column.ravel(), USUAL[name])
    _refuse_conflicts(given, exercise)
    if not shapes_agree:
        shape = columns.common_shape(given)
    if null_flags is not None:
        # Booleans cannot hold a null, so a NaN strike marks the row as missing.
        given["strike"] = np.where(null_flags, np.nan, given["strike"])
    return given, shape, warnings
