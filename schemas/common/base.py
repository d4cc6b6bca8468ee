"""The base classes of every request and reply."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from pricing.files.documents.base import Strict
from schemas.common.limits import Limits


class Request(Strict):
    """The whole body of a POST route."""

    examples: ClassVar[dict[str, dict[str, Any]]]
    """Working bodies by title, for the OpenAPI document."""
    takes_arrow: ClassVar[bool] = False
    """Whether the route also reads and writes Arrow streams."""
    for_spreadsheets: ClassVar[bool] = False
    """Whether the route also answers a GET, and reads and writes CSV."""

    def admit(self, limits: Limits) -> float:
        """Refuse a request that is past a limit; otherwise estimate its seconds of work."""
        raise NotImplementedError


class Reply(BaseModel):
    """A reply, or an object inside one. Its NumPy arrays are written out as they are, and an
    optional field that is None is left out."""

    model_config = ConfigDict(use_attribute_docstrings=True)
