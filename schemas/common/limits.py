"""How much one request may ask for.

`throughzero serve --help` describes every limit, so this file imports the library only on use.
"""

from pydantic import BaseModel, Field


class Limits(BaseModel):
    """The server's limits. Each is also a setting, whose help is the description given here."""

    max_body_bytes: int = Field(default=64 * 2**20, gt=0, description="Largest request body.")
    max_nesting: int = Field(default=16, gt=0, le=200, description="Deepest nesting of JSON.")
    max_rows: int = Field(default=1_000_000, gt=0, description="Most rows in a request.")
    max_risk_rows: int = Field(
        default=100_000,
        gt=0,
        description="Most rows of risk arrays, positions, settlements or symbols.",
    )
    max_paths: int = Field(default=10_000_000, gt=1, description="Most Monte Carlo paths.")
    max_steps: int = Field(default=1_000, gt=0, description="Most Monte Carlo times.")
    max_assets: int = Field(default=500, gt=0, description="Most assets in a basket.")
    max_commodities: int = Field(default=500, gt=0, description="Most commodities in a book.")
    max_futures: int = Field(
        default=2_000, gt=0, description="Most futures, and vols, in a market."
    )
    max_fixings: int = Field(default=100_000, gt=0, description="Most fixings in a market.")
    max_scenarios: int = Field(default=100_000, gt=0, description="Most scenarios of a book.")
    max_expiries: int = Field(default=200, gt=0, description="Most expiries in a calibration.")
    max_grid_points: int = Field(
        default=5_000, gt=0, description="Most points in a density's grid."
    )
    max_singular_values: int = Field(
        default=200, gt=0, description="Most singular values in a density."
    )
    max_chain_bytes: int = Field(
        default=16 * 2**20, gt=0, description="Largest file that is sent to be read."
    )
    max_chain_lines: int = Field(default=100_000, gt=0, description="Most lines in such a file.")
    max_work_seconds: float = Field(
        default=20.0,
        gt=0,
        le=86_400,
        description="Most estimated work in a request; it sets the row limits of slower models.",
    )

    def most_risk_rows(self) -> int:
        """The limit on risk arrays, positions and symbols, which `max_rows` also bounds."""
        return min(self.max_risk_rows, self.max_rows)

    def affordable(self, microseconds_per_item: float, cap: int) -> int:
        """How many items of this cost fit in one request, rounded down to one digit."""
        from pricing.core.limits import affordable

        return affordable(self.max_work_seconds, microseconds_per_item, cap)
