"""What the service says of itself."""

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from app import __version__
from app.monitoring import metrics
from schemas.service import HealthReply, ModelsReply

router = APIRouter(tags=["service"])


@router.get("/health")
async def health() -> HealthReply:
    """Say that the service is up. The port opens only once the kernels are loaded."""
    return HealthReply(status="ok", version=__version__)


@router.get("/v1/models", response_model_exclude_none=True)
async def list_models(request: Request) -> ModelsReply:
    """Describe each model: its parameters, its vol, its domain and its row limits."""
    models: ModelsReply = request.app.state.models
    return models


@router.get("/metrics", response_class=PlainTextResponse)
async def read_metrics() -> PlainTextResponse:
    """Give latency, rows, row errors and queue depth in Prometheus's format, over all workers."""
    return PlainTextResponse(metrics.exposition(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
