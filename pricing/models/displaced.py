"""Displaced Black: Choi et al. (2022), section 3.1."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.core.errors import InvalidInputError
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.partials import Partials
from pricing.numerics.arrays import Floats

# Below this, beta changes no digit of Bachelier's answer, and the shift would soon overflow.
NEGLIGIBLE_BETA = 1e-40


@checked
@dataclass(frozen=True, kw_only=True)
class Displaced(Model):
    """A blend of Bachelier and Black, in which beta F + (1 - beta) anchor is lognormal.

    `vol` is the paper's sigma_D, a decimal per root year.

    Args:
        beta: From 0, which is Bachelier at a vol of vol * anchor, to 1, which is Black.
        anchor: In price units, the forward at which the local vol does not depend on `beta`.

    >>> import pricing
    >>> options = pricing.Options(forward=-5, strike=[-20, 10], expiry=0.5, is_call=True)
    >>> model = pricing.Displaced(beta=0.4, anchor=50)
    >>> pricing.price(model, options, vol=0.8).price.round(4).tolist()
    [16.0261, 1.8845]
    """

    name: ClassVar[str] = "displaced"
    takes_single_values: ClassVar[bool] = True
    beta: float
    anchor: float

    def __post_init__(self) -> None:
        require_parameter("beta", self.beta, 0 <= self.beta <= 1, "from 0 to 1")
        usable = self.anchor > 0 or self.beta >= NEGLIGIBLE_BETA
        require_parameter("anchor", self.anchor, usable, "finite, and above 0 when beta is 0")
        require_parameter("anchor", self.anchor, abs(self.anchor) < 1e250, "within 1e250 of 0")

    @cached_property
    def equivalent(self) -> Bachelier | Black:
        """The model that gives the same prices at `vol * vol_factor`."""
        if self.beta < NEGLIGIBLE_BETA:
            return Bachelier()
        return Black(shift=(1 - self.beta) * self.anchor / self.beta)

    @property
    def vol_factor(self) -> float:
        return self.anchor if self.beta < NEGLIGIBLE_BETA else self.beta

    @property
    def vol_is_decimal(self) -> bool:
        return True

    @property
    def floor(self) -> float:
        return self.equivalent.floor

    @np.errstate(all="ignore")
    def time_value(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return self.equivalent.time_value(forward, strike, expiry, vol * self.vol_factor)

    @np.errstate(all="ignore")
    def partials(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Partials:
        factor = self.vol_factor
        out = self.equivalent.partials(forward, strike, expiry, vol * factor)
        return out._replace(
            vega=out.vega * factor, vanna=out.vanna * factor, volga=out.volga * factor * factor
        )

    @np.errstate(all="ignore")
    def delta(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return self.equivalent.delta(forward, strike, expiry, vol * self.vol_factor)

    @np.errstate(all="ignore")
    def implied_vol(
        self, forward: Floats, strike: Floats, expiry: Floats, time_value: Floats
    ) -> Floats:
        return self.equivalent.implied_vol(forward, strike, expiry, time_value) / self.vol_factor

    def chance(self, forward: Floats, strike: Floats, expiry: Floats, vol: Floats) -> Floats:
        return self.equivalent.chance(forward, strike, expiry, vol * self.vol_factor)

    def vol_guess(self, forward: Floats, strike: Floats, normal: Floats) -> Floats:
        return self.equivalent.vol_guess(forward, strike, normal) / self.vol_factor


def plain_equivalent(model: Model) -> tuple[Bachelier | Black, float]:
    """A Bachelier, Black or displaced model as one of the first two, and the factor on its vol."""
    if isinstance(model, Displaced):
        return model.equivalent, model.vol_factor
    if isinstance(model, Bachelier | Black):
        return model, 1.0
    raise InvalidInputError(
        f"model must be bachelier, black or displaced here, not {model.name}", field="model"
    )
