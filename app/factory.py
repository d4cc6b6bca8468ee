"""Builds the ASGI application."""

import functools
import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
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
    app.openapi = functools.cache(lambda: describe(app, OPERATIONS, settings))  # type: ignore[method-assign]
    in_arrays = functools.cache(lambda: arrays_only(app.openapi()))
    app.add_route(
        "/openapi-arrays.json", lambda _: JSONResponse(in_arrays()), include_in_schema=False
    )
    return app


def create_app(settings: Settings | None = None) -> ASGIApp:
    """The service, with settings from the environment unless they are given."""
    settings = settings or Settings()
    app: ASGIApp = Operations(create_api(settings), OPERATIONS, settings, metrics.POOL)
    if keys := settings.accepted_keys():
        app = ApiKeys(app, keys)
    if origins := settings.origins():
        app = AllowedOrigins(app, origins)
    return Observation(app, [route.path for route in ROUTES], settings.log_requests)
