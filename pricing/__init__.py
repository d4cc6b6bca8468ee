"""Option pricing through zero: NumPy in, NumPy out.

Results hold NaN where there is no answer, and a `status` array that says why.
"""

from pricing.errors import InvalidInputError
from pricing.inversion import VolResult, implied_vol
from pricing.models.arcsinh import Arcsinh
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.displaced import Displaced
from pricing.options import Options, year_fraction
from pricing.prices import PriceResult, price
from pricing.risk.arrays import RiskArrays, risk_arrays
from pricing.risk.scenarios import Scan
from pricing.sensitivities import GreeksResult, greeks
from pricing.status import Status
from pricing.warmup import warm_up

__all__ = [
    "Arcsinh",
    "Bachelier",
    "Black",
    "Displaced",
    "GreeksResult",
    "InvalidInputError",
    "Model",
    "Options",
    "PriceResult",
    "RiskArrays",
    "Scan",
    "Status",
    "VolResult",
    "greeks",
    "implied_vol",
    "price",
    "risk_arrays",
    "warm_up",
    "year_fraction",
]
