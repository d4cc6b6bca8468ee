"""Average price options whose vol is quoted on the average, as exchanges quote it.

Today's price is that of a European option on the average's forward, to the option's expiry. But an
average loses its variance faster than a future does, since its fixings are made along the way. So
as time passes the variance that is left follows the fixings, and the quoted vol falls.
"""

from dataclasses import dataclass

import numpy as np

from pricing.market.groups.options import OptionsGroup
from pricing.market.groups.schedule import Schedule
from pricing.numerics.arrays import Floats


def aged_quote(
    variance: float, years: Floats, later_variance: float, later_years: Floats
) -> Floats:
    """The later quoted vol over the earlier, given `variance_years` and the times to expiry."""
    if variance == 0 or later_variance == 0:
        return np.zeros(len(years))
    return np.sqrt((later_variance / later_years) / (variance / years))


@dataclass(frozen=True, kw_only=True)
class QuotedAveragesGroup(OptionsGroup):
    """Its forward includes the fixings that are made, and its legs are the futures to come."""

    schedule: Schedule

    def _vols_after(self, years: float) -> Floats:
        expiry = self.options.expiry
        variance = self.schedule.variance_years()
        later_variance = self.schedule.variance_years(years)
        return self.vol * aged_quote(variance, expiry, later_variance, expiry - years)

    def _vol_drift(self) -> Floats | float:
        variance = self.schedule.variance_years()
        if variance == 0:
            return 0.0
        variance_loss = self.schedule.share_ahead**2 / variance
        return 0.5 * self.vol * (1 / self.options.expiry - variance_loss)
