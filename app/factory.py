"""Builds the ASGI application."""

import functools
import gc
import sys
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp

import pricing
from app import __version__
from app.access import AllowedOrigins, ApiKeys
from app.monitoring import metrics
from app.monitoring.observation import Observation
from app.openapi import describe
from app.openapi_arrays import arrays_only
from app.routes import book, calibration, core, exotics, markets, position_files, risk, service
from app.routes.pages import page_routes
from app.settings import Settings
from app.transport.operations import Operations, operations_of
from app.transport.problems import routing_problem
from schemas.contracts import ProductsReply
from schemas.service import ModelsReply

ROUTERS = (
    core.router,
    exotics.router,
    risk.router,
    book.router,
    position_files.router,
    markets.router,
    calibration.router,
    service.router,
)
ROUTES = [route for router in ROUTERS for route in router.routes if isinstance(route, APIRoute)]
OPERATIONS = operations_of(ROUTES)
# A small request gives up the GIL several times, and waits this long for a heavy one each time.
SWITCH_SECONDS = 0.0002


@asynccontextmanager
async def _lifespan(_app: FastAPI) -> AsyncIterator[None]:
    pricing.warm_up()
    # The collector need never again walk what start-up made; a walk would stall requests.
    gc.freeze()
    sys.setswitchinterval(SWITCH_SECONDS)
    yield


def create_api(settings: Settings) -> FastAPI:
    """The routes and their OpenAPI document."""
    app = FastAPI(
        title="Throughzero",
        version=__version__,
        lifespan=_lifespan,
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: routing_problem},
    )
    app.state.models = ModelsReply.of(settings)
    app.state.products = ProductsReply.of(settings.products())
    for router in ROUTERS:
        app.include_router(router)
    app.router.routes += page_routes(settings.workbench)
    _add_documents(app, settings)
    return app


def _add_documents(app: FastAPI, settings: Settings) -> None:
    """The OpenAPI documents. Making one runs every example, so it is done once, in a thread."""
    one_at_a_time = threading.Lock()

    @functools.cache
    def document() -> dict[str, Any]:
        return describe(app, create_api(Settings.model_construct()), OPERATIONS, settings)

    in_arrays = functools.cache(lambda: arrays_only(document()))

    def send(make: Callable[[], dict[str, Any]], request: Request) -> JSONResponse:
        with one_at_a_time:
            made = make()
        prefix = request.scope.get("root_path", "").rstrip("/")
        return JSONResponse(made | {"servers": [{"url": prefix}]} if prefix else made)

    app.openapi = document  # type: ignore[method-assign]
    for path, make in ("/openapi.json", document), ("/openapi-arrays.json", in_arrays):
        app.add_route(path, functools.partial(send, make), name=path, include_in_schema=False)


def create_app(settings: Settings | None = None) -> ASGIApp:
    """The service, with settings from the environment unless they are given."""
    settings = settings or Settings()
    app: ASGIApp = Operations(create_api(settings), OPERATIONS, settings, metrics.POOL)
    if keys := settings.accepted_keys():
        app = ApiKeys(app, keys)
    if origins := settings.origins():
        app = AllowedOrigins(app, origins)
    return Observation(app, [route.path for route in ROUTES], settings.log_requests)
