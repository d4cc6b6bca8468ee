"""A SPAN-style requirement for a book of options and futures, one commodity at a time.

A commodity's risk is its worst loss over the scan plus a charge for calendar spreads, less any
credit against other commodities; or the short option minimum if that is more.
Its requirement is that risk less the net value of its options.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.numerics.arrays import Floats
from pricing.risk.credits import Credit, DeltaRisk, credits_by_commodity, price_risk
from pricing.risk.positions import (
    Exposure,
    FuturePositions,
    Months,
    OptionPositions,
    PublishedPositions,
)
from pricing.risk.scenarios import SCENARIO_COUNT, Scan
from pricing.terms import columns
from pricing.terms.arguments import checked
from pricing.terms.errors import InvalidInputError, within
from pricing.terms.options import Premium
from pricing.terms.printing import Brief
from pricing.terms.result_table import InputTable
from pricing.terms.warnings import ResultWarning, merged

ShortOptionRule = Literal["sum", "larger_side"]
DELTA_ROUNDING = 1e-12
Charged = TypeVar("Charged", bound="Charges")


@dataclass(frozen=True, kw_only=True)
class MonthRanges(InputTable):
    """Futures that are scanned by a `price_range` of their own, in price units, by `symbol`.

    >>> import pricing
    >>> pricing.MonthRanges(symbol=["CLG27", "CLH27"], price_range=[7.5, 7.0]).price_range
    [7.5, 7.0]
    """

    symbol: ArrayLike
    price_range: ArrayLike


@checked
@dataclass(frozen=True, kw_only=True)
class Charges(Brief):
    """How the commodity of that `name` is margined, with `scan` giving its scenarios.

    `calendar_spread_rate` is money for each contract of delta that one month offsets in another.
    `short_option_rate` is the least risk, in money, for each short option. `short_option_rule`
    counts the "sum" of short calls and puts, or only the "larger_side". In `book_margin`,
    `month_ranges` gives some futures a price range other than the scan's.

    >>> import pricing
    >>> scan = pricing.Scan(price_range=6, vol_range_relative=0.2)
    >>> pricing.Charges(name="CL", scan=scan, short_option_rate=50).short_option_rule
    'sum'
    """

    name: str
    scan: Scan | None = None
    calendar_spread_rate: float = 0.0
    short_option_rate: float = 0.0
    short_option_rule: ShortOptionRule = "sum"
    month_ranges: MonthRanges | None = None

    def __post_init__(self) -> None:
        for name in ("calendar_spread_rate", "short_option_rate"):
            rate = getattr(self, name)
            columns.require_parameter(name, rate, rate >= 0, "0 or more")
        columns.require_choice(
            "short_option_rule", self.short_option_rule, get_args(ShortOptionRule)
        )


@checked
@dataclass(frozen=True, kw_only=True)
class Commodity(Charges):
    """Positions that offset one another, and their charges.

    It has the fields of `Charges`, and any of `options`, `futures` and `published` positions.
    `contract_size` is in units of the underlying. `scan` may be left out if all positions are
    `published`. A `premium` that is "futures_style" is settled daily, and has no net option
    value.

    >>> import pricing
    >>> long = pricing.FuturePositions(forward=-5, quantity=2, month="May")
    >>> scan = pricing.Scan(price_range=6, vol_range=0)
    >>> crude = pricing.Commodity(name="CL", contract_size=1000, scan=scan, futures=long)
    >>> pricing.margin([crude]).commodities[0].scan_risk
    12000.0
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
        if self.month_ranges is not None:
            raise InvalidInputError("month_ranges is for book_margin only", field="month_ranges")
        columns.require_choice("premium", self.premium, get_args(Premium))
        if self.scan is None and (self.options or self.futures):
            raise InvalidInputError("scan is required with options or futures", field="scan")
        if self.scan and self.options and self.futures:
            for name, values in self.scan.price_ranges().items():
                if len(columns.as_numbers(name, values)) != 1:
                    raise InvalidInputError(
                        f"{name} must be one value when there are both options and futures",
                        field="scan",
                    )


@dataclass(kw_only=True)
class CommodityMargin(Brief):
    """One commodity's figures, in money. `loss` has one value a scenario."""

    name: str
    loss: Floats
    scan_risk: float
    worst_scenario: int
    """From 1 to 16; the first, in a tie."""
    calendar_charge: float
    credit: float = 0.0
    short_option_minimum: float
    risk: float
    net_option_value: float
    requirement: float


@dataclass(kw_only=True)
class Margin(Brief):
    """The total `requirement`, in money, and the figures of each of the `commodities`.

    >>> import pricing
    >>> long = pricing.FuturePositions(forward=-5, quantity=2, month="May")
    >>> scan = pricing.Scan(price_range=6, vol_range=0)
    >>> crude = pricing.Commodity(name="CL", contract_size=1000, scan=scan, futures=long)
    >>> pricing.margin([crude]).columns()["worst_scenario"]
    array([13])
    """

    requirement: float
    commodities: list[CommodityMargin]
    warnings: list[ResultWarning] = field(default_factory=list)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The figures by commodity, as arrays that pandas and polars take."""
        names = [name for name in CommodityMargin.__annotations__ if name != "loss"]
        return {
            name: np.array([getattr(commodity, name) for commodity in self.commodities])
            for name in names
        }


def _exposures(commodity: Commodity) -> list[Exposure]:
    months = Months()
    exposures = []
    for positions in (commodity.options, commodity.futures):
        if positions and commodity.scan:
            exposures.append(positions.exposure(commodity.scan, commodity.contract_size, months))
    if commodity.published:
        with within("published"):
            exposures.append(commodity.published.exposure(commodity.contract_size, months))
    if exposures:
        # The commodity's own warnings follow those of its positions.
        exposures[-1].warnings.extend(_warnings(commodity))
    if commodity.premium == "futures_style":
        return [exposure._replace(value=0.0) for exposure in exposures]
    return exposures


def _warnings(commodity: Commodity) -> list[ResultWarning]:
    warnings = []
    published = commodity.published
    if published and published.is_call is None and commodity.short_option_rate:
        text = "published has no option_type, so none of it counts as a short option."
        warnings.append(ResultWarning("no_published_type", text, "published.option_type"))
    if commodity.premium == "futures_style" and commodity.options:
        discount_factor = commodity.options.options.discount_factor
        if (discount_factor != 1).any():
            text = "A futures-style premium is not discounted, but these options are."
            warnings.append(ResultWarning("discounted_futures_style", text, "premium"))
    return warnings


def _calendar_spreads(exposures: list[Exposure]) -> float:
    """The contracts of delta in months that are net long which offset months that are net short."""
    last_month = max((exposure.month.max(initial=0) for exposure in exposures), default=0)
    net_delta = np.zeros(int(last_month) + 1)
    for exposure in exposures:
        net_delta += np.bincount(exposure.month.astype(np.intp), exposure.delta, len(net_delta))
    long_delta = np.maximum(net_delta, 0.0).sum()
    short_delta = np.maximum(-net_delta, 0.0).sum()
    return float(min(long_delta, short_delta))


def _short_options(exposures: list[Exposure], rule: ShortOptionRule) -> float:
    calls = sum(exposure.short_calls for exposure in exposures)
    puts = sum(exposure.short_puts for exposure in exposures)
    return calls + puts if rule == "sum" else max(calls, puts)


def _total_loss(exposures: list[Exposure]) -> Floats:
    return sum((exposure.loss for exposure in exposures), np.zeros(SCENARIO_COUNT))


def _delta_risk(exposures: list[Exposure]) -> DeltaRisk:
    deltas = np.concatenate([np.zeros(0), *(exposure.delta for exposure in exposures)])
    net_delta = float(deltas.sum())
    # A hedged commodity's rounding is no delta, and must not earn it a credit.
    if abs(net_delta) <= DELTA_ROUNDING * np.abs(deltas).sum():
        net_delta = 0.0
    return DeltaRisk(net_delta, price_risk(_total_loss(exposures)))


def _commodity_margin(
    charges: Charges, exposures: list[Exposure], credit: float
) -> CommodityMargin:
    loss = _total_loss(exposures)
    scan_risk = max(0.0, float(loss.max()))
    calendar_charge = charges.calendar_spread_rate * _calendar_spreads(exposures)
    minimum = charges.short_option_rate * _short_options(exposures, charges.short_option_rule)
    risk = max(scan_risk + calendar_charge - credit, minimum)
    option_value = float(sum(exposure.value for exposure in exposures))
    if not math.isfinite(np.abs(loss).sum() + calendar_charge + minimum + risk + abs(option_value)):
        raise InvalidInputError("the margin overflows; use smaller units")
    return CommodityMargin(
        name=charges.name,
        loss=loss,
        scan_risk=scan_risk,
        worst_scenario=int(loss.argmax()) + 1,
        calendar_charge=calendar_charge,
        credit=credit,
        short_option_minimum=minimum,
        risk=risk,
        net_option_value=option_value,
        requirement=risk - option_value,
    )


def combined_margin(
    commodities: Sequence[Charged],
    exposures_of: Callable[[Charged], list[Exposure]],
    credits: Sequence[Credit] = (),
) -> Margin:
    """The margin of several commodities, given a function that finds each one's exposures."""
    exposures: dict[str, list[Exposure]] = {}
    for number, commodity in enumerate(commodities):
        with within(f"commodities[{number}]"):
            if commodity.name in exposures:
                raise InvalidInputError(
                    "its name is used twice; positions offset only within one entry", field="name"
                )
            exposures[commodity.name] = exposures_of(commodity)
    credited = credits_by_commodity(
        credits, {name: _delta_risk(own) for name, own in exposures.items()}
    )
    margins = []
    warnings = []
    for number, commodity in enumerate(commodities):
        own = exposures[commodity.name]
        with within(f"commodities[{number}]"):
            margins.append(_commodity_margin(commodity, own, credited[commodity.name]))
        own_warnings = merged(warning for exposure in own for warning in exposure.warnings)
        warnings += [warning.headed(commodity.name) for warning in own_warnings]
    total = float(sum(figures.requirement for figures in margins))
    columns.require_parameter("the total requirement", total)
    return Margin(requirement=total, commodities=margins, warnings=warnings)


@checked
@np.errstate(all="ignore")
def margin(commodities: Sequence[Commodity], *, credits: Sequence[Credit] = ()) -> Margin:
    """Each commodity's risk less its options' value, and their sum. It is not an exchange's figure.

    Positions offset only within one of the `commodities`, but for the `credits` between them, which
    are in order of priority. The result is in money. A position that cannot
    be valued raises `InvalidInputError`.

    >>> import pricing
    >>> long = pricing.FuturePositions(forward=-5, quantity=2, month="May")
    >>> scan = pricing.Scan(price_range=6, vol_range=0)
    >>> crude = pricing.Commodity(name="CL", contract_size=1000, scan=scan, futures=long)
    >>> pricing.margin([crude]).requirement
    12000.0
    """
    return combined_margin(commodities, _exposures, credits)
