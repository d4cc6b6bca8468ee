"""What every result that is fitted to quotes holds: the quotes left out, and the warnings."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core.printing import Brief, tally
from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Bytes, Floats, Indices
from pricing.quotes.exclusions import Exclusion

_CODES = np.array([reason.code for reason in Exclusion], dtype=object)


@dataclass(kw_only=True)
class Fit(Brief):
    """Base of every result that was fitted to quotes."""

    exclusion_number: Bytes
    """The `Exclusion` of each quote, as a byte."""
    warnings: list[ResultWarning]

    @property
    def excluded(self) -> dict[str, Indices]:
        """The rows that were left out, by reason."""
        return {
            Exclusion(number).code: np.flatnonzero(self.exclusion_number == number)
            for number in np.unique(self.exclusion_number)
            if number != Exclusion.USED
        }

    def _fields_to_print(self) -> dict[str, Any]:
        fields = super()._fields_to_print()
        shown = {name: value for name, value in fields.items() if not name.endswith("_number")}
        return {"quotes": tally(_CODES[self.exclusion_number])} | shown

    def columns(self) -> dict[str, NDArray[Any]]:
        """The results by quote, as arrays that pandas and polars take, with `status` in words."""
        fitted = {
            name: column
            for name, column in vars(self).items()
            if name.startswith("fitted_") and column is not None
        }
        return fitted | {"status": _CODES[self.exclusion_number]}


@dataclass(kw_only=True)
class PricedFit(Fit):
    """A fit that prices the quotes."""

    fitted_price: Floats
    """The discounted price of every quote, used or not."""
    rmse: float
    """The unweighted error of the quotes used, in price units."""
    fitted_vol: Floats | None = None
    """The fitted prices as vols, where the quotes were vols."""
    inside: float = math.nan
    """The share of the quotes used that are fitted within bid and ask, or half a tick."""
