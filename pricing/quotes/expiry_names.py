"""How messages name expiries: by date or time if the quotes gave one, or else in years."""

import itertools
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import MOST_LISTED
from pricing.core.times import Dates, is_date, read_moments
from pricing.numerics.arrays import Floats


class ExpiryNames:
    """The names of the expiries of one set of quotes."""

    def __init__(self, expiry: Floats, dates: Dates) -> None:
        """`expiry` holds each quote's years, which were counted from `dates` if it has any."""
        self._expiry = expiry
        self._dated_names = _dated_names(expiry, dates)

    def rename(self, names: Mapping[float, str]) -> None:
        """Call expiries, by their years, something else, such as their contracts' symbols."""
        self._dated_names |= names

    def name(self, expiry: float) -> str:
        """The name of one expiry, such as "2020-07-28" or "0.25 years"."""
        return self._dated_names.get(expiry) or f"{expiry:.4g} years"

    def in_brief(self, expiries: Collection[float]) -> list[str]:
        """The names of some live expiries, in order, for the subjects of a warning.

        A sentence lists only a few subjects. So that it can still say which expiries are meant, a
        long list has each run of consecutive expiries as one subject, "2023-01-26 to 2025-06-25".
        """
        chosen = set(expiries)
        if len(chosen) <= MOST_LISTED:
            return [self.name(expiry) for expiry in sorted(chosen)]
        names = []
        all_expiries = np.unique(self._expiry).tolist()
        for is_chosen, run in itertools.groupby(all_expiries, key=lambda years: years in chosen):
            if not is_chosen:
                continue
            first, *later = run
            names.append(
                f"{self.name(first)} to {self.name(later[-1])}" if later else self.name(first)
            )
        return names


def _dated_names(expiry: Floats, dates: Dates) -> dict[float, str]:
    """The name of each live expiry, by its years. It is empty if no dates or times were given."""
    given = dates.get("expiry_date")
    if given is None:
        given = dates.get("expiry_time")
    if given is None:
        return {}
    moments = np.broadcast_to(read_moments("expiry", given), expiry.shape)
    is_live = expiry > 0
    years, first_rows = np.unique(expiry[is_live], return_index=True)
    return dict(zip(years.tolist(), _written(moments[is_live][first_rows]), strict=True))


def _written(moments: NDArray[np.datetime64]) -> list[str]:
    """Dates as "2020-07-28". Times keep their hour, since in UTC the day may not be the user's."""
    if is_date(moments):
        return [str(day) for day in moments]
    return [str(time) for time in np.datetime_as_string(moments, unit="s", timezone="UTC")]
