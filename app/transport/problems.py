"""Every refusal becomes a problem document here."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from app.formats.json_replies import encode
from pricing import InvalidInputError
from pricing.files.documents.faults import faults_of
from schemas.common.problem import Fault, Problem

MEDIA_TYPE = "application/problem+json"
logger = logging.getLogger("throughzero")


class RefusalError(Exception):
    """A request that the service will not answer."""

    def __init__(
        self, status: int, faults: str | list[Fault], headers: Mapping[str, str] | None = None
    ) -> None:
        self.status = status
        self.faults = [Fault(message=faults)] if isinstance(faults, str) else faults
        self.headers = headers

    def response(self) -> Response:
        problem = Problem(
            type="about:blank",
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            detail="; ".join(fault.message for fault in self.faults[:3]),
            faults=self.faults,
        )
        return Response(b"".join(encode(problem)), self.status, self.headers, MEDIA_TYPE)


def unavailable(message: str, seconds: int = 1) -> RefusalError:
    return RefusalError(503, message, {"Retry-After": str(seconds)})


def as_refusal(error: Exception, request: type[BaseModel], request_id: str | None) -> RefusalError:
    if isinstance(error, RefusalError):
        # Its traceback would keep the request's memory alive.
        return error.with_traceback(None)
    if isinstance(error, ValidationError) and error.title == request.__name__:
        return RefusalError(422, [*map(Fault.of, faults_of(error, request))])
    if isinstance(error, InvalidInputError):
        return RefusalError(422, [Fault.of(error)])
    if isinstance(error, MemoryError):
        return unavailable("the server is short of memory; try again, or send fewer rows", 5)
    logger.error("a request failed", exc_info=error, extra={"request_id": request_id})
    return RefusalError(500, "the service failed on this request; its log has the cause")


async def routing_problem(_request: Request, error: Exception) -> Response:
    """The router's own 404 and 405."""
    assert isinstance(error, HTTPException)
    allowed = (error.headers or {}).get("Allow")
    message = f"this route takes {allowed}" if allowed else "there is no such route; see /docs"
    return RefusalError(error.status_code, message, error.headers).response()
