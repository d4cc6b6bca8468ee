"""A SPAN-style requirement for a book of options and futures, one commodity at a time.

A commodity's risk is its worst loss over the scan plus a charge for calendar spreads, less any
credit against other commodities; or the short option minimum if that is more.
Its requirement is that risk less the net value of its options.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, within
from pricing.core.options import Premium
from pricing.core.printing import Brief
from pricing.core.result_table import InputTable
from pricing.core.warnings import ResultWarning, merged
from pricing.numerics.arrays import Floats
from pricing.span.calendar import DEFAULT_SHARE, charge_on_deltas, gap_ranges
from pricing.span.credits import Credit, DeltaRisk, credits_by_commodity, price_risk
from pricing.span.positions import (
    Exposure,
    FuturePositions,
    Months,
    OptionPositions,
    PublishedPositions,
)
from pricing.span.scenarios import SCENARIO_COUNT, Scan

ShortOptionRule = Literal["sum", "larger_side"]
DELTA_ROUNDING = 1e-12
# The least risk of a short option, as a share of one contract's price range.
SHORT_OPTION_SHARE = 0.01
ISO_MONTH = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")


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
    `month_ranges` gives some months a price range other than the scan's.

    What is left out is worked out, and the result's `used` says what it came to. A 0 stays 0.

    >>> import pricing
    >>> scan = pricing.Scan(price_range=6, vol_range_relative=0.2)
    >>> pricing.Charges(name="CL", scan=scan, short_option_rate=50).short_option_rule
    'sum'
    """

    name: str
    scan: Scan | None = None
    calendar_spread_rate: float | None = None
    short_option_rate: float | None = None
    short_option_rule: ShortOptionRule = "sum"
    month_ranges: MonthRanges | None = None

    def __post_init__(self) -> None:
        for name in ("calendar_spread_rate", "short_option_rate"):
            rate = getattr(self, name)
            if rate is not None:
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
        if self.options or self.futures:
            if self.scan is None:
                raise InvalidInputError("scan is required with options or futures", field="scan")
            self.scan.require_ranges()
        is_discounted = self.options and (self.options.options.discount_factor != 1).any()
        if self.premium == "futures_style" and is_discounted:
            message = "a futures-style premium is not discounted, so give its options no rate"
            raise InvalidInputError(message, field="premium")
        if self.scan and self.options and self.futures:
            for name, values in self.scan.price_ranges().items():
                if len(columns.as_numbers(name, values)) != 1:
                    raise InvalidInputError(
                        f"{name} must be one value when there are both options and futures",
                        field="scan",
                    )


@dataclass(kw_only=True)
class UsedParameters(Brief):
    """The ranges and rates behind one commodity's margin. One that played no part is None."""

    month: list[str]
    """Those that hold risk: contracts' symbols in a book, and otherwise their labels."""
    price_range: Floats
    """Of each month, in price units. It is NaN for published options with no scan."""
    vol_range: float | None
    vol_range_relative: float | None
    short_option_rate: float | None
    calendar_spread_rate: float | None
    calendar_spread_share: float | None
    """With no rate: a one-month spread's range, as a share of the nearer month's."""
    defaults: list[str]
    """The names of those that were not given."""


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
    used: UsedParameters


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
        names = [name for name in CommodityMargin.__annotations__ if name not in ("loss", "used")]
        return {
            name: np.array([getattr(commodity, name) for commodity in self.commodities])
            for name in names
        }


@dataclass(frozen=True, kw_only=True)
class ScannedCommodity:
    """All that a commodity's margin follows from, whether it came as columns or as a book."""

    charges: Charges
    contract_size: float
    loss: Floats
    month: list[str]
    delta: Floats
    """In contracts, for each month."""
    price_range: Floats
    """In price units, for each month."""
    calendar_share: float
    calendar_charge: float
    """At that share. It counts only if the charges have no rate."""
    option_value: float
    short_calls: float
    short_puts: float
    default_ranges: Sequence[str] = ()
    """The names of the scan's ranges that were not given."""
    warnings: Sequence[ResultWarning] = ()

    @property
    def contract_range(self) -> float:
        """The largest price range of one contract, in money; NaN if none can be told."""
        if not self.month:
            return 0.0
        return self.contract_size * float(np.fmax.reduce(self.price_range))

    @property
    def short_options(self) -> float:
        sides = self.short_calls, self.short_puts
        return sum(sides) if self.charges.short_option_rule == "sum" else max(sides)

    def delta_risk(self) -> DeltaRisk:
        net_delta = float(self.delta.sum())
        # A hedged commodity's rounding is no delta, and must not earn it a credit.
        if abs(net_delta) <= DELTA_ROUNDING * np.abs(self.delta).sum():
            net_delta = 0.0
        return DeltaRisk(net_delta, price_risk(self.loss), self.contract_range)


def _calendar_spreads(delta: Floats) -> float:
    """The contracts of delta in months that are net long which offset months that are net short."""
    return float(min(np.maximum(delta, 0.0).sum(), np.maximum(-delta, 0.0).sum()))


def _default_calendar_charge(month: list[str], delta: Floats, contract_range: Floats) -> float:
    """Each array has a value for each month, and the ranges are in money."""
    if _calendar_spreads(delta) <= DELTA_ROUNDING * np.abs(delta).sum():
        return 0.0
    remedy = None
    if np.isnan(contract_range).any():
        remedy = "a scan with price_range"
    elif not all(map(ISO_MONTH.fullmatch, month)):
        remedy = "each month as 2027-02"
    if remedy:
        message = f"one month offsets another, so give calendar_spread_rate, or else {remedy}"
        raise InvalidInputError(message, field="calendar_spread_rate")
    month_number = np.array(month, "datetime64[M]").astype(np.float64)
    order = np.argsort(month_number)
    ranges = gap_ranges(month_number[order], contract_range[order], DEFAULT_SHARE)
    return charge_on_deltas(delta[order], ranges)


def _exposures(commodity: Commodity, months: Months) -> list[Exposure]:
    scan, size = commodity.scan, commodity.contract_size
    exposures = []
    for positions in (commodity.options, commodity.futures):
        if positions and scan:
            exposures.append(positions.exposure(scan, size, months))
    if commodity.published:
        with within("published"):
            exposures.append(commodity.published.exposure(size, months))
    return exposures


def _scanned(commodity: Commodity) -> ScannedCommodity:
    months = Months()
    exposures = _exposures(commodity, months)
    month = [str(label) for label in months.known]
    delta, price_range = np.zeros(len(month)), np.full(len(month), np.nan)
    for exposure in exposures:
        places = exposure.month.astype(np.intp)
        delta += np.bincount(places, exposure.delta, len(month))
        np.fmax.at(price_range, places, exposure.price_range)
    # A published option does not show its range, so it takes the scan's, or the other months'.
    stated_range = _largest(commodity.scan.price_range) if commodity.scan else None
    largest_range = np.fmax.reduce(price_range, initial=np.nan)
    price_range[np.isnan(price_range)] = largest_range if stated_range is None else stated_range
    charge = 0.0
    if commodity.calendar_spread_rate is None:
        charge = _default_calendar_charge(month, delta, commodity.contract_size * price_range)
    is_paid_for = commodity.premium == "up_front"
    return ScannedCommodity(
        charges=commodity,
        contract_size=commodity.contract_size,
        loss=sum((exposure.loss for exposure in exposures), np.zeros(SCENARIO_COUNT)),
        month=month,
        delta=delta,
        price_range=price_range,
        calendar_share=DEFAULT_SHARE,
        calendar_charge=charge,
        option_value=sum((exposure.value for exposure in exposures if is_paid_for), 0.0),
        short_calls=sum(exposure.short_calls for exposure in exposures),
        short_puts=sum(exposure.short_puts for exposure in exposures),
        warnings=merged(warning for exposure in exposures for warning in exposure.warnings),
    )


def _largest(scan_range: Any) -> float | None:
    if scan_range is None:
        return None
    return float(columns.as_numbers("scan", scan_range).max(initial=0.0))


def _short_option_rate(scanned: ScannedCommodity) -> float | None:
    if scanned.charges.short_option_rate is not None:
        return scanned.charges.short_option_rate
    if not math.isnan(scanned.contract_range):
        return SHORT_OPTION_SHARE * scanned.contract_range
    if scanned.short_options:
        message = "it is short options, so give short_option_rate, or else a scan with price_range"
        raise InvalidInputError(message, field="short_option_rate")
    return None


def _used(scanned: ScannedCommodity) -> UsedParameters:
    charges = scanned.charges
    scan = charges.scan or Scan()
    rate_names = "short_option_rate", "calendar_spread_rate"
    default_rates = [name for name in rate_names if getattr(charges, name) is None]
    has_calendar_rate = charges.calendar_spread_rate is not None
    return UsedParameters(
        month=scanned.month,
        price_range=scanned.price_range,
        vol_range=_largest(scan.vol_range),
        vol_range_relative=_largest(scan.vol_range_relative),
        short_option_rate=_short_option_rate(scanned),
        calendar_spread_rate=charges.calendar_spread_rate,
        calendar_spread_share=None if has_calendar_rate else scanned.calendar_share,
        defaults=[*scanned.default_ranges, *default_rates],
    )


def _commodity_margin(scanned: ScannedCommodity, credit: float) -> CommodityMargin:
    loss, option_value, used = scanned.loss, scanned.option_value, _used(scanned)
    scan_risk = max(0.0, float(loss.max()))
    calendar_charge = scanned.calendar_charge
    if used.calendar_spread_rate is not None:
        calendar_charge = used.calendar_spread_rate * _calendar_spreads(scanned.delta)
    minimum = (used.short_option_rate or 0.0) * scanned.short_options
    risk = max(scan_risk + calendar_charge - credit, minimum)
    if not math.isfinite(np.abs(loss).sum() + calendar_charge + minimum + risk + abs(option_value)):
        raise InvalidInputError("the margin overflows; use smaller units")
    return CommodityMargin(
        name=scanned.charges.name,
        loss=loss,
        scan_risk=scan_risk,
        worst_scenario=int(loss.argmax()) + 1,
        calendar_charge=calendar_charge,
        credit=credit,
        short_option_minimum=minimum,
        risk=risk,
        net_option_value=option_value,
        requirement=risk - option_value,
        used=used,
    )


def combined_margin(commodities: Sequence[ScannedCommodity], credits: Sequence[Credit]) -> Margin:
    risks = {scanned.charges.name: scanned.delta_risk() for scanned in commodities}
    credited = credits_by_commodity(credits, risks)
    margins = []
    warnings = []
    for number, scanned in enumerate(commodities):
        name = scanned.charges.name
        with within(f"commodities[{number}]"):
            margins.append(_commodity_margin(scanned, credited[name]))
        warnings += [warning.headed(name) for warning in scanned.warnings]
    total = float(sum(figures.requirement for figures in margins))
    columns.require_parameter("the total requirement", total)
    return Margin(requirement=total, commodities=margins, warnings=warnings)


def name_used_twice() -> InvalidInputError:
    message = "its name is used twice; positions offset only within one entry"
    return InvalidInputError(message, field="name")


@checked
@np.errstate(all="ignore")
def margin(commodities: Sequence[Commodity], *, credits: Sequence[Credit] = ()) -> Margin:
    """Each commodity's risk less its options' value, and their sum. It is not an exchange's figure.

    Positions offset only within one of the `commodities`, but for the `credits` between them, which
    are in order of priority. The result is in money. A rate that is left out follows from the scan.
    A position that cannot be valued raises `InvalidInputError`.

    >>> import pricing
    >>> long = pricing.FuturePositions(forward=-5, quantity=2, month="May")
    >>> scan = pricing.Scan(price_range=6, vol_range=0)
    >>> crude = pricing.Commodity(name="CL", contract_size=1000, scan=scan, futures=long)
    >>> pricing.margin([crude]).requirement
    12000.0
    """
    scanned: dict[str, ScannedCommodity] = {}
    for number, commodity in enumerate(commodities):
        with within(f"commodities[{number}]"):
            if commodity.name in scanned:
                raise name_used_twice()
            scanned[commodity.name] = _scanned(commodity)
    return combined_margin([*scanned.values()], credits)
