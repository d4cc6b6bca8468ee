"""A book's margin, netting all the products on each future."""

from collections.abc import Sequence

import numpy as np

from pricing.book.book import Book, Dynamics
from pricing.book.market import Market
from pricing.book.positions import Positions
from pricing.contracts.products import Products
from pricing.risk.margin import Charges, Margin, combined_margin
from pricing.risk.positions import Exposure, net_shorts
from pricing.risk.scenarios import DELTA_WEIGHTS, Scan
from pricing.terms.errors import InvalidInputError, shorten
from pricing.terms.moves import Move


def _checked_scan(charges: Charges, products: Products) -> Scan:
    if getattr(products.terms.get(charges.name), "kind", None) != "future":
        raise InvalidInputError(
            f"{shorten(charges.name)!r} is not a future, such as CL", field="name"
        )
    if (scan := charges.scan) is None or scan.vol_range_relative is None:
        raise InvalidInputError(
            "scan needs vol_range_relative, since a book's vols have many units", field="scan"
        )
    if any(np.size(each) != 1 for each in scan.ranges().values()):
        raise InvalidInputError("each range of a book's scan is one value", field="scan")
    return scan


def _exposure(book: Book, code: str, scan: Scan, dynamics: Dynamics) -> Exposure:
    held, prices = book.held, book.market.prices
    lots = [
        (contract, rows) for contract, rows in held.contracts if contract.product.future == code
    ]
    ranges = np.broadcast_to(scan.price_moves(np.nan_to_num(prices)), len(prices))
    moves, delta_moves = (
        [Move(move.price, float(np.ravel(move.vol)[0]), move.years) for move in each]
        for each in scan.moves(ranges, scan.vol_moves(np.ones(1)))
    )
    loss, delta = np.zeros(len(moves)), np.zeros(len(prices))
    for part in book.under(dynamics, lots):
        profits = book.profits(part, moves)
        loss -= profits * [each.weight for each in scan.scenarios()]
        for number in np.flatnonzero(np.isnan(profits))[:1]:
            book.blame(
                part, moves[number], next(part.values([moves[number]])), f"in scenario {number + 1}"
            )
        for weight, move in zip(DELTA_WEIGHTS, delta_moves, strict=True):
            delta += weight * book.by_future(part, part.deltas(move))
    held.refuse_faults()
    options, paid = np.zeros((2, held.count), np.bool_)
    for contract, rows in lots:
        options[rows] = contract.product.kind != "future"
        paid[rows] = options[rows] & (contract.product.premium == "up_front")
    terms = held.strike[options], held.series[options], held.expiry_time[options].astype(np.float64)
    return Exposure(
        loss,
        delta,
        np.arange(float(len(delta))),
        float(book.price[paid] @ book.units[paid]),
        *net_shorts(held.quantity[options], held.side[options] > 0, *terms),
        scan.warnings(prices),
    )


@np.errstate(all="ignore")
def book_margin(
    positions: Positions,
    market: Market,
    commodities: Sequence[Charges],
    *,
    dynamics: Dynamics = "model",
    products: Products | None = None,
) -> Margin:
    """As `margin`, with each commodity named by its future. It is not an exchange's figure."""
    book, named = Book(positions, market, products), {each.name for each in commodities}
    for contract, rows in book.held.contracts:
        if contract.product.future not in named:
            book.held.blame(rows, f"commodities has no entry named {contract.product.future}")
    book.held.refuse_faults()
    found = combined_margin(
        commodities,
        lambda each: [_exposure(book, each.name, _checked_scan(each, book.products), dynamics)],
    )
    found.warnings += book.warnings
    return found
