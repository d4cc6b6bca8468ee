"""What the service says of itself."""

from fastapi import APIRouter, Request

from app import __version__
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
