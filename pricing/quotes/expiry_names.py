"""How messages name an expiry: by its date or time if the quotes gave one, or else in years."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Floats
from pricing.terms.times import Dates, is_date, read_moments


def name_of_expiry(expiry: float, dated_names: Mapping[float, str]) -> str:
    """The expiry's entry in `dated_names`, such as "2020-07-28"; or else "0.25 years"."""
    return dated_names.get(expiry) or f"{expiry:.4g} years"


def dated_expiry_names(expiry: Floats, dates: Dates) -> dict[float, str]:
    """The name of each live expiry, by its years. It is empty if no dates or times were given.

    `expiry` holds each quote's years, as they were counted from `dates`.
    """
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
