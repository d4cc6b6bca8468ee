"""The base classes of documents, and of the service's requests.

The methods of `Strict` run on every request, however small, so they read `__dict__` directly.
"""

import math
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from pricing.core.columns import common_length


class Strict(BaseModel):
    """A document or a request, or an object inside one."""

    # Nothing is converted and nothing is ignored: "5" is not a number, and a typo is an error.
    model_config = ConfigDict(
        strict=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def given(self, *names: str) -> dict[str, Any]:
        """The named fields that hold a value."""
        fields = self.__dict__
        return {name: fields[name] for name in names if fields[name] is not None}

    def one_of(self, name: str, other_name: str) -> dict[str, Any]:
        """Those that hold a value, of a column and the field that may stand in its place.

        A null means "left out" if the other has a value, and otherwise that every row is missing.
        """
        given = self.given(name, other_name)
        if not given and name in self.model_fields_set:
            return {name: math.nan}
        return given

    def arrays(self) -> dict[str, Any]:
        """The fields that were given as arrays, and not as single values."""
        ndarray = np.ndarray
        return {name: value for name, value in self.__dict__.items() if type(value) is ndarray}

    def equal_rows(self) -> int:
        """The length that the arrays must share. An error names the request's own fields."""
        return common_length(self.arrays()) or 1

    def rows(self) -> int:
        """The length of the longest array among the fields, and at least 1."""
        ndarray = np.ndarray
        longest = 1
        for value in self.__dict__.values():
            if type(value) is ndarray and len(value) > longest:
                longest = len(value)
        return longest


class Document(Strict):
    """An object that users store. A null is the same as a field that is left out."""

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        if type(given) is not dict or None not in given.values():
            return given
        optional = [name for name, field in cls.model_fields.items() if not field.is_required()]
        return {
            name: each for name, each in given.items() if each is not None or name not in optional
        }
