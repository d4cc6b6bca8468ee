"""From a broker's file to the positions of a book."""

from typing import Annotated

from fastapi import APIRouter, Query

import pricing
from schemas.files import FILE_BODY
from schemas.position_files import PositionFileReply, PositionFileRequest

router = APIRouter(prefix="/v1", tags=["books"])


@router.post("/book/read", openapi_extra=FILE_BODY)
def read_book(request: Annotated[PositionFileRequest, Query()]) -> PositionFileReply:
    """Read a broker's or a desk's positions file into positions for the book routes."""
    return PositionFileReply.of(pricing.read_positions(**request.arguments()))
