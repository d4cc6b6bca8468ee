"""Frames of pandas and polars, which are recognised without importing either library."""

import csv
import io
import re
from typing import Any

from pricing.core.errors import InvalidInputError

_RENAMED_REPEAT = re.compile(r"_duplicated_\d+$")


def _is_frame_of(library: str, value: object) -> bool:
    return any(
        kind.__name__ == "DataFrame" and kind.__module__.partition(".")[0] == library
        for kind in type(value).__mro__
    )


def is_frame(value: object) -> bool:
    return _is_frame_of("pandas", value) or _is_frame_of("polars", value)


def _with_index_as_columns(frame: Any) -> Any:
    """A named index holds data, such as strikes. One with no name only counts the rows."""
    if not _is_frame_of("pandas", frame):
        return frame
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


def frame_columns(frame: Any) -> dict[str, Any]:
    """Each column by its heading."""
    frame = _with_index_as_columns(frame)
    columns = {str(heading): frame[heading] for heading in frame.columns}
    if len(columns) < len(frame.columns):
        raise InvalidInputError("the frame has two columns of one name; drop or rename one")
    return columns


def frame_as_csv(frame: Any) -> str:
    """The frame as the file that it would be saved as, so that it is read by the same rules."""
    if _is_frame_of("pandas", frame):
        return str(_with_index_as_columns(frame).to_csv(index=False))
    if any(dtype.is_nested() or dtype.is_object() for dtype in frame.dtypes):
        raise InvalidInputError("the frame has a column of lists or objects; drop it")
    # A two-sided chain repeats its headings, which polars renamed when it read the file.
    headings = [_RENAMED_REPEAT.sub("", heading) for heading in frame.columns]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(headings)
    return header.getvalue() + str(frame.write_csv(include_header=False))
