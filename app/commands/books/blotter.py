"""The reply of `book/value` as tables for a terminal."""

from app.commands import Document
from app.commands.books.book import Book
from app.commands.books.positions import option_name
from app.commands.text import bounded_section, counted, fixed, money, rows_of, section

SUMMED = "value", "theta", "decay", "relative_vega", "open_profit"
GREEKS_IN_WORDS = {
    "model": "the market's models",
    "normal": "each option's own normal vol",
    "black": "each option's own Black vol, or its normal vol where it has none",
}


def totals_by_commodity(book: Book, value: Document) -> list[Document]:
    """The route's delta and gamma, with the sums of the positions' figures in money.

    A spread between two commodities is summed under the first.
    """
    holdings = book.holdings
    zeros = dict.fromkeys(SUMMED, 0.0)
    totals = {row["name"]: row | zeros for row in rows_of(value["commodities"])}
    for row, symbol in enumerate(holdings.columns["symbol"]):
        name = holdings.product_of[symbol].future
        if name not in totals:
            totals[name] = {"name": name, "delta": 0.0, "gamma": 0.0} | zeros
        for field in SUMMED:
            figure, total = value["positions"][field][row], totals[name][field]
            totals[name][field] = None if figure is None or total is None else total + figure
    return [total for name, total in totals.items() if name in holdings.rows_by_commodity]


def headline(book: Book, value: Document, greeks: str) -> list[str]:
    lines = [
        f"{counted(len(book.holdings), 'position')} at {book.market['valuation_time']}",
        f"Value {money(value['value'])}; decay {money(value['decay'])} over the next day; vega "
        f"{money(value['relative_vega'])} for vols up by 1% of themselves",
    ]
    if value.get("open_profit") is not None:
        lines.append(f"Open profit {money(value['open_profit'])}")
    note = f"Greeks hold fixed {GREEKS_IN_WORDS[greeks]}. The exchange publishes the Black delta."
    return [*lines, note]


def _vol(position: Document) -> str | None:
    if position["black_vol"] is not None:
        return f"{position['black_vol']:.1%}"
    return None if position["normal_vol"] is None else f"{position['normal_vol']:#.3g}n"


def _greeks(row: Document) -> Document:
    cells = {"delta": fixed(row["delta"], 2)}
    if "black_delta" in row:
        cells["Black delta"] = fixed(row["black_delta"], 2)
    return cells | {"gamma": fixed(row["gamma"], 3)}


def _money_figures(row: Document, has_open_profit: bool) -> Document:
    cells = {
        "value": money(row["value"]),
        "decay": money(row["decay"]),
        "vega": money(row["relative_vega"]),
    }
    if has_open_profit:
        cells["open profit"] = money(row["open_profit"])
    return cells


def _contract_cells(contract: Document) -> Document:
    return {
        "contract": contract["symbol"],
        **_money_figures(contract, has_open_profit=False),
        "per Black point": money(contract["black_vega"]),
        "per 1.0 normal": money(contract["normal_vega"]),
    }


def value_lines(book: Book, value: Document, totals: list[Document], most: int) -> list[str]:
    """Each table shows at most `most` rows."""
    has_open_profit = any(each is not None for each in value["positions"]["open_profit"])

    def position_cells(position: Document) -> Document:
        return {
            "id": position["id"],
            "position": option_name(position),
            "lots": f"{position['quantity']:,.10g}",
            "price": fixed(position["price"], 4),
            "vol": _vol(position),
            **_greeks(position),
            **_money_figures(position, has_open_profit),
        }

    def future_cells(future: Document) -> Document:
        price = book.prices.get(future["symbol"])
        return {"future": future["symbol"], "price": price, **_greeks(future)}

    def by_month(contract: Document) -> tuple[str, str, str]:
        terms = book.contract(contract["symbol"])
        return terms.product.future, terms.month, terms.symbol

    positions = rows_of(book.holdings.columns | value["positions"])
    futures = [row for row in rows_of(value["futures"]) if row["delta"] or row["gamma"]]
    contracts = sorted(rows_of(value["contracts"]), key=by_month)
    commodities = [
        {"commodity": total["name"], **_greeks(total), **_money_figures(total, has_open_profit)}
        for total in totals
    ]
    return [
        *bounded_section(
            "Positions: delta is in lots of its own underlying; a vol is Black's, or normal (n)",
            positions,
            position_cells,
            most=most,
            largest="delta",
            labels=2,
        ),
        *bounded_section(
            "Greeks by future, in lots", futures, future_cells, most=most, largest="delta"
        ),
        *bounded_section(
            "Vega by contract month", contracts, _contract_cells, most=most, largest="relative_vega"
        ),
        *section("Totals by commodity, for all its months moving together", commodities),
    ]
