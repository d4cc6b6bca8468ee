"""Risk arrays: each option's loss in the 16 scenarios of a SPAN-style scan."""

from typing import ClassVar

import numpy as np
from pydantic import ConfigDict
from typing_extensions import TypeAliasType

from pricing.files.documents.columns import PositiveColumn
from pricing.files.documents.margin import Scan
from pricing.span import arrays
from schemas.common.base import Reply
from schemas.common.columns import Results, ResultTable
from schemas.common.row_errors import RowsReply
from schemas.core import APRIL_2020, PriceRequest

Side = TypeAliasType("Side", arrays.Side)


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
    side: Side = "long"
    """Whether `loss` is that of a long contract, as clearing houses publish it, or of a short."""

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
    """Rows × 16: one contract's loss on its `side`, in price units × size. Gains are negative."""
    scan_risk_long: Results
    """The worst loss of one long contract, and at least 0; in the units of `loss`."""
    scan_risk_short: Results
    """The worst loss of one short contract, and at least 0; in the units of `loss`."""
    composite_delta: Results
    """The weighted mean of delta over the price moves; per unit, not per contract."""
    scenarios: list[Scenario]
    """What each column of `loss` stands for."""
