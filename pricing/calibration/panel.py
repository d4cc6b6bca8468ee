"""Several expiries' quotes, laid end to end."""

import numpy as np

from pricing.numerics.arrays import Floats
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import root_mean_square


class Panel:
    def __init__(self, slices: list[Slice]) -> None:
        self.slices = slices
        self._counts = [len(part.rows) for part in slices]
        forward, strike, expiry = map(np.concatenate, zip(*(p.terms for p in slices), strict=True))
        self.terms: tuple[Floats, Floats, Floats] = forward, strike, expiry
        self._time_value = np.concatenate([part.time_value for part in slices])
        self._discount = self.by_row(np.array([part.discount_factor for part in slices]))
        weight = np.concatenate([part.weight for part in slices])
        usual_price = np.mean([part.quoted_size for part in slices])
        self._scale = np.sqrt(weight / weight.mean()) / usual_price

    def by_row(self, by_slice: Floats) -> Floats:
        return np.repeat(by_slice, self._counts)

    def errors(self, time_value: Floats) -> Floats:
        """Fitted less quoted, in discounted price units."""
        return self._discount * (time_value - self._time_value)

    def scaled_errors(self, time_value: Floats) -> Floats:
        """The errors that a fit minimises: weighted, and free of units."""
        if self.slices[0].vol_model is None:
            return np.asarray(self._scale * self.errors(time_value))
        parts = zip(self.slices, np.split(time_value, np.cumsum(self._counts)[:-1]), strict=True)
        return np.asarray(
            self._scale * np.concatenate([part.misses(each)[0] for part, each in parts])
        )

    def rmse_by_slice(self, errors: Floats) -> Floats:
        return np.array(list(map(root_mean_square, np.split(errors, np.cumsum(self._counts)[:-1]))))
