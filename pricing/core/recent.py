"""Results that are kept for the last few inputs, since a screen sends one market again and again.

An input is known by its contents and never by its identity, so a column that was changed in place
is never taken for its earlier self.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

Result = TypeVar("Result")
MOST_KEPT = 4


def contents(column: Any) -> object:
    """A copy of a column that is quick to make and to compare."""
    if type(column) is list:
        return column.copy()
    if type(column) is np.ndarray and column.dtype.kind != "O":
        return column.dtype, column.shape, column.tobytes()
    return np.ma.asarray(column, object).tolist()


class Recent(Generic[Result]):
    def __init__(self) -> None:
        self._kept: deque[tuple[object, Result]] = deque(maxlen=MOST_KEPT)

    def get(self, key: object, work: Callable[[], Result]) -> Result:
        """Callers share the result, so none may change it."""
        for known, result in list(self._kept):
            if _is_same(known, key):
                return result
        result = work()
        self._kept.appendleft((key, result))
        return result


def _is_same(known: object, key: object) -> bool:
    try:
        return known == key
    except (TypeError, ValueError):
        # pandas' NA is neither equal nor unequal to anything.
        return False
