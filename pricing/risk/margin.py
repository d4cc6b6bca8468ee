"""A SPAN-style requirement for a book of options and futures, one commodity at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from pricing.numerics.arrays import Floats
from pricing.risk.positions import (
    Exposure,
    FuturePositions,
    Months,
    OptionPositions,
    PublishedPositions,
)
from pricing.risk.scenarios import SCENARIO_COUNT, Scan
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError, within
from pricing.terms.options import Premium
from pricing.terms.warnings import ResultWarning, merged

ShortOptionRule = Literal["sum", "larger_side"]
Charged = TypeVar("Charged", bound="Charges")


@dataclass(frozen=True, kw_only=True)
class Charges:
    """How a commodity is margined. The rates are money, per calendar spread and short option."""

    name: str
    scan: Scan | None = None
    calendar_spread_rate: float = 0.0
    short_option_rate: float = 0.0
    short_option_rule: ShortOptionRule = "sum"

    def __post_init__(self) -> None:
        for name in ("calendar_spread_rate", "short_option_rate"):
            columns.require_parameter(
                name, getattr(self, name), getattr(self, name) >= 0, "0 or more"
            )
        columns.require_choice(
            "short_option_rule", self.short_option_rule, get_args(ShortOptionRule)
        )


@dataclass(frozen=True, kw_only=True)
class Commodity(Charges):
    """Positions that offset one another, and their charges.

    `scan` may be left out if all positions are `published`. A `premium` that is "futures_style" is
    settled daily, so it has no net option value.
    """

    contract_size: float
    options: OptionPositions | None = None
    futures: FuturePositions | None = None
    published: PublishedPositions | None = None
    premium: Premium = "up_front"

    def __post_init__(self) -> None:
        columns.require_parameter(
            "contract_size", self.contract_size, self.contract_size > 0, "above 0"
        )
        super().__post_init__()
        columns.require_choice("premium", self.premium, get_args(Premium))
        if self.scan is None and (self.options or self.futures):
            raise InvalidInputError("scan is required with options or futures", field="scan")
        if self.scan and self.options and self.futures:
            for name, values in self.scan.ranges().items():
                if name.startswith("price") and len(columns.as_numbers(name, values)) != 1:
                    raise InvalidInputError(
                        f"{name} must be one value when there are both options and futures",
                        field="scan",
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
    warnings: list[ResultWarning] = field(default_factory=list)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The figures by commodity, as arrays that pandas and polars take."""
        names = [name for name in CommodityMargin.__annotations__ if name != "loss"]
        return {
            name: np.array([getattr(each, name) for each in self.commodities]) for name in names
        }


def _exposures(commodity: Commodity) -> list[Exposure]:
    months, size = Months(), commodity.contract_size
    parts = [
        held.exposure(commodity.scan, size, months)
        for held in (commodity.options, commodity.futures)
        if held and commodity.scan
    ]
    if commodity.published:
        with within("published"):
            parts.append(commodity.published.exposure(size, months))
    for part in parts[-1:]:
        part.warnings.extend(_warnings(commodity))
    return (
        parts if commodity.premium == "up_front" else [part._replace(value=0.0) for part in parts]
    )


def _warnings(commodity: Commodity) -> list[ResultWarning]:
    found = []
    published, held = commodity.published, commodity.options
    if published and published.is_call is None and commodity.short_option_rate:
        text = "published has no option_type, so none of it counts as a short option."
        found.append(ResultWarning("no_published_type", text, "published.option_type"))
    if commodity.premium == "futures_style" and held and (held.options.discount_factor != 1).any():
        text = "A futures-style premium is not discounted, but these options are."
        found.append(ResultWarning("discounted_futures_style", text, "premium"))
    return found


def _commodity_margin(commodity: Charges, parts: list[Exposure]) -> CommodityMargin:
    months = 1 + int(max((part.month.max(initial=0) for part in parts), default=0))
    loss, net_delta = np.zeros(SCENARIO_COUNT), np.zeros(months)
    for part in parts:
        loss += part.loss
        net_delta += np.bincount(part.month.astype(np.intp), part.delta, months)
    spreads = min(np.maximum(net_delta, 0.0).sum(), np.maximum(-net_delta, 0.0).sum())
    scan_risk, calendar = (
        max(0.0, float(loss.max())),
        commodity.calendar_spread_rate * float(spreads),
    )
    sides = sum(part.short_calls for part in parts), sum(part.short_puts for part in parts)
    shorts = sum(sides) if commodity.short_option_rule == "sum" else max(sides)
    minimum = commodity.short_option_rate * shorts
    risk = max(scan_risk + calendar, minimum)
    value = float(sum(part.value for part in parts))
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


def combined_margin(
    commodities: Sequence[Charged], exposures: Callable[[Charged], list[Exposure]]
) -> Margin:
    results, names, warnings = [], set(), []
    for number, commodity in enumerate(commodities):
        with within(f"commodities[{number}]"):
            if commodity.name in names:
                raise InvalidInputError(
                    "its name is used twice; positions offset only within one entry", field="name"
                )
            names.add(commodity.name)
            parts = exposures(commodity)
            results.append(_commodity_margin(commodity, parts))
            found = merged(warning for part in parts for warning in part.warnings)
            warnings += [warning.headed(commodity.name) for warning in found]
    total = float(sum(each.requirement for each in results))
    columns.require_parameter("the total requirement", total)
    return Margin(requirement=total, commodities=results, warnings=warnings)


@np.errstate(all="ignore")
def margin(commodities: Sequence[Commodity]) -> Margin:
    """Each commodity's risk less its options' value, and their sum. It is not an exchange's figure.

    A position that cannot be valued raises `InvalidInputError`.
    """
    return combined_margin(commodities, _exposures)
