"""Settings. Each is also an environment variable, THROUGHZERO_ and its name in capitals."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from schemas.limits import Limits

PREFIX = "THROUGHZERO_"


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True
    )

    host: str = Field(default="127.0.0.1", description="Address to listen on.")
    port: int = Field(default=8000, ge=0, le=65535, description="Port to listen on.")
    workers: int = Field(default=1, gt=0, description="Server processes.")
    heavy_threads: int = Field(
        default=2, gt=0, description="Threads for heavy requests, in each worker."
    )
    heavy_queue: int = Field(
        default=16, ge=0, description="Heavy requests that may wait, in each worker."
    )
    stall_seconds: float = Field(default=10.0, gt=0, description="Longest pause in an upload.")
    transfer_seconds: float = Field(default=120.0, gt=0, description="Longest upload, or download.")
