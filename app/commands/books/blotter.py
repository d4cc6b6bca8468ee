"""A book's value and greeks as tables for a terminal."""

import math
from operator import itemgetter

import pricing
from app.commands import Document
from app.commands.books.files import option_name
from app.commands.text import bounded_section, cells_of, counted, fixed, money, rows_of, section

GREEKS_IN_WORDS = {
    "model": "the market's models",
    "normal": "each option's own normal vol",
    "black": "each option's own Black vol, or its normal vol where it has none",
}


def headline(value: pricing.BookValue, time: str, greeks: str) -> list[str]:
    lines = [
        f"{counted(len(value.positions.id), 'position')} at {time}",
        f"Value {money(value.value)}; decay {money(value.decay)} over the next day; vega "
        f"{money(value.relative_vega)} for vols up by 1% of themselves",
    ]
    if not math.isnan(value.open_profit):
        lines.append(f"Open profit {money(value.open_profit)}")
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


def value_lines(positions: Document, report: pricing.BookReport, most: int) -> list[str]:
    """`positions` has each one's terms and figures. Each table shows at most `most` rows."""
    has_open_profit = any(each is not None for each in positions["open_profit"])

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
        return {"future": future["symbol"], "price": future["price"], **_greeks(future)}

    futures = rows_of(cells_of(report.value.futures.columns()))
    futures = [future for future in futures if future["delta"] or future["gamma"]]
    contracts = rows_of(cells_of(report.value.contracts.columns()))
    contracts.sort(key=itemgetter("commodity", "expiry_date", "symbol"))
    commodities = [
        {"commodity": total["name"], **_greeks(total), **_money_figures(total, has_open_profit)}
        for total in rows_of(cells_of(report.totals.columns()))
    ]
    return [
        *bounded_section(
            "Positions: delta is in lots of its own underlying; a vol is Black's, or normal (n)",
            rows_of(positions),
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
