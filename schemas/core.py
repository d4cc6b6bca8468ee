"""Prices, greeks, implied vols and vol conversion."""

from typing import Any, ClassVar, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from pricing.files.documents.base import Strict
from pricing.files.documents.columns import PriceColumn, VolColumn
from pricing.files.documents.models import Model
from pricing.vanilla import strikes
from pricing.vanilla.cost import Job, likely_vols
from pricing.vanilla.prices import with_vols
from schemas.common.columns import NULL_IS_A_VALUE, Results
from schemas.common.options import (
    ContractColumns,
    Discounting,
    Expiries,
    OptionColumns,
    Underlying,
    Units,
)
from schemas.common.row_errors import RowsReply
from schemas.common.workload import ModelRequest, american_seconds

Convention = TypeAliasType("Convention", strikes.Convention)
ConversionMethod = TypeAliasType("ConversionMethod", Literal["exact", "approximate"])
# The examples' options are on the WTI settlement of 20 April 2020.
APRIL_2020: dict[str, Any] = {
    "model": {"name": "bachelier"},
    "forward": -37.63,
    "strike": [-50, -37.5, 0],
    "expiry": 0.06,
    "option_type": "put",
}


class Vols(Strict):
    """The column of vols, for the requests that take one."""

    vol: VolColumn | None = Field(default=None, json_schema_extra={NULL_IS_A_VALUE: True})
    """The model's level: price units per √year for bachelier, a decimal per √year for black.
    `GET /v1/models` gives each model's. A null makes its row a `missing_value`. Required, except
    under `spline`, whose own term structure then gives it."""

    def vols(self) -> Any:
        """The library's `vol` argument, which is `...` if left out, since None means missing."""
        return self.vol if "vol" in self.model_fields_set else ...


class PriceRequest(Vols, OptionColumns, ModelRequest):
    """Options and their vols. Each column is one value, or an array with one value a row."""

    for_spreadsheets = True
    examples: ClassVar = {
        "Puts on WTI at -37.63": APRIL_2020 | {"vol": 66},
        "Black on a spot, with dates": {
            "model": {"name": "black"},
            "spot": 41.9,
            "strike": [40, 45],
            "option_type": ["put", "call"],
            "valuation_date": "2020-07-22",
            "expiry_date": "2020-11-17",
            "rate": 0.02,
            "vol": [0.42, 0.37],
        },
    }

    def exercise_seconds(self) -> float:
        if self.exercise == "european":
            return 0.0
        model = self.model.to_model()
        options, (vol,) = with_vols(model, self.to_options(), self.vols())
        return american_seconds(self.job, self.equal_rows(), model, options, vol)


class PriceReply(RowsReply):
    """Columns, in the order of the options."""

    price: Results
    """Discounted, in price units."""


class GreeksRequest(PriceRequest):
    """Options and their vols, and the units of the greeks."""

    job = "greeks"
    examples: ClassVar = {"Desk greeks at -37.63": APRIL_2020 | {"vol": 66, "units": "desk"}}

    units: Units = "raw"
    """`raw`: per 1.0 and per year. `desk`: per 0.01 of vol, per 0.01 of rate, per calendar day."""


class GreeksReply(RowsReply):
    """Columns, in the order of the options."""

    price: Results
    """Discounted, in price units."""
    delta: Results
    """Change in price per price unit of the underlying that was given, forward or spot."""
    gamma: Results
    """Change in delta per price unit of that underlying."""
    vega: Results
    """Change in price per 1.0 of vol (desk: per 0.01)."""
    theta: Results
    """Change in price per year that passes (desk: per calendar day)."""
    rho: Results
    """Change in price per 1.0 of rate (desk: per 0.01), with the given underlying held."""
    vanna: Results
    """Change in delta per 1.0 of vol (desk: per 0.01)."""
    volga: Results
    """Change in vega per 1.0 of vol (desk: change in desk vega per 0.01)."""
    units: Units
    """The units that were asked for."""


class ImpliedVolRequest(OptionColumns, ModelRequest):
    """Options and their prices. Each column is one value, or an array with one value a row."""

    job: ClassVar[Job] = "implied_vol"
    for_spreadsheets = True
    examples: ClassVar = {"Normal vols at -37.63": APRIL_2020 | {"price": [2.07, 6.51, 37.68]}}

    price: PriceColumn
    """Discounted, in price units. A null makes its row a `missing_value`."""

    def exercise_seconds(self) -> float:
        if self.exercise == "european":
            return 0.0
        model = self.model.to_model()
        options, (price,) = self.to_options().broadcast({"price": self.price})
        vol = likely_vols(model, options, price)
        return american_seconds(self.job, self.equal_rows(), model, options, vol)


class ConvertVolRequest(Vols, ContractColumns, ModelRequest):
    """Vols under one model, and the model to restate them in."""

    job = "implied_vol"
    examples: ClassVar = {
        "A SABR smile as normal vols": {
            "model": {"name": "sabr", "beta": 0, "rho": -0.3, "nu": 0.7},
            "to": {"name": "bachelier"},
            "vol": 25,
            "forward": 5,
            "strike": [-10, 5, 20],
            "expiry": 0.5,
        }
    }

    to: Model
    """The model whose vols are wanted."""
    method: ConversionMethod = "exact"
    """`exact` matches prices. `approximate` uses Choi et al.'s closed formulas, which exist among
    bachelier, black and displaced, and from sabr to those."""

    def microseconds(self) -> float:
        # A row is an implied vol under `to`. It needs only one price under `model`, so a tenth of
        # that model's cost of an implied vol is ample.
        return self.to.builds.microseconds + self.model.builds.microseconds / 10


class VolReply(RowsReply):
    """Columns, in the order of the options."""

    vol: Results
    """In the model's own units; see `GET /v1/models`."""


class StrikeRequest(Vols, Discounting, Expiries, Underlying, ModelRequest):
    """Deltas and their vols. Each column is one value, or an array with one value a row."""

    job = "implied_vol"
    examples: ClassVar = {
        "25-delta strikes at -37.63": {
            "model": {"name": "bachelier"},
            "vol": 66,
            "forward": -37.63,
            "expiry": 0.06,
            "delta": [-0.25, 0.25],
        }
    }

    delta: PriceColumn
    """Of a European option: undiscounted, on the forward, and negative for a put."""
    convention: Convention = "model"
    """Whose delta: the model's own; or that of `black` or `normal` at the smile's implied vol."""

    def microseconds(self) -> float:
        # Searching for a strike is counted as four implied vols.
        return 4 * self.model.builds.microseconds

    def terms(self) -> dict[str, Any]:
        """The keyword arguments of `pricing.strike`."""
        return {
            "delta": self.delta,
            "vol": self.vols(),
            "convention": self.convention,
            **self.underlying(),
            **self.timing(),
            **self.discounting(),
        }


class StrikeReply(RowsReply):
    """Columns, in the order of the deltas."""

    strike: Results
    """In price units."""
