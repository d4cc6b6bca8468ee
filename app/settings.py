"""Settings. Each is also an environment variable, THROUGHZERO_ and its name in capitals."""

import re

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.transport.limits import TransportLimits
from schemas.listing import Listing

PREFIX = "THROUGHZERO_"
ORIGIN = re.compile(r"\*|https?://[^/\s*]+")


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


class Settings(BaseSettings, TransportLimits, Listing):
    model_config = SettingsConfigDict(env_prefix=PREFIX, hide_input_in_errors=True)

    host: str = Field(default="127.0.0.1", description="Address to listen on.")
    port: int = Field(default=8000, ge=0, le=65535, description="Port to listen on.")
    workers: int = Field(default=1, gt=0, description="Server processes.")
    metrics_port: int | None = Field(
        default=None, gt=0, le=65535, description="A second port, for metrics with no key."
    )
    api_keys: SecretStr | None = Field(
        default=None, description="Keys that callers must send, separated by commas."
    )
    cors_origins: str = Field(
        default="", description="Origins of pages that may call, separated by commas."
    )
    workbench: bool = Field(default=True, description="Whether to serve the page at /.")
    log_requests: bool = Field(default=True, description="Whether to log a line for each request.")
    drain_seconds: int = Field(
        default=0, ge=0, description="How long to go on accepting after SIGTERM."
    )
    shutdown_seconds: int = Field(
        default=40, gt=0, description="How long requests in flight then have."
    )
    idle_seconds: int = Field(
        default=75, gt=0, description="Longest wait for a connection's next request."
    )

    @field_validator("api_keys")
    @classmethod
    def _has_a_key(cls, keys: SecretStr | None) -> SecretStr | None:
        if keys is not None and not _listed(keys.get_secret_value()):
            raise ValueError("it is set but holds no key; unset it to serve without keys")
        return keys

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, origins: str) -> str:
        if not all(map(ORIGIN.fullmatch, _listed(origins))):
            raise ValueError("write each as https://host or https://host:port, with no last slash")
        return origins

    def accepted_keys(self) -> list[str]:
        return _listed(self.api_keys.get_secret_value()) if self.api_keys is not None else []

    def origins(self) -> list[str]:
        return _listed(self.cors_origins.lower())
