"""Each contract's own smile.

A spline is indexed by time to expiry, but its smiles belong to contracts, and each of those is on a
different future. So a contract takes the smile at its time to expiry as of the fit, and keeps that
vol and that shape for the rest of its life.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.core.times import YEAR
from pricing.market.market import VolOf
from pricing.models.base import Model
from pricing.models.spline import Spline
from pricing.numerics.arrays import Flags, Floats

# A fit that counted whole days puts a contract's smile up to a day and some hours from its expiry.
SAME_CONTRACT_YEARS = np.timedelta64(36, "h") / YEAR


@dataclass(frozen=True, kw_only=True)
class ResolvedVol:
    """An entry of a market's vols, with its time filled in."""

    model: Model
    vol: float | None
    as_of: np.datetime64
    of: VolOf
    product: str = ""
    """The code of the option product that it is for."""
    is_dated: bool = True
    """Whether `as_of` was given."""

    def years_until(self, times: NDArray[np.datetime64]) -> Floats:
        return np.asarray((times - self.as_of) / YEAR)


class Smiles(NamedTuple):
    """Where some contracts lie on a spline."""

    expiry: Floats
    """The spline's expiry whose smile each takes, in years."""
    is_between: Flags
    """Whether that is a mix of two fitted smiles."""
    is_beyond: Flags
    """Whether it is the first or the last fitted smile, which is another contract's."""


def smiles_at(spline: Spline, years: Floats) -> Smiles:
    """`years` are the contracts' times to expiry when the spline was fitted."""
    fitted = np.array(spline.expiry)
    midpoints = (fitted[1:] + fitted[:-1]) / 2
    nearest = fitted[np.searchsorted(midpoints, years)]
    is_fitted = np.abs(years - nearest) <= SAME_CONTRACT_YEARS
    is_inside = (years > fitted[0]) & (years < fitted[-1])
    is_between = is_inside & ~is_fitted
    return Smiles(np.where(is_between, years, nearest), is_between, ~is_inside & ~is_fitted)
