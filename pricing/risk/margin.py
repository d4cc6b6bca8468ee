"""A SPAN-style requirement for a book of options and futures, one commodity at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing import columns
from pricing.errors import InvalidInputError, within
from pricing.models.base import Model
from pricing.numerics.arrays import Floats
from pricing.options import Options
from pricing.risk.arrays import risk_arrays
from pricing.risk.scenarios import SCENARIO_COUNT, Scan
from pricing.status import Status


@dataclass(frozen=True, kw_only=True)
class OptionPositions:
    """`quantity` is in contracts, negative if short. `month` labels the underlying future."""

    model: Model
    options: Options
    vol: ArrayLike
    quantity: ArrayLike
    month: ArrayLike


@dataclass(frozen=True, kw_only=True)
class FuturePositions:
    forward: ArrayLike
    quantity: ArrayLike
    month: ArrayLike


@dataclass(frozen=True, kw_only=True)
class Commodity:
    """The two rates are in money: per spread between months, and per short option."""

    name: str
    contract_size: float
    scan: Scan
    options: OptionPositions | None = None
    futures: FuturePositions | None = None
    calendar_spread_rate: float = 0.0
    short_option_rate: float = 0.0

    def __post_init__(self) -> None:
        columns.require_parameter(
            "contract_size", self.contract_size, self.contract_size > 0, "above 0"
        )
        for name in ("calendar_spread_rate", "short_option_rate"):
            columns.require_parameter(
                name, getattr(self, name), getattr(self, name) >= 0, "0 or more"
            )


@dataclass(kw_only=True)
class CommodityMargin:
    name: str
    loss: Floats
    scan_risk: float
    worst_scenario: int
    """From 1 to 16; the first, in a tie."""
    calendar_charge: float
    short_option_minimum: float
    risk: float
    net_option_value: float
    requirement: float


@dataclass(kw_only=True)
class Margin:
    requirement: float
    commodities: list[CommodityMargin]


class _Exposure(NamedTuple):
    loss: Floats
    delta: Floats
    """In contracts, one value a position."""
    month: Floats
    value: float = 0.0
    short_options: float = 0.0


def _month_numbers(month: ArrayLike, known: dict[object, int]) -> Floats:
    labels = columns.as_array("month", month)
    listed = labels.reshape(-1).tolist()
    for label in dict.fromkeys(listed):
        known.setdefault(label, len(known))
    return np.fromiter(map(known.get, listed), np.float64, len(listed)).reshape(labels.shape)


def _options_exposure(
    held: OptionPositions, commodity: Commodity, months: dict[object, int]
) -> _Exposure:
    options, (vol, quantity, month, *_) = held.options.align(
        vol=held.vol,
        quantity=held.quantity,
        month=_month_numbers(held.month, months),
        **commodity.scan.ranges(),
    )
    columns.require_finite("quantity", quantity)
    size = commodity.contract_size
    arrays = risk_arrays(held.model, options, vol=vol, scan=commodity.scan, contract_size=size)
    if len(failed := np.flatnonzero(arrays.status_number)):
        status = Status(arrays.status_number[failed[0]])
        mend = (
            "; use bachelier or arcsinh, or a shift"
            if status == Status.OUTSIDE_MODEL_DOMAIN
            else ""
        )
        raise InvalidInputError(
            f"row {failed[0]} of options ({len(failed):,} in all) cannot be valued today and in "
            f"every scenario: {status.code}{mend}. A margin that omits a position is wrong",
            field="options",
            row=int(failed[0]),
        )
    value, short = size * float(quantity @ arrays.price), float(np.maximum(-quantity, 0.0).sum())
    return _Exposure(quantity @ arrays.loss, quantity * arrays.composite_delta, month, value, short)


def _futures_exposure(
    held: FuturePositions, commodity: Commodity, months: dict[object, int]
) -> _Exposure:
    scan = commodity.scan
    range_name, price_range = next(iter(scan.ranges().items()))
    given = {"forward": held.forward, "quantity": held.quantity, range_name: price_range}
    numbers = {name: columns.as_numbers(name, values) for name, values in given.items()}
    for name, values in numbers.items():
        columns.require_finite(name, values)
    if numbers[range_name].ndim and commodity.options is not None:
        raise InvalidInputError(
            f"{range_name} must be one value when there are both options and futures", field="scan"
        )
    numbers["month"] = _month_numbers(held.month, months)
    rows = columns.common_length(numbers)
    forward, quantity, size, month = (
        columns.spread(each, 1 if rows is None else rows) for each in numbers.values()
    )
    gain = commodity.contract_size * (
        quantity @ (size if scan.price_range is not None else size * np.abs(forward))
    )
    loss = np.array([0.0 - each.weight * each.price_move * gain for each in scan.scenarios()])
    return _Exposure(loss, quantity, month)


def _commodity_margin(commodity: Commodity) -> CommodityMargin:
    months: dict[object, int] = {}
    parts = []
    if commodity.options is not None:
        parts.append(_options_exposure(commodity.options, commodity, months))
    if commodity.futures is not None:
        parts.append(_futures_exposure(commodity.futures, commodity, months))
    loss, net_delta = np.zeros(SCENARIO_COUNT), np.zeros(len(months))
    for part in parts:
        loss += part.loss
        net_delta += np.bincount(part.month.astype(np.intp), part.delta, len(months))
    spreads = min(np.maximum(net_delta, 0.0).sum(), np.maximum(-net_delta, 0.0).sum())
    scan_risk, calendar = (
        max(0.0, float(loss.max())),
        commodity.calendar_spread_rate * float(spreads),
    )
    minimum = commodity.short_option_rate * sum(part.short_options for part in parts)
    risk, value = max(scan_risk + calendar, minimum), float(sum(part.value for part in parts))
    if not math.isfinite(np.abs(loss).sum() + calendar + minimum + risk + abs(value)):
        raise InvalidInputError("the margin overflows; use smaller units")
    return CommodityMargin(
        name=commodity.name,
        loss=loss,
        scan_risk=scan_risk,
        worst_scenario=int(loss.argmax()) + 1,
        calendar_charge=calendar,
        short_option_minimum=minimum,
        risk=risk,
        net_option_value=value,
        requirement=risk - value,
    )


@np.errstate(all="ignore")
def margin(commodities: Sequence[Commodity]) -> Margin:
    """Each commodity's risk less its options' value, and their sum. It is not an exchange's figure.

    A position that cannot be valued raises `InvalidInputError`.
    """
    results, names = [], set()
    for number, commodity in enumerate(commodities):
        with within(f"commodities[{number}]"):
            if commodity.name in names:
                raise InvalidInputError(
                    "its name is used twice; positions offset only within one entry", field="name"
                )
            names.add(commodity.name)
            results.append(_commodity_margin(commodity))
    total = float(sum(each.requirement for each in results))
    columns.require_parameter("the total requirement", total)
    return Margin(requirement=total, commodities=results)
