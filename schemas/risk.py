"""Risk arrays: each option's loss in the 16 scenarios of a SPAN-style scan."""

from typing import ClassVar

import numpy as np
from pydantic import ConfigDict, Field

import pricing
from schemas.common.base import Reply, Strict
from schemas.common.columns import NotNegativeColumn, PositiveColumn, Results, ResultTable
from schemas.common.row_errors import RowsReply
from schemas.core import APRIL_2020, PriceRequest


class Scan(Strict):
    """How far the 16 scenarios move. Give one of the price ranges and one of the vol ranges; only
    a book may leave them out."""

    price_range: NotNegativeColumn | None = None
    """In price units."""
    price_range_relative: NotNegativeColumn | None = None
    """As a fraction of the underlying's absolute value. With no minimum, it is refused at a price
    of zero, and in a book where it is under a tenth of the default range."""
    price_range_minimum: NotNegativeColumn | None = None
    """A floor under `price_range_relative`, in price units, for prices that may be near zero."""
    vol_range: NotNegativeColumn | None = None
    """In the units of `vol`. A shocked vol stops at 0."""
    vol_range_relative: NotNegativeColumn | None = None
    """As a fraction of `vol`."""
    extreme_multiple: float = Field(default=3.0, ge=0)
    """Price ranges moved in scenarios 15 and 16. CME uses 3, and NSE 2."""
    extreme_cover: float = Field(default=0.33, ge=0, le=1)
    """The fraction of the extreme losses that counts. CME uses 0.33, and NSE 0.35."""
    extreme_vol_move: float = 0.0
    """Vol ranges added in the extreme moves. Clearing houses use 0, and Choi et al. 1."""
    lookahead: float = Field(default=0.0, ge=0)
    """Years of decay in every scenario. Remaining time stops at 0."""

    def to_scan(self) -> pricing.Scan:
        return pricing.Scan(**self.__dict__)


class RiskArraysRequest(PriceRequest):
    """Options, their vols and a scan."""

    job = "risk_arrays"
    for_spreadsheets = False
    examples: ClassVar = {
        "WTI puts at -37.63": APRIL_2020
        | {"vol": 66, "contract_size": 1000, "scan": {"price_range": 12, "vol_range": 15}}
    }

    scan: Scan
    """The sizes of the moves."""
    contract_size: PositiveColumn | None = None
    """Units of the underlying in one contract; 1 if left out."""

    def arrays(self) -> dict[str, np.ndarray]:
        """The scan's columns must have the same length as the options'."""
        scan_arrays = {f"scan.{name}": array for name, array in self.scan.arrays().items()}
        return super().arrays() | scan_arrays

    def contract_size_or_one(self) -> np.ndarray:
        return np.array(1.0) if self.contract_size is None else self.contract_size


class Scenario(Reply):
    """One column of `loss`."""

    model_config = ConfigDict(from_attributes=True)

    number: int
    """From 1 to 16."""
    price_move: float
    """In price ranges."""
    vol_move: float
    """In vol ranges."""
    weight: float
    """The fraction of the loss that counts."""


class RiskArraysReply(RowsReply):
    """Columns, in the order of the options."""

    loss: ResultTable
    """Rows × 16: one long contract's loss, in price units × contract size. Gains are negative."""
    scan_risk_long: Results
    """The worst loss of one long contract, and at least 0; in the units of `loss`."""
    scan_risk_short: Results
    """The worst loss of one short contract, and at least 0; in the units of `loss`."""
    composite_delta: Results
    """The weighted mean of delta over the price moves; per unit, not per contract."""
    scenarios: list[Scenario]
    """What each column of `loss` stands for."""
