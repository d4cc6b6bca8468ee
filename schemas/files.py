"""Requests whose body is a file and not JSON.

Their fields come from the query string, and the file is attached to the request afterwards.
"""

from typing import Any, ClassVar, Self

from pydantic import PrivateAttr
from typing_extensions import TypeAliasType

from pricing.core.limits import require_within
from pricing.files.tables import dates, numbers
from schemas.common.limits import Limits
from schemas.contracts import ListedRequest

DateOrder = TypeAliasType("DateOrder", dates.DateOrder)
DecimalMark = TypeAliasType("DecimalMark", numbers.DecimalMark)
# A generous estimate of the time that reading takes.
SECONDS_PER_FILE = 0.1
# A route's `openapi_extra`. Some client generators can send a file only as an octet stream.
FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            kind: {"schema": {"type": "string", "format": "binary"}}
            for kind in ("text/csv", "application/octet-stream")
        },
    }
}


class FileRequest(ListedRequest):
    """A file as the body, with the fields in the query string."""

    file_kind: ClassVar[str]
    """What messages call the file, such as "chain file"."""
    seconds_per_byte: ClassVar[float] = 1e-6

    _file: bytes = PrivateAttr(b"")
    _limits: Limits = PrivateAttr(Limits())

    def attach(self, file: bytes) -> Self:
        self._file = file
        return self

    def admit(self, limits: Limits) -> float:
        require_within(len(self._file), limits.max_chain_bytes, f"bytes of {self.file_kind}")
        self._limits = limits
        return SECONDS_PER_FILE + len(self._file) * self.seconds_per_byte

    def file_arguments(self) -> dict[str, Any]:
        """The arguments that every function which reads a file takes."""
        return {
            "data": self._file,
            "products": self.products(),
            "most_lines": self._limits.max_chain_lines,
            "most_bytes": self._limits.max_chain_bytes,
        }
