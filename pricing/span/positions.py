"""The three kinds of position that a margin takes, and what each brings to it.

Options are valued by a model, futures move with the price, and published positions come with an
exchange's own risk arrays. Each kind reduces its rows to an `Exposure`, which the margin adds up.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import columns
from pricing.core.arguments import checked, refusal
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.printing import Brief
from pricing.core.result_table import InputTable
from pricing.core.status import Status
from pricing.core.warnings import ResultWarning
from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats
from pricing.span.arrays import RiskArrays, risk_arrays
from pricing.span.scenarios import (
    EXTREME_DOWN,
    EXTREME_UP,
    RANGE_DOWN,
    RANGE_UP,
    SCENARIO_COUNT,
    VOL_ALONE,
    Scan,
)
from pricing.vanilla.prices import Vols, with_vols


class Exposure(NamedTuple):
    """What some positions in one commodity bring to its margin."""

    loss: Floats
    """By scenario, in money."""
    delta: Floats
    """In contracts, one value a position."""
    month: Floats
    """The number of each position's month."""
    price_range: Floats
    """That each position is scanned with, in price units; NaN where it cannot be told."""
    value: float
    """Net option value, in money."""
    short_calls: float
    short_puts: float
    warnings: list[ResultWarning]


class Months:
    """Numbers the month labels of one commodity."""

    def __init__(self) -> None:
        self.known: dict[object, int] = {}

    def numbers(self, month: ArrayLike) -> Floats:
        labels = columns.as_array("month", month)
        flat_labels = labels.reshape(-1).tolist()
        try:
            distinct_labels = dict.fromkeys(flat_labels)
        except TypeError:
            raise refusal("month", month, "labels, such as text or numbers") from None
        for label in distinct_labels:
            self.known.setdefault(label, len(self.known))
        numbers = np.fromiter(map(self.known.get, flat_labels), np.float64, len(flat_labels))
        return numbers.reshape(labels.shape)


def _has_repeats(values: Floats) -> bool:
    return bool((np.diff(np.sort(values)) == 0).any())


def net_shorts(quantity: Floats, is_call: Flags, *terms: Floats) -> tuple[float, float]:
    """The short calls and the short puts that remain once rows with equal terms are netted."""
    # Most books hold each option once, which one sort of the first term can show.
    if (quantity > 0).any() and _has_repeats(terms[0]):
        option = columns.number_distinct_rows(is_call, *terms)
        quantity = np.asarray(np.bincount(option, quantity), np.float64)
        is_call = np.bincount(option, is_call) > 0
    short = np.maximum(-quantity, 0.0)
    return float(short @ is_call), float(short @ ~is_call)


def _finite_columns(**given: ArrayLike) -> dict[str, Floats]:
    """The given columns by name, checked and brought to one length."""
    numbers = {name: columns.as_numbers(name, values) for name, values in given.items()}
    for name, values in numbers.items():
        columns.require_finite(name, values)
    length = columns.common_length(numbers)
    return {name: columns.spread(values, length) for name, values in numbers.items()}


def _require_all_valued(arrays: RiskArrays) -> None:
    failed_rows = np.flatnonzero(arrays.status_number)
    if not len(failed_rows):
        return
    first = int(failed_rows[0])
    status = Status(arrays.status_number[first])
    advice = ""
    if status == Status.OUTSIDE_MODEL_DOMAIN:
        advice = "; use bachelier or arcsinh, or a shift"
    raise InvalidInputError(
        f"row {first} of options ({len(failed_rows):,} in all) cannot be valued today and "
        f"in every scenario: {status.code}{advice}. A margin that omits a position is wrong",
        field="options",
        row=first,
    )


@checked
@dataclass(frozen=True, kw_only=True)
class OptionPositions(Brief):
    """Positions in `options`, which `model` values at `vol`, in its own units.

    `quantity` is in contracts, negative if short. `month` labels the underlying future. `price`
    holds settlement prices, for net option value; if it is left out, the model's are used.

    >>> import pricing
    >>> put = pricing.Options(forward=0, strike=0, expiry=1, is_call=False)
    >>> short = pricing.OptionPositions(
    ...     model=pricing.Bachelier(), options=put, vol=20, quantity=-1, month="May", price=8
    ... )
    >>> scan = pricing.Scan(price_range=6, vol_range=2)
    >>> crude = pricing.Commodity(name="CL", contract_size=1000, scan=scan, options=short)
    >>> pricing.margin([crude]).commodities[0].net_option_value
    -8000.0
    """

    model: Model
    options: Options
    vol: Vols = ...
    quantity: ArrayLike
    month: ArrayLike
    price: ArrayLike | None = None

    def exposure(self, scan: Scan, size: float, months: Months) -> Exposure:
        options, (vol,) = with_vols(self.model, self.options, self.vol, False)
        options, (vol, quantity, month, price, *_) = options.align(
            vol=vol,
            quantity=self.quantity,
            month=months.numbers(self.month),
            price=0.0 if self.price is None else self.price,
            **scan.ranges(),
        )
        columns.require_finite("quantity", quantity)
        columns.require_finite("price", price)
        columns.require_not_negative("price", price)
        arrays = risk_arrays(self.model, options, vol=vol, scan=scan, contract_size=size)
        _require_all_valued(arrays)
        if self.price is None:
            price = arrays.price
        underlying = options.given[options.underlying_name]
        short_calls, short_puts = net_shorts(
            quantity, options.is_call, options.strike, options.expiry, month
        )
        return Exposure(
            loss=quantity @ arrays.loss,
            delta=quantity * arrays.composite_delta,
            month=month,
            price_range=columns.spread(scan.price_moves(underlying), len(month)),
            value=size * float(quantity @ price),
            short_calls=short_calls,
            short_puts=short_puts,
            warnings=arrays.warnings,
        )


@dataclass(frozen=True, kw_only=True)
class FuturePositions(InputTable):
    """Positions in futures. `forward` is each one's price, and `month` is its label.

    `quantity` is in contracts, negative if short.

    >>> import pricing
    >>> spread = pricing.FuturePositions(forward=[-5, 20], quantity=[1, -1], month=["May", "June"])
    >>> scan = pricing.Scan(price_range=6, vol_range=0)
    >>> crude = pricing.Commodity(
    ...     name="CL", contract_size=1000, scan=scan, futures=spread, calendar_spread_rate=400
    ... )
    >>> pricing.margin([crude]).requirement
    400.0
    """

    forward: ArrayLike
    quantity: ArrayLike
    month: ArrayLike

    def exposure(self, scan: Scan, size: float, months: Months) -> Exposure:
        checked = _finite_columns(
            forward=self.forward,
            quantity=self.quantity,
            **scan.price_ranges(),
            month=months.numbers(self.month),
        )
        forward, quantity = checked["forward"], checked["quantity"]
        price_range = columns.spread(scan.price_moves(forward), len(forward))
        gain_per_range = size * np.sum(quantity * price_range)
        gains = [
            scenario.weight * scenario.price_move * gain_per_range for scenario in scan.scenarios()
        ]
        return Exposure(
            # Subtracting from 0 gives no negative zeros.
            loss=0.0 - np.array(gains),
            delta=quantity,
            month=checked["month"],
            price_range=price_range,
            value=0.0,
            short_calls=0.0,
            short_puts=0.0,
            warnings=scan.warnings(),
        )


@checked
@dataclass(frozen=True, kw_only=True)
class PublishedPositions(Brief):
    """Positions with an exchange's arrays: `loss` is rows by 16, in money for one long contract.

    `quantity` is in contracts, negative if short, and `month` labels the underlying future.
    `composite_delta` is in futures for one contract. `is_call` is null for a future; left out, it
    is told from the arrays. `price`, in price units, counts toward net option value.

    >>> import pricing
    >>> made_up_loss = [[100.0] * 8 + [-100.0] * 8]
    >>> long = pricing.PublishedPositions(
    ...     loss=made_up_loss, quantity=3, month="May", composite_delta=0.5
    ... )
    >>> crude = pricing.Commodity(name="CL", contract_size=1000, published=long)
    >>> pricing.margin([crude]).requirement
    300.0
    """

    loss: ArrayLike
    quantity: ArrayLike
    month: ArrayLike
    composite_delta: ArrayLike
    price: ArrayLike | None = None
    is_call: ArrayLike | None = None

    def _table(self) -> Floats:
        loss = columns.as_numbers("loss", self.loss, grid=True)
        if loss.size and (loss.ndim != 2 or loss.shape[1] != SCENARIO_COUNT):
            raise InvalidInputError("loss must hold 16 values for each row", field="loss")
        if not np.isfinite(loss).all():
            raise InvalidInputError("loss must hold finite numbers", field="loss")
        return loss.reshape(-1, SCENARIO_COUNT)

    def exposure(self, size: float, months: Months) -> Exposure:
        loss = self._table()
        is_call, has_no_type = columns.as_flags("is_call", self.is_call)
        price = columns.as_numbers("price", 0.0 if self.price is None else self.price)
        is_future = np.array([False])
        if self.is_call is not None and has_no_type is not None:
            is_future = has_no_type
        columns.common_shape({"option_type": is_call, "price": price})
        checked = _finite_columns(
            quantity=self.quantity,
            composite_delta=self.composite_delta,
            price=np.where(is_future, 0.0, price),
            # The table's row numbers stand in for it, so that one array can serve every position.
            loss=np.arange(len(loss)),
            month=months.numbers(self.month),
            # A call is 1, a put is 0, and a future is -1.
            option_type=np.where(is_future, -1.0, is_call),
        )
        quantity, month, delta = checked["quantity"], checked["month"], checked["composite_delta"]
        columns.require_not_negative("price", checked["price"])
        loss = loss[checked["loss"].astype(np.intp)]
        # A future loses nothing where only the vol moves, and its gain mirrors its loss.
        price_range = loss[:, RANGE_DOWN] / (size * delta)
        is_mirrored = loss[:, RANGE_DOWN] == -loss[:, RANGE_UP]
        is_linear = is_mirrored & (price_range > 0) & ~loss[:, VOL_ALONE].any(axis=1)
        if self.is_call is None:
            is_option = ~is_linear
            is_call = np.where(delta == 0, loss[:, EXTREME_UP] < loss[:, EXTREME_DOWN], delta > 0)
        else:
            is_option, is_call = checked["option_type"] >= 0, checked["option_type"] > 0
            if self.price is None and is_option.any():
                message = "its options need a price, for their net option value; 0 leaves that out"
                raise InvalidInputError(message, field="price")
        # An array stands for its option: there are no other terms to tell two apart.
        short_calls, short_puts = net_shorts(
            quantity[is_option], is_call[is_option], *loss[is_option].T, month[is_option]
        )
        return Exposure(
            loss=quantity @ loss,
            delta=quantity * delta,
            month=month,
            price_range=np.where(is_linear, price_range, np.nan),
            value=size * float(quantity @ checked["price"]),
            short_calls=short_calls,
            short_puts=short_puts,
            warnings=[],
        )
