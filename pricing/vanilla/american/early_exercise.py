"""The options that gain by early exercise, and their premiums by the solver, in price units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing.core.options import Options
from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.vanilla.american.methods import ON_FORWARD, ON_SPOT, Method, scheme_of
from pricing.vanilla.american.premium import Premium, premium_without_boundary, unit_premium
from pricing.vanilla.american.unit_puts import (
    LEAST_INTEREST,
    NORMAL_LIMIT,
    UnitPuts,
    deviations_in_the_money,
    pays_early,
    put_rates,
)

# Bounds the memory of the boundaries, which have a depth at each of the premium's points.
ROWS_PER_SOLVE = 16_384
NO_METHOD = -1


def boundaries(options: Options) -> Indices:
    """How many exercise boundaries each option has. A put has two if yield < rate < 0."""
    rate, carry = put_rates(options.rate, options.growth_rate, options.is_call)
    interest = rate * options.expiry
    has_any = pays_early(interest, carry * options.expiry) & (options.expiry > 0)
    has_second = interest < -LEAST_INTEREST
    return np.asarray(has_any * (1 + has_second))


@dataclass(frozen=True)
class EarlyExercise:
    """Some rows of a set of options, with their terms."""

    floor: float
    """Black's lowest price, or minus infinity under Bachelier."""
    rows: Indices
    forward: Floats
    strike: Floats
    expiry: Floats
    is_call: Flags
    vol: Floats
    rate: Floats
    carry: Floats | None = None
    """The rate less the yield, if `forward` is in fact a spot."""

    @classmethod
    def of(cls, model: Model, options: Options, vol: Floats) -> "EarlyExercise":
        """The rows for which early exercise can be worth something."""
        is_in_domain = np.minimum(options.forward, options.strike) > model.floor
        rows = np.flatnonzero((boundaries(options) > 0) & (vol > 0) & is_in_domain)
        return cls(
            floor=model.floor,
            rows=rows,
            forward=options.underlying[rows],
            strike=options.strike[rows],
            expiry=options.expiry[rows],
            is_call=options.is_call[rows],
            vol=vol[rows],
            rate=options.rate[rows],
            carry=None if options.spot is None else options.growth_rate[rows],
        )

    @property
    def is_lognormal(self) -> bool:
        return self.floor > -math.inf

    @property
    def local_vol(self) -> Floats:
        """In price units per root year."""
        return self.vol * (self.forward - self.floor) if self.is_lognormal else self.vol

    @property
    def methods(self) -> Sequence[Method]:
        return ON_FORWARD if self.carry is None else ON_SPOT

    def method_places(self, for_greeks: bool) -> Indices:
        """The place of the cheapest method that reaches each row, or `NO_METHOD`."""
        carry = 0.0 if self.carry is None else self.carry
        interest = np.maximum(np.abs(self.rate), np.abs(self.rate - carry)) * self.expiry
        deviation = self.vol * np.sqrt(self.expiry) if self.is_lognormal else 0.0
        places = np.full(len(self.vol), NO_METHOD)
        for place, method in enumerate(self.methods):
            if for_greeks and not method.suits_greeks:
                continue
            reaches = (interest <= method.most_interest) & (deviation <= method.most_deviation)
            reaches &= np.abs(carry) * self.expiry <= method.most_drift * deviation
            places[reaches & (places == NO_METHOD)] = place
        return places

    def _as_unit_puts(self) -> tuple[UnitPuts, Floats]:
        """The rows as unit puts; and the unit of each one's premium, in price units."""
        deviation = self.vol * np.sqrt(self.expiry)
        terms = self.forward, self.strike, self.is_call, deviation, self.floor
        moneyness = deviations_in_the_money.fill(*terms)
        if self.is_lognormal:
            put_strike = np.where(self.is_call, self.forward, self.strike) - self.floor
            unit = deviation * put_strike
            deviation = np.maximum(deviation, NORMAL_LIMIT)
        else:
            unit = deviation
            deviation = np.full(len(unit), NORMAL_LIMIT)
        rate, carry = self.rate, np.zeros(len(unit))
        if self.carry is not None:
            rate, carry = put_rates(rate, self.carry, self.is_call)
        drift = carry * self.expiry / deviation
        return UnitPuts(moneyness, rate * self.expiry, deviation, drift), unit

    def premium(self, method_places: Indices | None = None) -> Premium:
        if method_places is None:
            method_places = self.method_places(for_greeks=False)
        puts, unit = self._as_unit_puts()
        # A bump for a greek can leave a row with no boundary, or with two.
        pays = pays_early(puts.interest, puts.drift * puts.deviation) | (self.carry is None)
        has_one_boundary = pays & (puts.interest >= -LEAST_INTEREST)
        puts = puts._replace(interest=np.maximum(puts.interest, 0.0))
        value = np.where(pays, np.nan, 0.0)
        exercised = np.zeros(len(unit), np.bool_)
        rows = np.flatnonzero(has_one_boundary & (method_places == NO_METHOD))
        if len(rows):
            value[rows], exercised[rows] = premium_without_boundary(puts.take(rows))
        is_on_spot = self.carry is not None
        for place, method in enumerate(self.methods):
            chosen = np.flatnonzero(has_one_boundary & (method_places == place))
            for start in range(0, len(chosen), ROWS_PER_SOLVE):
                rows = chosen[start : start + ROWS_PER_SOLVE]
                solved = unit_premium(puts.take(rows), scheme_of(method), is_on_spot)
                value[rows], exercised[rows] = solved
        return Premium(unit * value, exercised)

    def bumped(self, bumps: Sequence[Mapping[str, Floats]]) -> Premium:
        """The premium under each bump, which replaces some fields; as a table of bumps by rows.

        Bumps share what boundaries they can, and each keeps its row's method, so that differences
        between them are smooth.
        """
        stacked: dict[str, Any] = {
            name: np.column_stack([bump.get(name, column) for bump in bumps]).ravel()
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        method_places = np.repeat(self.method_places(for_greeks=True), len(bumps))
        value, exercised = replace(self, **stacked).premium(method_places)
        return Premium(value.reshape(-1, len(bumps)).T, exercised.reshape(-1, len(bumps)).T)
