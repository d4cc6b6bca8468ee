"""Which futures a market has, and their prices. From tick to tick, only the prices change."""

import datetime
from dataclasses import dataclass

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.lookup import Labels, distinct_contracts
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.errors import InvalidInputError, shorten
from pricing.core.recent import Recent, contents
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.market import Futures
from pricing.numerics.arrays import Flags, Floats, Indices


@dataclass(frozen=True, kw_only=True)
class FuturesIndex:
    """The futures that have prices of their own: CLG27, for both CLG27 and MCLG27."""

    futures: tuple[Contract, ...]
    places: dict[str, int]
    """Each one's place in those, by symbol."""
    places_by_commodity: dict[str, list[int]]
    """The places of each product's futures, such as CL's, by rising month."""
    contract_sizes: Floats
    labels: Labels
    """Their symbols, commodities and months, as three columns."""
    quoted: tuple[Contract, ...]
    """The contract of each row that was given."""
    place_of_row: Indices
    is_own_price: Flags
    """Whether each row is the future itself, and not one that takes its price."""

    def prices(self, quoted_prices: Floats) -> Floats:
        """MCL's price serves where CL has none."""
        columns.series_length({"futures.symbol": self.place_of_row, "futures.price": quoted_prices})
        prices = np.full(len(self.futures), np.nan)
        has_price = ~np.isnan(quoted_prices)
        for row in np.flatnonzero(has_price & ~self.is_own_price)[::-1].tolist():
            prices[self.place_of_row[row]] = quoted_prices[row]
        own = has_price & self.is_own_price
        prices[self.place_of_row[own]] = quoted_prices[own]
        return prices

    def disagreements(
        self, quoted_prices: Floats, prices: Floats, name: str
    ) -> list[ResultWarning]:
        used = prices[self.place_of_row]
        subjects = []
        for row in np.flatnonzero((quoted_prices != used) & ~np.isnan(quoted_prices)).tolist():
            own, other = self.quoted[row], self.futures[self.place_of_row[row]]
            subjects.append(f"{own.symbol} at {quoted_prices[row]} ({other.symbol} is {used[row]})")
        if not subjects:
            return []
        field = f"{name}.futures" if name else "futures"
        text = f"These futures take another's price, so {field} is not followed for: {SUBJECTS}."
        return [ResultWarning("prices_disagree", text, f"{field}.price", subjects)]


_RECENT: Recent[FuturesIndex] = Recent()


def index_futures(futures: Futures, products: Products, today: datetime.date) -> FuturesIndex:
    """`today` places one-digit years."""
    key = contents(futures.symbol), today, products
    return _RECENT.get(key, lambda: _index(_quoted(futures, products, today), products))


def given_twice(field: str, what: str, row: int) -> InvalidInputError:
    return InvalidInputError(f"{field} gives {what} twice", field=field, row=row)


def _quoted(futures: Futures, products: Products, today: datetime.date) -> tuple[Contract, ...]:
    contracts, places = distinct_contracts(futures.symbol, products, today)
    by_symbol: dict[str, Contract] = {}
    for row, place in enumerate(places.tolist()):
        contract = contracts[place]
        if contract is None or not contract.product.is_future:
            given = shorten(str(np.atleast_1d(futures.symbol)[row]))
            raise InvalidInputError(
                f"{given!r} is not a listed future, such as CLG27", field="futures.symbol", row=row
            )
        if contract.symbol in by_symbol:
            raise given_twice("futures.symbol", contract.symbol, row)
        by_symbol[contract.symbol] = contract
    return tuple(by_symbol.values())


def _index(quoted: tuple[Contract, ...], products: Products) -> FuturesIndex:
    price_of = [contract.legs[0].future for contract in quoted]
    places = {symbol: place for place, symbol in enumerate(dict.fromkeys(price_of))}
    futures = tuple(filter(None, map(products.contract, places)))
    by_commodity: dict[str, list[int]] = {}
    for place, future in enumerate(futures):
        by_commodity.setdefault(future.product.code, []).append(place)
    for own_places in by_commodity.values():
        own_places.sort(key=lambda place: futures[place].month_number)
    labels = [(future.symbol, future.product.code, future.month) for future in futures]
    return FuturesIndex(
        futures=futures,
        places=places,
        places_by_commodity=by_commodity,
        contract_sizes=np.array([future.product.contract_size for future in futures], np.float64),
        labels=np.array(labels, object).reshape(-1, 3).T,
        quoted=quoted,
        place_of_row=np.array([places[symbol] for symbol in price_of], np.intp),
        is_own_price=np.array([contract.symbol in places for contract in quoted], np.bool_),
    )
