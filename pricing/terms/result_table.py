"""A table within a result."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(kw_only=True)
class ResultTable:
    """Base of the results whose fields are columns of one length."""

    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns by name, as pandas and polars take them."""
        return {name: column for name, column in vars(self).items() if column is not None}
