"""The terms of a column of symbols."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.status import RowResult, Status
from pricing.core.times import Moments, is_date, read_moments
from pricing.core.warnings import ResultWarning
from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.interruption import checkpoint

Labels = NDArray[np.object_]


@dataclass(kw_only=True)
class ContractTerms(RowResult):
    """The terms of each symbol, as `contract_terms` gives them. Dates and times are ISO text.

    `contract_size` is in units of the underlying, and `tick` in price units. An unknown symbol's
    row is None; so are a future's `exercise` and `premium`.

    >>> import pricing
    >>> terms = pricing.contract_terms(["LOG27", "XXG27"])
    >>> terms.exercise.tolist(), terms.status.tolist()
    (['american', None], ['ok', 'unknown_symbol'])
    """

    symbol: Labels
    """In the project's own spelling."""
    product: Labels
    month: Labels
    expiry_date: Labels
    expiry_time: Labels
    """In UTC."""
    underlying: Labels
    """A list of symbols in each row."""
    legs: Labels
    """In each row, a list of the futures whose prices it takes. An average has none."""
    weights: Labels
    """In each row, a list of what each leg's price is multiplied by."""
    contract_size: Floats
    tick: Floats
    exercise: Labels
    premium: Labels
    settlement: Labels


def distinct_contracts(
    symbol: ArrayLike, products: Products, today: datetime.date | None
) -> tuple[list[Contract | None], Indices]:
    """The distinct contracts, in order of their first rows; and each row's place among them.

    Two spellings of one contract share a place. All unknown symbols share that of None.
    """
    spellings = [str(spelling) for spelling in columns.as_array("symbol", symbol).tolist()]
    contracts: list[Contract | None] = []
    place_of_contract: dict[str | None, int] = {}
    place_of_spelling: dict[str, int] = {}
    for spelling in dict.fromkeys(spellings):
        checkpoint()
        contract = products.contract(spelling, today)
        name = contract.symbol if contract else None
        if name not in place_of_contract:
            place_of_contract[name] = len(contracts)
            contracts.append(contract)
        place_of_spelling[spelling] = place_of_contract[name]
    places = np.fromiter(map(place_of_spelling.get, spellings), np.intp, len(spellings))
    return contracts, places


def _row(contract: Contract) -> dict[str, Any]:
    product = contract.product
    found = {
        "symbol": contract.symbol,
        "product": product.code,
        "month": contract.month,
        "expiry_date": contract.expiry_date.isoformat(),
        "expiry_time": f"{contract.expiry_time:%Y-%m-%dT%H:%M:%SZ}",
        "underlying": list(contract.underlying),
        "legs": [leg.future for leg in contract.legs],
        "weights": [leg.weight for leg in contract.legs],
        "settlement": product.settlement,
        "contract_size": product.contract_size,
        "tick": product.tick,
    }
    styles = {"exercise": product.exercise, "premium": product.premium}
    return found if product.is_future else found | styles


def one_date(name: str, value: Moments | None) -> datetime.date | None:
    if value is None:
        return None
    day = read_moments(name, value)
    if day.size != 1 or not is_date(day):
        raise InvalidInputError(f"{name} must be one date", field=name)
    date = day.item()
    return date if isinstance(date, datetime.date) else None


def _has_one_digit_years(symbols: Labels, products: Products) -> bool:
    """Whether some of these unknown symbols would be known, given any valuation date."""
    contracts, _ = distinct_contracts(symbols, products, datetime.date(2020, 1, 1))
    return any(contracts)


@checked
def contract_terms(
    symbol: ArrayLike, *, valuation_date: Moments | None = None, products: Products | None = None
) -> ContractTerms:
    """The expiry, futures, size and style of listed contracts.

    `symbol` is one symbol or a column of them, such as LOG27. `valuation_date` places a one-digit
    year. `products` comes from `load_products`; by default they are the ones that ship.

    >>> import pricing
    >>> pricing.contract_terms("LOG27").expiry_time.tolist()
    ['2027-01-14T19:30:00Z']
    """
    today = one_date("valuation_date", valuation_date)
    products = products or standard_products()
    contracts, places = distinct_contracts(symbol, products, today)
    rows = [_row(contract) if contract else {} for contract in contracts]
    fields: dict[str, Any] = {}
    for name in ContractTerms.__annotations__:
        kind = float if name in ("contract_size", "tick") else object
        by_contract = np.fromiter((row.get(name) for row in rows), kind, len(rows))
        fields[name] = by_contract[places]
    # Every product has a tick, so only an unknown symbol's row lacks one.
    is_unknown = np.isnan(fields["tick"])
    terms = ContractTerms(**fields, status_number=is_unknown * np.uint8(Status.UNKNOWN_SYMBOL))
    unknown_symbols = columns.as_array("symbol", symbol)[is_unknown]
    if today is None and _has_one_digit_years(unknown_symbols, products):
        text = "A symbol with a one-digit year needs valuation_date."
        terms.warnings.append(ResultWarning("one_digit_year", text, "valuation_date"))
    return terms
