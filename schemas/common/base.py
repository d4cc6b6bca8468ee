"""Bases of every request and reply."""

from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from pricing.terms.columns import common_length
from schemas.common.limits import Limits


class Strict(BaseModel):
    # Nothing is converted and nothing is ignored: "5" is not a number, and a typo is an error.
    model_config = ConfigDict(
        strict=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    def given(self, *names: str) -> dict[str, Any]:
        """The named fields that hold a value."""
        fields = self.__dict__
        return {name: fields[name] for name in names if fields[name] is not None}

    def arrays(self) -> dict[str, Any]:
        array = np.ndarray
        return {name: value for name, value in self.__dict__.items() if type(value) is array}

    def equal_rows(self) -> int:
        """The length that the arrays must share. The core checks too, but under its own names."""
        return common_length(self.arrays()) or 1

    def rows(self) -> int:
        """The length of the longest array among the fields, and at least 1."""
        longest, array = 1, np.ndarray
        for value in self.__dict__.values():
            if type(value) is array and len(value) > longest:
                longest = len(value)
        return longest


class Request(Strict):
    examples: ClassVar[dict[str, dict[str, Any]]]
    """Working bodies by title, for the OpenAPI document."""
    takes_arrow: ClassVar[bool] = False

    def admit(self, limits: Limits) -> float:
        """Refuse a request that is past a limit; otherwise estimate its seconds of work."""
        raise NotImplementedError


class Reply(BaseModel):
    # Replies hold NumPy arrays, written out as they are. A field that is None is left out.
    model_config = ConfigDict(use_attribute_docstrings=True)
