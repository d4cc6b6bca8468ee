"""What a model must supply, and what it gets for free."""

import dataclasses
import math
import os
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from pricing.core.saving import plain, save_json
from pricing.core.status import Status
from pricing.models.normal_vol import normal_vol
from pricing.models.partials import Differences, Partials
from pricing.models.solver import solve_vol
from pricing.numerics.arrays import Flags, Floats
from pricing.numerics.leftovers import not_finite, pick

# By model, the fields that choose how it is computed. The service has no such fields.
_METHOD_FIELDS = {"bachelier": ("method",), "additive": ("formula",)}


class Model(ABC):
    """A model of the forward at expiry: a shape, whose level is the column `vol`.

    It knows only undiscounted time value, which calls and puts share. Its methods take contiguous
    arrays of one length, and answer NaN where they cannot answer. Spot, discounting, row status
    and the limits at zero vol or time belong to the callers.

    A model of your own needs a `name` and `time_value`. That takes `forward` and `strike` in price
    units, `expiry` in years and `vol` in units of your choice. Greeks then come from differences,
    and implied vols from a bracketed solver.

    >>> import pricing
    >>> import numpy as np
    >>> class Logistic(pricing.Model):
    ...     name = "logistic"
    ...
    ...     def time_value(self, forward, strike, expiry, vol):
    ...         width = vol * np.sqrt(expiry)
    ...         return width * np.log1p(np.exp(-np.abs(forward - strike) / width))
    >>> options = pricing.Options(forward=-1, strike=-1, expiry=1, is_call=True)
    >>> pricing.greeks(Logistic(), options, vol=2).gamma.round(4).tolist()
    [0.125]
    """

    name: ClassVar[str]
    failure: ClassVar[Status] = Status.NOT_FINITE
    """The status of a row inside the domain whose time value is NaN."""
    has_peak: ClassVar[bool] = False
    """Whether the price can fall as vol rises. An infinite implied vol then means "too dear"."""
    takes_single_values: ClassVar[bool] = False
    """Whether forward, expiry and vol may each be an array of length 1, for every row."""
    moves_with_forward: ClassVar[bool] = False
    """Whether prices depend on forward and strike only through their difference."""
    block_rows: ClassVar[int] = 65_536
    """How many rows it is given at a time; fewer for a slow model, so that cores can share them."""
    microseconds: ClassVar[float] = 0.03
    """A generous cost of one price, by which a service sets the model's row limits."""

    @property
    def vol_is_decimal(self) -> bool:
        """Whether `vol` is a share of the price, which users may mistake for a percentage."""
        return False

    @property
    def floor(self) -> float:
        """The price that the underlying cannot go below."""
        return -math.inf

    def to_dict(self) -> dict[str, Any]:
        """The name and the shape, as the service takes them and `load_model` reads them.

        A choice of numerical method is left out, unless it is not the default.
        """
        if dataclasses.is_dataclass(self):
            fields = [field for field in dataclasses.fields(self) if field.init]
            names = [field.name for field in fields if not self._is_default_method(field)]
        else:
            names = [name for name in vars(self) if not name.startswith("_")]
        return {"name": self.name} | {name: plain(getattr(self, name)) for name in names}

    def _is_default_method(self, field: dataclasses.Field[Any]) -> bool:
        is_method = field.name in _METHOD_FIELDS.get(self.name, ())
        return is_method and getattr(self, field.name) == field.default

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` to a JSON file."""
        save_json(self.to_dict(), path)

    def own_vol(self, expiry: Floats) -> Floats | None:
        """The vol of rows that give none, if the model has a term structure."""
        return None

    def in_domain(self, forward: Floats, strike: Floats) -> Flags:
        """Rows that have a price."""
        return ~(forward <= self.floor) | (self.floor == -math.inf)

    def largest_time_value(self, forward: Floats, strike: Floats) -> Floats:
        """The limit of the time value as vol grows."""
        return np.minimum(forward, strike) - self.floor

    @abstractmethod
    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        """The undiscounted value of the out-of-the-money option."""

    def partials(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Partials:
        """Derivatives with the shape held fixed; by differences, unless a model knows better."""
        return Differences(self.time_value, self.floor, forward, strike, expiry, vol).partials()

    def delta(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        """`partials(...).delta`, which risk arrays need seven times without the rest."""
        return Differences(self.time_value, self.floor, forward, strike, expiry, vol).delta()

    def chance(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        """That the out-of-the-money option pays: the size of its slope in strike."""
        if self.moves_with_forward:
            slope = self.delta(forward, strike, expiry, vol)
        else:
            # With the two exchanged, a move in the price is a move in the strike.
            def exchanged(strike: Floats, forward: Floats, expiry: Floats, vol: Floats) -> Floats:
                return self.time_value(forward, strike, expiry, vol)

            slope = -Differences(exchanged, self.floor, strike, forward, expiry, vol).delta()
            slope = np.where(forward == strike, 1 + slope, slope)
        return np.where(forward > strike, -slope, slope)

    def implied_vol(
        self, forward: Floats, strike: Floats, expiry: Floats, time_value: Floats
    ) -> Floats:
        """The vol that gives each time value; NaN unless that is positive."""
        unknown = np.full(len(strike), np.nan)
        return self.solve_remaining(unknown, forward, strike, expiry, time_value)

    def vol_guess(self, forward: Floats, strike: Floats, normal: Floats) -> Floats:
        """Roughly the vol that matches a normal vol; where solvers and fits start."""
        return normal if self.floor == -math.inf else normal / (forward - self.floor)

    @np.errstate(all="ignore")
    def solve_remaining(
        self, vol: Floats, forward: Floats, strike: Floats, expiry: Floats, time_value: Floats
    ) -> Floats:
        """Fill in, by the bracketed solver, the rows of `vol` that are NaN and could have a vol."""
        rows = not_finite(vol)
        if len(rows):
            largest = self.largest_time_value(pick(forward, rows), strike[rows])
            rows = rows[(time_value[rows] > 0) & (time_value[rows] < largest)]
        if len(rows):
            forward, strike, expiry = pick(forward, rows), strike[rows], pick(expiry, rows)
            target = time_value[rows]
            vol[rows] = solve_vol(
                lambda at, level: self.time_value(forward[at], strike[at], expiry[at], level),
                target=target,
                distance=np.abs(forward - strike),
                guess=self.vol_guess(forward, strike, normal_vol(forward, strike, expiry, target)),
            )
        return vol
