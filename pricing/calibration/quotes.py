"""Market quotes, and the reasons that a fit leaves some out."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.numerics.arrays import Bytes, Flags, Floats, Indices
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import read_terms
from pricing.terms.times import Dates, time_to_expiry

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


class Quotes:
    """Option prices as columns. `price` is discounted; `bid` and `ask` reveal crossed quotes.

    `weight` multiplies a quote's squared error. `forward` (or `spot`) and `rate` (or
    `discount_factor`, or `annuity`) are optional: what is left out comes from put-call parity.
    Expiries are given as for `Options`.
    """

    def __init__(
        self,
        *,
        strike: ArrayLike,
        expiry: ArrayLike | None = None,
        is_call: ArrayLike,
        price: ArrayLike,
        bid: ArrayLike | None = None,
        ask: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        forward: ArrayLike | None = None,
        spot: ArrayLike | None = None,
        dividend_yield: ArrayLike | None = None,
        rate: ArrayLike | None = None,
        discount_factor: ArrayLike | None = None,
        annuity: ArrayLike | None = None,
        **dates: Unpack[Dates],
    ) -> None:
        expiry, self.warnings = time_to_expiry(expiry, dates)
        numbers = {"strike": strike, "expiry": expiry, "price": price, "bid": bid, "ask": ask}
        numbers |= {"weight": weight, "forward": forward, "spot": spot, "rate": rate}
        numbers |= {"dividend_yield": dividend_yield, "discount_factor": discount_factor}
        given, (rows,), warnings = read_terms(numbers | {"annuity": annuity}, is_call, "european")
        _check(given)
        self.warnings += warnings
        full = {name: columns.spread(each, rows) for name, each in given.items()}
        self.strike: Floats = full["strike"]
        self.expiry: Floats = full["expiry"]
        self.is_call: Flags = full["is_call"]
        self.price: Floats = full["price"]
        self.bid: Floats | None = full.get("bid")
        self.ask: Floats | None = full.get("ask")
        self.weight: Floats = full.get("weight", np.ones(len(self.price)))
        self.forward: Floats | None = full.get("forward")
        self.discount_factor: Floats | None = full.get("discount_factor", full.get("annuity"))
        if "rate" in full:
            self.discount_factor = self._decay("rate", full["rate"])
        self.prepaid_forward: Floats | None = full.get("spot")
        """Spot less the yield to expiry: the forward times the discount factor."""
        if "dividend_yield" in full:
            self.prepaid_forward = full["spot"] * self._decay(
                "dividend_yield", full["dividend_yield"]
            )

    def __len__(self) -> int:
        return len(self.price)

    def _decay(self, name: str, rate: Floats) -> Floats:
        exponent = rate * self.expiry
        columns.require(name, rate, np.abs(exponent) > LARGEST_EXPONENT, "a plausible decimal rate")
        return np.exp(-exponent)

    def screened(self) -> tuple[Bytes, list[Indices]]:
        """Each quote's `Exclusion` so far, and the sound rows of each live expiry, by strike."""
        reasons = np.zeros(len(self), dtype=np.uint8)
        reasons[self.weight == 0] = Exclusion.ZERO_WEIGHT
        reasons[self.price < 0] = Exclusion.BELOW_INTRINSIC
        if self.bid is not None and self.ask is not None:
            # An ask of 0 is how files say that there is none.
            reasons[(self.bid > self.ask) & (self.ask > 0)] = Exclusion.CROSSED
        reasons[self.expiry <= 0] = Exclusion.EXPIRED
        reasons[np.isnan(self.price + self.strike + self.expiry + self.weight)] = (
            Exclusion.MISSING_VALUE
        )
        rows = np.lexsort((self.is_call, self.strike, self.expiry))
        self._mark_repeats(rows[reasons[rows] == 0], reasons)
        rows = rows[self.expiry[rows] > 0]
        starts = np.flatnonzero(self.expiry[rows[1:]] != self.expiry[rows[:-1]]) + 1
        groups = np.split(rows, starts) if len(rows) else []
        return reasons, [group[reasons[group] == 0] for group in groups]

    def half_spread(self, rows: Indices) -> Floats:
        """Half the width of each quote's market; 0 where it has none."""
        if self.bid is None or self.ask is None:
            return np.zeros(rows.shape)
        return np.fmax(0.5 * (self.ask[rows] - np.nan_to_num(self.bid[rows])), 0.0)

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


def _check(given: dict[str, NDArray[Any]]) -> None:
    for name, values in given.items():
        columns.require(name, values, np.abs(values) > LARGEST_NUMBER, "within 1e100 of 0")
    if "weight" in given:
        columns.require_not_negative("weight", given["weight"])
    for name in given.keys() & {"discount_factor", "annuity"}:
        plausible = (given[name] > 1e-20) & (given[name] < 1e20)
        columns.require(name, given[name], ~plausible, "from 1e-20 to 1e20")
