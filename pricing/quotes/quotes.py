"""Market quotes, and the reasons that a fit leaves some out."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.models.base import Model
from pricing.numerics.arrays import Bytes, Flags, Floats, Indices
from pricing.quotes.expiry_names import dated_expiry_names, name_of_expiry
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Columns, Exercise, Options, read_terms
from pricing.terms.times import Dates, time_to_expiry
from pricing.vanilla.greeks import greeks
from pricing.vanilla.prices import price

# Far enough from overflow that sums of squares stay finite.
LARGEST_NUMBER = 1e100
LARGEST_EXPONENT = 50.0


class Exclusion(IntEnum):
    """Why a quote is not in a fit."""

    USED = 0
    MISSING_VALUE = 1
    EXPIRED = 2
    CROSSED = 3
    BELOW_INTRINSIC = 4
    ZERO_WEIGHT = 5
    DUPLICATE = 6
    NO_FORWARD = 7
    IN_THE_MONEY = 8
    BEYOND_MONEYNESS_LIMIT = 9
    OUTSIDE_MODEL_DOMAIN = 10
    NO_TIME_VALUE = 11
    UNPAIRED = 12
    PARITY_OUTLIER = 13
    OUTLIER = 14
    NEAR_INTRINSIC = 15
    PARITY_BROKEN = 16
    EXERCISE_REGION = 17

    @property
    def code(self) -> str:
        return self.name.lower()


_CODES = np.array([each.code for each in Exclusion], dtype=object)


@dataclass(kw_only=True)
class Fit:
    """Base of every result that was fitted to quotes."""

    exclusion_number: Bytes
    """The `Exclusion` of each quote, as a byte."""
    warnings: list[str]

    @property
    def excluded(self) -> dict[str, Indices]:
        """The rows that were left out, by reason."""
        found = np.unique(self.exclusion_number)
        return {Exclusion(n).code: np.flatnonzero(self.exclusion_number == n) for n in found if n}

    def columns(self) -> dict[str, NDArray[Any]]:
        """The results by quote, as arrays that pandas and polars take, with `status` in words."""
        fitted = {name: each for name, each in vars(self).items() if name.startswith("fitted_")}
        found = {name: each for name, each in fitted.items() if each is not None}
        return found | {"status": _CODES[self.exclusion_number]}


@dataclass(kw_only=True)
class PricedFit(Fit):
    """A fit that prices the quotes."""

    fitted_price: Floats
    """For every quote, used or not."""
    rmse: float
    fitted_vol: Floats | None = None
    """Where the quotes were vols."""
    inside: float = math.nan
    """The share of the quotes used that are fitted within bid and ask, or half a tick."""


class Quotes:
    """Option quotes as columns: `price`, which is discounted; or `bid` and `ask`, for their mid; or
    `vol` under `vol_model`, which needs `forward` and no `is_call`, and whose bids are vols too.

    `weight` multiplies a quote's squared error. `forward` (or `spot`) and `rate` (or
    `discount_factor`, or `annuity`) are optional: what is left out comes from put-call parity.
    Expiries are given as for `Options`. `tick` is the quotes' rounding, found from them if absent.
    """

    def __init__(
        self,
        *,
        strike: ArrayLike,
        expiry: ArrayLike | None = None,
        is_call: ArrayLike | None = None,
        price: ArrayLike | None = None,
        bid: ArrayLike | None = None,
        ask: ArrayLike | None = None,
        vol: ArrayLike | None = None,
        vol_model: Model | None = None,
        weight: ArrayLike | None = None,
        forward: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        dividend_yield: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        discount_factor: ArrayLike | None = None,
        annuity: ArrayLike | None = None,
        exercise: Exercise = "european",
        tick: float | None = None,
        **dates: Unpack[Dates],
    ) -> None:
        expiry, self.warnings = time_to_expiry(expiry, dates)
        numbers = {"strike": strike, "expiry": expiry, "price": price, "bid": bid, "ask": ask}
        numbers |= {"vol": vol, "weight": weight, "forward": forward, "spot": spot, "rate": rate}
        numbers |= {"dividend_yield": dividend_yield, "discount_factor": discount_factor}
        kinds = True if is_call is None else is_call
        given, (rows,), warnings = read_terms(numbers | {"annuity": annuity}, kinds, exercise)
        _check_form(given, is_call is not None, vol_model, exercise)
        _check(given)
        if tick is not None:
            columns.require_parameter("tick", tick, 0 <= tick < LARGEST_NUMBER, "0 or more")
        self.warnings += warnings
        full = {name: columns.spread(each, rows) for name, each in given.items()}
        self.is_american, self.vol_model = exercise == "american", vol_model
        self.strike: Floats = full["strike"]
        self.expiry: Floats = full["expiry"]
        self._dated_names = dated_expiry_names(self.expiry, dates)
        self.is_call: Flags = full["is_call"]
        self.bid: Floats | None = full.get("bid")
        self.ask: Floats | None = full.get("ask")
        self.vol: Floats | None = full.get("vol")
        self.price: Floats = full.get("price", full.get("vol", np.empty(0)))
        if "price" not in full and "vol" not in full:
            # An ask of 0 is how files say that there is none.
            mid = 0.5 * np.nan_to_num(full["bid"]) + 0.5 * full["ask"]
            self.price = np.where(full["ask"] > 0, mid, np.nan)
        self.tick = tick_size(self.price[~np.isnan(self.price)]) if tick is None else tick
        self.rounding: Floats = np.full(rows, 0.5 * self.tick)
        """Half a tick, in price units."""
        self.left_out: Bytes | None = None
        """The `Exclusion` of each quote, where that was settled before its price was changed."""
        self.weight: Floats = full.get("weight", np.ones(rows))
        self.forward: Floats | None = full.get("forward")
        self.spot: Floats | None = full.get("spot")
        self.discount_factor: Floats | None = full.get("discount_factor", full.get("annuity"))
        if "rate" in full:
            self.discount_factor = self._decay("rate", full["rate"])
        self.prepaid_forward: Floats | None = self.spot
        """Spot less the yield to expiry: the forward times the discount factor."""
        if "dividend_yield" in full:
            self.prepaid_forward = full["spot"] * self._decay(
                "dividend_yield", full["dividend_yield"]
            )
        if vol_model is not None:
            self.is_call = self.strike >= full["forward"] if is_call is None else self.is_call
            self._price_the_vols(vol_model)

    def _price_the_vols(self, model: Model) -> None:
        if self.discount_factor is None:
            self.discount_factor = np.ones(len(self))
        terms = {"forward": self.forward, "strike": self.strike, "expiry": self.expiry}
        options = Options(**terms, is_call=self.is_call, discount_factor=self.discount_factor)  # type: ignore[arg-type]
        found = greeks(model, options, vol=self.price)
        self.price, self.rounding = found.price, np.nan_to_num(self.rounding * found.vega)
        self.warnings += [each for each in found.warnings if each.startswith("vol")]
        self.bid, self.ask = (
            None if side is None else price(model, options, vol=np.maximum(side, 0.0)).price
            for side in (self.bid, self.ask)
        )

    def __len__(self) -> int:
        return len(self.price)

    def _decay(self, name: str, rate: Floats) -> Floats:
        exponent = rate * self.expiry
        columns.require(name, rate, np.abs(exponent) > LARGEST_EXPONENT, "a plausible decimal rate")
        return np.exp(-exponent)

    def screened(self) -> tuple[Bytes, list[Indices]]:
        """Each quote's `Exclusion` so far, and the sound rows of each live expiry, by strike."""
        rows = np.lexsort((self.is_call, self.strike, self.expiry))
        reasons = self._faults(rows) if self.left_out is None else self.left_out.copy()
        rows = rows[self.expiry[rows] > 0]
        starts = np.flatnonzero(self.expiry[rows[1:]] != self.expiry[rows[:-1]]) + 1
        groups = np.split(rows, starts) if len(rows) else []
        return reasons, [group[reasons[group] == 0] for group in groups]

    def _faults(self, order: Indices) -> Bytes:
        reasons = np.zeros(len(self), dtype=np.uint8)
        reasons[self.weight == 0] = Exclusion.ZERO_WEIGHT
        reasons[self.price < 0] = Exclusion.BELOW_INTRINSIC
        if self.bid is not None and self.ask is not None:
            # An ask of 0 is how files say that there is none.
            reasons[(self.bid > self.ask) & (self.ask > 0)] = Exclusion.CROSSED
        unknown = np.isnan(self.price + self.strike + self.expiry + self.weight)
        reasons[unknown] = Exclusion.MISSING_VALUE
        if self.forward is not None and self.vol_model is not None:
            lowest = np.fmin(self.strike, self.forward)
            reasons[lowest <= self.vol_model.floor] = Exclusion.OUTSIDE_MODEL_DOMAIN
        reasons[(self.expiry <= 0) & ~(unknown & (self.vol is None))] = Exclusion.EXPIRED
        self._mark_repeats(order[reasons[order] == 0], reasons)
        return reasons

    def noise(self, rows: Indices) -> Floats:
        """How far each price may be from the truth: half its spread, and at least half a tick."""
        return np.maximum(self.half_spread(rows), self.rounding[rows])

    def half_spread(self, rows: Indices) -> Floats:
        """Half the width of each quote's market; 0 where it has none."""
        if self.bid is None or self.ask is None:
            return np.zeros(rows.shape)
        return np.fmax(0.5 * (self.ask[rows] - np.nan_to_num(self.bid[rows])), 0.0)

    def expiry_name(self, expiry: float) -> str:
        """How messages name an expiry: "2020-07-28" if it was given so, or else "0.25 years"."""
        return name_of_expiry(expiry, self._dated_names)

    def live_expiries(self) -> Floats:
        return np.unique(self.expiry[self.expiry > 0])

    def _mark_repeats(self, rows: Indices, reasons: Bytes) -> None:
        first, second = rows[:-1], rows[1:]
        same = (self.strike[first] == self.strike[second]) & (
            self.is_call[first] == self.is_call[second]
        )
        same &= self.expiry[first] == self.expiry[second]
        clash = same & (self.price[first] != self.price[second])
        if clash.any():
            one, other = first[clash][0], second[clash][0]
            raise InvalidInputError(
                f"rows {one} and {other} give two prices for the {self.strike[one]:g} "
                f"{'call' if self.is_call[one] else 'put'} of one expiry, so the quotes mix two "
                "products or two dates; fit one at a time (a chain file can be read by product)",
                field="strike",
                row=int(other),
            )
        reasons[second[same]] = Exclusion.DUPLICATE


@np.errstate(all="ignore")
def tick_size(prices: Floats) -> float:
    """The step of the grid that the prices lie on; 0 if they lie on none."""
    gaps = np.diff(np.sort(prices))
    gaps = gaps[gaps > 1e-9 * prices.max(initial=0)]
    if len(gaps) < 3:
        return 0.0
    # The closest two prices may be several ticks apart.
    candidates = gaps.min() / np.arange(1, 26)
    ticks = gaps[:200] / candidates[:, None]
    fits = np.abs(ticks - ticks.round()).max(axis=1) < 1e-4
    return float(candidates[fits.argmax()]) if fits.any() else 0.0


def _check_form(given: Columns, has_types: bool, vol_model: Model | None, exercise: str) -> None:
    if "vol" in given or vol_model is not None:
        for holds, rule in (
            ("vol" in given and vol_model is not None, "vol and vol_model go together"),
            ("price" not in given, "give price or vol, not both"),
            ("forward" in given, "quotes that are vols need forward"),
            (exercise == "european", "vols have no early exercise premium; leave exercise out"),
        ):
            if not holds:
                raise InvalidInputError(rule, field="vol")
    elif not ("price" in given or given.keys() >= {"bid", "ask"}):
        raise InvalidInputError("give price, or bid and ask, or vol with vol_model", field="price")
    elif not has_types:
        raise InvalidInputError("option_type is required with prices", field="option_type")


def _check(given: dict[str, NDArray[Any]]) -> None:
    for name, values in given.items():
        columns.require(name, values, np.abs(values) > LARGEST_NUMBER, "within 1e100 of 0")
    if "weight" in given:
        columns.require_not_negative("weight", given["weight"])
    for name in given.keys() & {"discount_factor", "annuity"}:
        plausible = (given[name] > 1e-20) & (given[name] < 1e20)
        columns.require(name, given[name], ~plausible, "from 1e-20 to 1e20")
