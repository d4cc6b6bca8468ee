"""Several expiries' quotes, laid end to end, so that one call to a model prices them all."""

import numpy as np

from pricing.numerics.arrays import Floats
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import root_mean_square


class Panel:
    """The slices of a surface, and their quotes as one run of rows, by expiry and then strike."""

    def __init__(self, slices: list[Slice]) -> None:
        self.slices = slices
        self._quote_counts = [len(quoted.rows) for quoted in slices]
        self.forward = self.by_row(np.array([quoted.forward for quoted in slices]))
        self.strike: Floats = np.concatenate([quoted.strike for quoted in slices])
        self.expiry = self.by_row(np.array([quoted.expiry for quoted in slices]))
        self._time_value = np.concatenate([quoted.time_value for quoted in slices])
        self._discount_factor = self.by_row(np.array([quoted.discount_factor for quoted in slices]))
        weight = np.concatenate([quoted.weight for quoted in slices])
        typical_quote = np.mean([quoted.quoted_size for quoted in slices])
        self._error_scale = np.sqrt(weight / weight.mean()) / typical_quote

    def by_row(self, by_slice: Floats) -> Floats:
        """Repeat each slice's value for all of its quotes."""
        return np.repeat(by_slice, self._quote_counts)

    def _split(self, by_row: Floats) -> list[Floats]:
        return np.split(by_row, np.cumsum(self._quote_counts)[:-1])

    def price_errors(self, time_value: Floats) -> Floats:
        """Fitted less quoted, in discounted price units."""
        return self._discount_factor * (time_value - self._time_value)

    def scaled_errors(self, time_value: Floats) -> Floats:
        """The errors that a fit minimises: in what was quoted, weighted, and free of units."""
        quotes_are_prices = self.slices[0].vol_model is None
        if quotes_are_prices:
            return np.asarray(self._error_scale * self.price_errors(time_value))
        vol_errors = []
        for quoted, fitted in zip(self.slices, self._split(time_value), strict=True):
            errors, _ = quoted.misses(fitted)
            vol_errors.append(errors)
        return np.asarray(self._error_scale * np.concatenate(vol_errors))

    def rmse_by_slice(self, errors: Floats) -> Floats:
        return np.array([root_mean_square(slice_errors) for slice_errors in self._split(errors)])
