"""The tables of a book's value: by position, by future, by option contract and by commodity."""

from dataclasses import dataclass

import numpy as np

from pricing.book.valuation.positions import ResolvedPositions
from pricing.contracts.lookup import Labels
from pricing.core.result_table import ResultTable
from pricing.numerics.arrays import Floats


@dataclass(kw_only=True)
class PositionValues(ResultTable):
    """One row for each position. A figure that has no meaning is NaN."""

    id: Labels
    price: Floats
    """Of one unit, in price units."""
    value: Floats
    """In money, as are the vegas, theta and open profit."""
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


@dataclass(kw_only=True)
class CommodityGreeks(ResultTable):
    """In contracts of each future product, for all its months moving together."""

    name: Labels
    delta: Floats
    gamma: Floats


def by_contract(positions: ResolvedPositions, values: PositionValues) -> ContractValues:
    options = [held for held in positions.by_contract if not held.contract.product.is_future]

    def sums(column: Floats) -> Floats:
        return np.array([column[rows].sum() for _, rows in options], np.float64)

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
    )
