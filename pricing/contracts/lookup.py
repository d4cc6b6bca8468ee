"""The terms of a column of symbols."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.contracts.loading import standard_products
from pricing.contracts.products import Contract, Products
from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.interruption import checkpoint
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.status import RowResult, Status
from pricing.terms.times import Moments, is_date, read_moments

Labels = NDArray[np.object_]


@dataclass(kw_only=True)
class ContractTerms(RowResult):
    """An unknown symbol's row is None; so are a future's exercise and premium."""

    product: Labels
    month: Labels
    expiry_date: Labels
    expiry_time: Labels
    """In UTC."""
    underlying: Labels
    """A list of symbols in each row."""
    contract_size: Floats
    tick: Floats
    exercise: Labels
    premium: Labels


def distinct_contracts(
    symbol: ArrayLike, products: Products, today: datetime.date | None
) -> tuple[list[Contract | None], Indices]:
    """The contract of each distinct symbol, and each row's place among those."""
    places: dict[str, int] = {}
    listed = np.atleast_1d(columns.as_array("symbol", symbol)).tolist()
    rows = np.array([places.setdefault(str(each), len(places)) for each in listed], np.intp)
    found = []
    for each in places:
        checkpoint()
        found.append(products.contract(each, today))
    return found, rows


def _row(contract: Contract) -> dict[str, Any]:
    product = contract.product
    found = {
        "product": product.code,
        "month": contract.month,
        "expiry_date": contract.expiry_date.isoformat(),
        "expiry_time": f"{contract.expiry_time:%Y-%m-%dT%H:%M:%SZ}",
        "underlying": list(contract.underlying),
        "contract_size": product.contract_size,
        "tick": product.tick,
    }
    styles = {"exercise": product.exercise, "premium": product.premium}
    return found if product.kind == "future" else found | styles


def contract_terms(
    symbol: ArrayLike, *, valuation_date: Moments | None = None, products: Products | None = None
) -> ContractTerms:
    """The terms of symbols such as LOG27. `valuation_date` places a one-digit year."""
    today: Any = None
    if valuation_date is not None:
        if (day := read_moments("valuation_date", valuation_date)).size != 1 or not is_date(day):
            raise InvalidInputError("valuation_date must be one date", field="valuation_date")
        today = day.item() if isinstance(day.item(), datetime.date) else None
    products = products or standard_products()
    contracts, places = distinct_contracts(symbol, products, today)
    rows = [_row(each) if each else {} for each in contracts]
    found: dict[str, Any] = {
        name: np.fromiter((row.get(name) for row in rows), kind, len(rows))[places]
        for name in ContractTerms.__annotations__
        for kind in [float if name in ("contract_size", "tick") else object]
    }
    unknown = np.isnan(found["tick"])
    result = ContractTerms(**found, status_number=unknown * np.uint8(Status.UNKNOWN_SYMBOL))
    if today is None and unknown.any():
        placed, _ = distinct_contracts(symbol, products, datetime.date(2020, 1, 1))
        if placed.count(None) < contracts.count(None):
            result.warnings.append("A symbol with a one-digit year needs valuation_date.")
    return result
