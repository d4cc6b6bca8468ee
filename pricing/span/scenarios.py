"""The scan and its 16 scenarios: Choi et al. (2022), section 5.3.

Fourteen scenarios pair seven moves of the price with the vol up and down. Two more move the price
far beyond its range, and count only a part of the loss.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.moves import Move
from pricing.core.printing import Brief
from pricing.core.unusual import USUAL, unusual
from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Column, Flags, Floats

SCENARIO_COUNT = 16
# Places in a risk array. Those before the extremes come in pairs, with the vol up and down.
VOL_ALONE = slice(0, 2)
RANGE_UP, RANGE_DOWN, EXTREME_UP, EXTREME_DOWN = 10, 12, 14, 15
# These are in price ranges.
PRICE_MOVES = (0.0, 1 / 3, -1 / 3, 2 / 3, -2 / 3, 1.0, -1.0)
# The weight in composite delta of each of those moves.
DELTA_WEIGHTS = (0.270, 0.217, 0.217, 0.111, 0.111, 0.037, 0.037)
RANGE_NAMES = (
    "price_range",
    "price_range_relative",
    "price_range_minimum",
    "vol_range",
    "vol_range_relative",
)


class Scenario(NamedTuple):
    """One line of a risk array, numbered from 1."""

    number: int
    price_move: float
    """In price ranges."""
    vol_move: float
    """In vol ranges."""
    weight: float
    """The share of the loss that counts."""


@checked
@dataclass(frozen=True, kw_only=True)
class Scan(Brief):
    """How far the scenarios move price and vol. The ranges are columns.

    Give `price_range` in price units or `price_range_relative` as a fraction of the underlying's
    absolute value; and `vol_range` in vol units or `vol_range_relative` as a fraction of vol.
    `price_range_minimum` is a floor, in price units, under a relative range, which is otherwise
    refused at a price of zero. In `book_margin`, any range may be left out.
    The two extreme scenarios move `extreme_multiple` price ranges and `extreme_vol_move` vol
    ranges, and count `extreme_cover` of their loss. `lookahead` is years of decay.

    >>> import pricing
    >>> pricing.Scan(price_range=6, vol_range=2).scenarios()[-1]
    Scenario(number=16, price_move=-3.0, vol_move=0.0, weight=0.33)
    """

    price_range: ArrayLike | None = None
    price_range_relative: ArrayLike | None = None
    price_range_minimum: ArrayLike | None = None
    vol_range: ArrayLike | None = None
    vol_range_relative: ArrayLike | None = None
    extreme_multiple: float = 3.0
    extreme_cover: float = 0.33
    extreme_vol_move: float = 0.0
    lookahead: float = 0.0

    def __post_init__(self) -> None:
        for name in ("price_range", "vol_range"):
            if {name, f"{name}_relative"} <= self.ranges().keys():
                raise InvalidInputError(f"give {name} or {name}_relative, not both", field=name)
        if self.price_range_minimum is not None and self.price_range_relative is None:
            raise InvalidInputError(
                "price_range_minimum goes with price_range_relative", field="price_range_minimum"
            )
        for name, values in self.ranges().items():
            columns.require_not_negative(name, columns.as_numbers(name, values))
        multiple, cover = self.extreme_multiple, self.extreme_cover
        columns.require_parameter("extreme_multiple", multiple, multiple >= 0, "0 or more")
        columns.require_parameter("extreme_cover", cover, 0 <= cover <= 1, "from 0 to 1")
        columns.require_parameter("extreme_vol_move", self.extreme_vol_move)
        columns.require_parameter("lookahead", self.lookahead, self.lookahead >= 0, "0 or more")

    def require_ranges(self) -> None:
        """Only a book has a market from which to work out a range that is left out."""
        columns.exactly_one(
            price_range=self.price_range, price_range_relative=self.price_range_relative
        )
        columns.exactly_one(vol_range=self.vol_range, vol_range_relative=self.vol_range_relative)

    def ranges(self) -> dict[str, ArrayLike]:
        """The columns that were given, by name."""
        ranges = {name: getattr(self, name) for name in RANGE_NAMES}
        return {name: values for name, values in ranges.items() if values is not None}

    def price_ranges(self) -> dict[str, ArrayLike]:
        """Those of the given columns that move the price, and so apply to futures too."""
        return {name: values for name, values in self.ranges().items() if name.startswith("price")}

    def price_moves(self, underlying: Column) -> Column:
        """One price range, in price units."""
        if self.price_range is not None:
            return self._column("price_range")
        share = self._column("price_range_relative")
        if self.price_range_minimum is not None:
            return np.maximum(share * np.abs(underlying), self._column("price_range_minimum"))
        vanishes = self.vanishes_at(underlying)
        if vanishes.any():
            raise InvalidInputError(
                "price_range_relative is no range at a price of 0; give price_range, or "
                "price_range_minimum beside it",
                field="scan.price_range_relative",
                row=int(vanishes.argmax()),
            )
        return share * np.abs(underlying)

    def vanishes_at(self, underlying: Column) -> Flags:
        """Where a relative range, with no minimum, is a share of 0."""
        has_no_minimum = self.price_range_minimum is None
        has_share = self._column("price_range_relative") > 0
        return np.asarray((underlying == 0) & has_share & has_no_minimum)

    def vol_moves(self, vol: Column) -> Column:
        """One vol range, in the units of `vol`."""
        if self.vol_range is not None:
            return self._column("vol_range")
        return self._column("vol_range_relative") * vol

    def moves(self, price_range: Column, vol_range: Column) -> tuple[list[Move], list[Move]]:
        """The scenarios' moves; and those over which composite delta is weighted."""
        scenarios = self.scenarios()
        # Equal moves are the very same array, which lets a pricer share the work on them.
        price_multiples = {scenario.price_move for scenario in scenarios}
        vol_multiples = {scenario.vol_move for scenario in scenarios}
        price_shifts = {multiple: multiple * price_range for multiple in price_multiples}
        vol_shifts = {multiple: multiple * vol_range for multiple in vol_multiples}
        scenario_moves = [
            Move(price_shifts[scenario.price_move], vol_shifts[scenario.vol_move], self.lookahead)
            for scenario in scenarios
        ]
        delta_moves = [
            Move(price_shifts[multiple], 0.0, self.lookahead) for multiple in PRICE_MOVES
        ]
        return scenario_moves, delta_moves

    def warnings(self) -> list[ResultWarning]:
        warnings = []
        for name in self.ranges():
            if name in USUAL:
                warnings += unusual(name, self._column(name), USUAL[name])
        return warnings

    def _column(self, name: str) -> Floats:
        return columns.as_numbers(name, getattr(self, name))

    def scenarios(self) -> list[Scenario]:
        """The scenarios in the clearing houses' order."""
        return [*_scenarios(self.extreme_multiple, self.extreme_vol_move, self.extreme_cover)]


@functools.lru_cache(maxsize=16)
def _scenarios(multiple: float, vol_move: float, cover: float) -> tuple[Scenario, ...]:
    scenarios: list[Scenario] = []
    for price_move in PRICE_MOVES:
        for vol_direction in (1.0, -1.0):
            scenarios.append(Scenario(len(scenarios) + 1, price_move, vol_direction, weight=1.0))
    for direction in (1.0, -1.0):
        number = len(scenarios) + 1
        scenarios.append(Scenario(number, direction * multiple, float(vol_move), float(cover)))
    return tuple(scenarios)
