"""A book's value and greeks."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.book.positions import Positions
from pricing.book.valuation.greeks import GroupGreeks, UnitGreeks
from pricing.book.valuation.positions import ResolvedPositions, require_no_overflow
from pricing.book.valuation.valuation import Valuation, record_failures
from pricing.contracts.lookup import Labels
from pricing.contracts.products import Products
from pricing.core.arguments import checked
from pricing.core.printing import Brief
from pricing.core.result_table import ResultTable
from pricing.core.times import DAYS_PER_YEAR
from pricing.core.warnings import ResultWarning
from pricing.market.groups.base import LiveOptions
from pricing.market.market import Market
from pricing.market.scenarios import TODAY, TimeShift
from pricing.market.skew import ATM, POINTS, places_on_smile, point_weights
from pricing.numerics.arrays import Floats, Table
from pricing.vanilla.cost import PRICES_PER_ROW
from pricing.vanilla.dynamics import Dynamics
from pricing.vanilla.greeks import DESK_FACTORS, Units, require_units

ONE_DAY = (TimeShift(1 / DAYS_PER_YEAR),)


@dataclass(kw_only=True)
class PositionValues(ResultTable):
    """One row for each position. A figure that has no meaning is NaN."""

    id: Labels
    price: Floats
    """Of one unit, in price units."""
    fitted_price: Floats
    """Its price on the vols alone, from which its own vols and its greeks come."""
    value: Floats
    """In money, as are the basis, the vegas, theta and open profit."""
    basis: Floats
    """The part of its value by which its settlement differs from the vols."""
    delta: Floats
    """In the position's own contracts, against its own future, spread or average."""
    gamma: Floats
    vega: Floats
    """Per 0.01 of the position's own vol, in its model's units."""
    theta: Floats
    """Per calendar day, at this instant's rate."""
    decay: Floats
    """The profit if one calendar day passes and nothing moves."""
    black_delta: Floats
    """The delta at its own Black vol, as exchanges publish it."""
    relative_vega: Floats
    """For its vol rising by 1% of itself."""
    normal_vol: Floats
    black_vol: Floats
    normal_vega: Floats
    """Per 1.0 of normal vol."""
    black_vega: Floats
    """Per 0.01 of Black vol."""
    open_profit: Floats
    """Since its trade price."""


@dataclass(kw_only=True)
class FutureGreeks(ResultTable):
    """In contracts of each future, and gamma per price unit of that future alone."""

    symbol: Labels
    delta: Floats
    gamma: Floats
    black_delta: Floats
    commodity: Labels
    month: Labels
    price: Floats


@dataclass(kw_only=True)
class ContractValues(ResultTable):
    """The sums over each option contract's positions, in order of its first position."""

    symbol: Labels
    value: Floats
    theta: Floats
    decay: Floats
    relative_vega: Floats
    normal_vega: Floats
    black_vega: Floats
    product: Labels
    commodity: Labels
    expiry_date: Labels
    smile_vega: Table
    """Contracts by the five points of a smile: for the vol there rising by 1% of itself."""

    def columns(self) -> dict[str, NDArray[Any]]:
        """`smile_vega` becomes `vega_put_10` and so on."""
        columns = super().columns()
        by_point = zip(POINTS, columns.pop("smile_vega").T, strict=True)
        return columns | {f"vega_{point}": column for point, column in by_point}


@dataclass(kw_only=True)
class CommodityGreeks(ResultTable):
    """In contracts of each future product, for all its months moving together."""

    name: Labels
    delta: Floats
    gamma: Floats


@dataclass(kw_only=True)
class BookValue(Brief):
    """What `book_value` gives. The totals are money.

    `basis` is the part of `value` by which the settlements differ from the vols.
    `decay` is the profit if one calendar day passes and nothing moves, and `theta` is this
    instant's rate of it. `relative_vega` is for all vols rising by 1% of themselves.
    `open_profit` is since the trade prices, and NaN unless every position has one. The four
    tables, `positions`, `futures`, `contracts` and `commodities`, each have `columns()`.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> long = pricing.Positions(symbol="CLG27", quantity=2)
    >>> pricing.book_value(long, market).futures.delta
    array([2.])
    """

    value: float
    basis: float
    theta: float
    decay: float
    relative_vega: float
    open_profit: float
    positions: PositionValues
    futures: FutureGreeks
    contracts: ContractValues
    commodities: CommodityGreeks
    warnings: list[ResultWarning]


def _require_finite(valuation: Valuation, greeks: GroupGreeks) -> None:
    faults = valuation.new_faults()
    for group, own in greeks:
        record_failures(faults, group, TODAY, np.vstack(own), "in a greek")
    faults.raise_if_any()


def _by_position(valuation: Valuation, greeks: UnitGreeks) -> PositionValues:
    positions, price = valuation.positions, valuation.price
    units, quantity = positions.units, positions.quantity
    value, decay, vol = np.zeros((3, len(units)))
    for group, _ in greeks.by_group:
        rows = group.rows
        value[rows] = 0.0 if group.product.is_future else price[rows]
        today, tomorrow = group.prices([TODAY, ONE_DAY])
        decay[rows] = tomorrow - today
        vol[rows] = group.vol
    vega = DESK_FACTORS["vega"] * units * greeks.vega
    amounts = {
        "value": units * value,
        "delta": quantity * greeks.delta,
        "gamma": quantity * greeks.gamma,
        "vega": vega,
        "theta": DESK_FACTORS["theta"] * units * greeks.theta,
        "decay": units * decay,
        "relative_vega": vega * vol,
        "black_delta": quantity * greeks.black_delta,
        "normal_vega": units * greeks.normal_vega,
        "black_vega": DESK_FACTORS["vega"] * units * greeks.black_vega,
        "open_profit": units * (price - positions.trade_price),
    }
    return PositionValues(
        id=positions.id,
        price=price,
        fitted_price=valuation.fitted_price,
        basis=valuation.basis,
        normal_vol=greeks.normal_vol,
        black_vol=greeks.black_vol,
        # Adding 0, a short position that is worth nothing shows as 0 and not -0.
        **{name: amount + 0.0 for name, amount in amounts.items()},
    )


def _smile_vegas(valuation: Valuation, values: PositionValues) -> Table:
    """Positions by points. A wing's factor moves the normal vols near it, and the money's factor
    moves the whole vol but takes back what the wings' would."""
    by_point = np.zeros((len(values.id), len(POINTS)))
    for group in valuation.groups:
        if isinstance(group, LiveOptions):
            vol = np.nan_to_num(values.normal_vol[group.rows])
            forward, strike, expiry, _, _ = group.as_europeans().terms
            weights = point_weights(places_on_smile(forward, strike, expiry, vol))
            whole = DESK_FACTORS["vega"] * vol * values.normal_vega[group.rows]
            by_point[group.rows] = weights * whole[:, None]
    by_point[:, ATM] += values.relative_vega - by_point.sum(axis=1)
    return by_point


def _in_raw_units(desk: PositionValues) -> PositionValues:
    """The relative and normal vegas are defined by their own moves, and stay as they are."""
    return replace(
        desk,
        vega=desk.vega / DESK_FACTORS["vega"],
        black_vega=desk.black_vega / DESK_FACTORS["vega"],
        theta=desk.theta / DESK_FACTORS["theta"],
    )


def _by_future(valuation: Valuation, greeks: UnitGreeks) -> FutureGreeks:
    symbol, commodity, month = valuation.market.index.labels.copy()
    delta, gamma, black_delta = np.zeros((3, len(symbol)))
    for group, own in greeks.black_by_group:
        black_delta += valuation.by_future(group, own.deltas)
    for group, own in greeks.by_group:
        delta += valuation.by_future(group, own.deltas)
        gamma += valuation.by_future(group, own.gammas)
    return FutureGreeks(
        symbol=symbol,
        delta=delta,
        gamma=gamma,
        black_delta=black_delta,
        commodity=commodity,
        month=month,
        price=valuation.market.prices,
    )


def _by_contract(valuation: Valuation, values: PositionValues) -> ContractValues:
    positions = valuation.positions
    options = [held for held in positions.by_contract if not held.contract.product.is_future]

    def sums(column: Floats) -> Floats:
        return np.array([column[rows].sum(axis=0) for _, rows in options], np.float64)

    return ContractValues(
        symbol=np.array([contract.symbol for contract, _ in options], object),
        value=sums(values.value),
        theta=sums(values.theta),
        decay=sums(values.decay),
        relative_vega=sums(values.relative_vega),
        normal_vega=sums(values.normal_vega),
        black_vega=sums(values.black_vega),
        product=np.array([contract.product.code for contract, _ in options], object),
        commodity=np.array([contract.product.future for contract, _ in options], object),
        expiry_date=np.array([str(contract.expiry_date) for contract, _ in options], object),
        smile_vega=sums(_smile_vegas(valuation, values)).reshape(-1, len(POINTS)),
    )


def _by_commodity(
    valuation: Valuation, greeks: GroupGreeks, futures: FutureGreeks
) -> CommodityGreeks:
    market = valuation.market
    places_of = market.places_by_commodity
    gamma = dict.fromkeys(places_of, 0.0)
    for group, own in greeks:
        in_units = float(valuation.positions.units[group.rows] @ own.gamma)
        for name in set(group.commodities):
            # A calendar spread's legs cancel, so it has no gamma when all months move together.
            weight = group.weight_of(name)
            gamma[name] += in_units * weight**2 / market.products.terms[name].contract_size
    return CommodityGreeks(
        name=np.array([*places_of], object),
        delta=np.array([futures.delta[places].sum() for places in places_of.values()], np.float64),
        gamma=np.array([*gamma.values()], np.float64),
    )


def _open_profit(positions: ResolvedPositions, by_position: Floats) -> float:
    """NaN unless every position has a trade price, since a part would pass for the whole."""
    if not len(positions) or np.isnan(positions.trade_price).any():
        return math.nan
    total = float(by_position.sum())
    require_no_overflow(total)
    return total


def value_of(valuation: Valuation, dynamics: Dynamics, units: Units) -> BookValue:
    require_units(units)
    valuation.require_prices()
    greeks = UnitGreeks(valuation, dynamics)
    _require_finite(valuation, greeks.by_group)
    by_position = _by_position(valuation, greeks)
    if units == "raw":
        by_position = _in_raw_units(by_position)
    by_future = _by_future(valuation, greeks)
    by_commodity = _by_commodity(valuation, greeks.by_group, by_future)
    value = float(by_position.value.sum())
    basis = float(by_position.basis.sum())
    theta = float(by_position.theta.sum())
    decay = float(by_position.decay.sum())
    relative_vega = float(by_position.relative_vega.sum())
    require_no_overflow(value, basis, theta, decay, relative_vega)
    require_no_overflow(by_position.delta, by_position.gamma)
    require_no_overflow(by_future.delta, by_future.gamma, by_commodity.delta, by_commodity.gamma)
    return BookValue(
        value=value,
        basis=basis,
        theta=theta,
        decay=decay,
        relative_vega=relative_vega,
        open_profit=_open_profit(valuation.positions, by_position.open_profit),
        positions=by_position,
        futures=by_future,
        contracts=_by_contract(valuation, by_position),
        commodities=by_commodity,
        warnings=list(valuation.warnings),
    )


@checked
@np.errstate(all="ignore")
def book_value(
    positions: Positions,
    market: Market,
    *,
    dynamics: Dynamics = "model",
    units: Units = "desk",
    products: Products | None = None,
    max_work_seconds: float | None = None,
) -> BookValue:
    """The value of `positions` on a `market`, in money, with greeks on the futures that hedge them.

    An option is worth its settlement, if the market has that. A future's value is 0, since it is
    settled daily. `dynamics` says whose greeks are wanted: the "model"'s, or "black"'s or
    "normal"'s at the vol that gives each position its fitted price.
    With `units` of "raw", theta is per year, and `vega` and `black_vega` are per 1.0 of vol.
    `products` comes from `load_products`. With `max_work_seconds`, a book that is estimated to
    take longer is refused. So is one with a position that cannot be valued.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LC", model=pricing.Black(), vol=0.35)],
    ... )
    >>> calls = pricing.Positions(symbol="LCG27", quantity=10, is_call=True, strike=60)
    >>> round(pricing.book_value(calls, market).value)
    21559
    """
    valuation = Valuation.of(positions, market, products)
    valuation.require_affordable(max_work_seconds, PRICES_PER_ROW["greeks"])
    return value_of(valuation, dynamics, units)
