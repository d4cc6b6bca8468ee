"""How much of the server a caller may hold, and for how long."""

from pydantic import Field

from schemas.common.limits import Limits


class TransportLimits(Limits):
    heavy_threads: int = Field(
        default=2, gt=0, description="Threads for heavy requests, in each worker."
    )
    heavy_queue: int = Field(
        default=16, ge=0, description="Heavy requests that may wait, in each worker."
    )
    heavy_bytes: int = Field(
        default=2**30, gt=0, description="Bodies and results that may be held, in each worker."
    )
    stall_seconds: float = Field(
        default=10.0, gt=0, description="Longest pause in an upload or a download."
    )
    least_upload_rate: int = Field(
        default=10_000, gt=0, description="Bytes a second, after the first stall_seconds."
    )
    transfer_seconds: float = Field(default=120.0, gt=0, description="Longest upload, or download.")
