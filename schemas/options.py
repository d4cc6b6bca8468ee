"""The option columns, in the groups that requests combine."""

from typing import Any

import numpy as np
from typing_extensions import TypeAliasType

import pricing
from pricing import columns, options
from schemas.base import Strict
from schemas.columns import Column, Date, DateColumn, IsCallColumn, PositiveColumn

Exercise = TypeAliasType("Exercise", options.Exercise)


class Discounting(Strict):
    rate: Column | None = None
    """Continuous, as a decimal per year. With no rate or discount factor, nothing is discounted."""
    discount_factor: PositiveColumn | None = None
    """Today's value of 1 paid at expiry; in place of `rate`."""


class Expiries(Strict):
    expiry: Column | None = None
    """Time to expiry in years. Give this or `expiry_date`."""
    expiry_date: DateColumn | None = None
    """ISO dates, counted Actual/365 from `valuation_date`."""
    valuation_date: Date | None = None
    """One ISO date; required with `expiry_date`."""

    def years(self) -> Any:
        columns.exactly_one(expiry=self.expiry, expiry_date=self.expiry_date)
        if self.expiry_date is None:
            if self.valuation_date is not None:
                raise pricing.InvalidInputError(
                    "valuation_date goes with expiry_date; expiry is already in years",
                    field="valuation_date",
                )
            return self.expiry
        if self.valuation_date is None:
            raise pricing.InvalidInputError(
                "valuation_date is required with expiry_date", field="valuation_date"
            )
        return pricing.year_fraction(self.valuation_date, self.expiry_date)


class Strikes(Strict):
    strike: Column
    """In price units; any sign."""


class Payoffs(Strikes):
    option_type: IsCallColumn
    """`call` or `put`."""


class Underlying(Strict):
    forward: Column | None = None
    """The forward or futures price, in price units; any sign. Give this or `spot`."""
    spot: Column | None = None
    """The spot price, in price units; any sign. F = spot·exp((rate − dividend_yield)·T)."""
    dividend_yield: Column | None = None
    """With `spot`: a continuous dividend or convenience yield, as a decimal per year."""


class ContractColumns(Discounting, Expiries, Strikes, Underlying):
    def options(self, is_call: Any, exercise: Exercise = "european") -> pricing.Options:
        given = self.given("forward", "spot", "dividend_yield", "rate", "discount_factor")
        return pricing.Options(
            strike=self.strike, expiry=self.years(), is_call=is_call, exercise=exercise, **given
        )


class StrikeColumns(Discounting, Payoffs):
    """Strikes on an underlying that the rest of the request describes."""

    def terms(self) -> dict[str, Any]:
        given = self.given("strike", "option_type", "rate", "discount_factor")
        columns.common_length({name: np.asarray(value) for name, value in given.items()})
        return {"is_call": given.pop("option_type"), **given}

    def strikes(self) -> int:
        return max(np.size(value) for value in self.terms().values())


class OptionColumns(Payoffs, ContractColumns):
    exercise: Exercise = "european"
    """One value for all rows. `american` applies to bachelier and black on a `forward`."""

    def to_options(self) -> pricing.Options:
        return self.options(self.option_type, self.exercise)
