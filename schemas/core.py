"""Prices, greeks and implied vols."""

from typing import Any, ClassVar, Literal, Self

from typing_extensions import TypeAliasType

import pricing
from schemas.base import Strict
from schemas.columns import PriceColumn, Results, VolColumn
from schemas.options import OptionColumns
from schemas.row_errors import RowsReply, row_errors
from schemas.workload import ModelRequest

Units = TypeAliasType("Units", Literal["raw", "desk"])
APRIL_2020: dict[str, Any] = {
    "model": {"name": "bachelier"},
    "forward": -37.63,
    "strike": [-50, -37.5, 0],
    "expiry": 0.06,
    "option_type": "put",
}


class Vols(Strict):
    vol: VolColumn
    """The model's level: price units per √year for bachelier, a decimal per √year for black.
    `GET /v1/models` gives each model's. A null makes its row a `missing_value`."""


class PriceRequest(Vols, OptionColumns, ModelRequest):
    """Options and their vols. Each column is one value, or an array with one value a row."""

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


class PriceReply(RowsReply):
    price: Results
    """Discounted, in price units."""

    @classmethod
    def of(cls, result: pricing.PriceResult) -> Self:
        return cls(price=result.price, errors=row_errors(result))


class GreeksRequest(PriceRequest):
    """Options and their vols, and the units of the greeks."""

    job = "greeks"
    examples: ClassVar = {"Desk greeks at -37.63": APRIL_2020 | {"vol": 66, "units": "desk"}}

    units: Units = "raw"
    """`raw`: per 1.0 and per year. `desk`: per 0.01 of vol, per 0.01 of rate, per calendar day."""


class GreeksReply(RowsReply):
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

    @classmethod
    def of(cls, result: pricing.GreeksResult) -> Self:
        shared = {name: value for name, value in vars(result).items() if name in cls.model_fields}
        return cls(**shared, errors=row_errors(result))


class ImpliedVolRequest(OptionColumns, ModelRequest):
    """Options and their prices. Each column is one value, or an array with one value a row."""

    job = "implied_vol"
    examples: ClassVar = {"Normal vols at -37.63": APRIL_2020 | {"price": [2.07, 6.51, 37.68]}}

    price: PriceColumn
    """Discounted, in price units. A null makes its row a `missing_value`."""


class VolReply(RowsReply):
    vol: Results
    """In the model's own units; see `GET /v1/models`."""

    @classmethod
    def of(cls, result: pricing.VolResult) -> Self:
        return cls(vol=result.vol, errors=row_errors(result))
