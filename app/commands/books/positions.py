"""A positions file, as the book routes take it, and the products that it holds."""

import argparse
import datetime
from dataclasses import dataclass
from functools import cached_property

import pricing
from app.commands import Document, progress
from app.commands.calls import given
from pricing.contracts.product import Product
from pricing.core.warnings import ResultWarning
from schemas.position_files import FilePositions


@dataclass(frozen=True)
class Holdings:
    columns: Document
    """The `positions` of a request."""
    skipped: list[Document]
    warnings: list[ResultWarning]
    products: pricing.Products
    today: datetime.date | None

    def __len__(self) -> int:
        return len(self.columns["symbol"])

    @cached_property
    def product_of(self) -> dict[str, Product]:
        """By symbol. An unknown symbol has none, and the routes refuse it by name."""
        symbols = dict.fromkeys(self.columns["symbol"])
        contracts = {symbol: self.products.contract(symbol, self.today) for symbol in symbols}
        return {symbol: contract.product for symbol, contract in contracts.items() if contract}

    @cached_property
    def rows_by_commodity(self) -> dict[str, list[int]]:
        """The positions that each commodity's prices move, in order of the first."""
        commodities_of = self.products.commodities_of
        names = {symbol: commodities_of(each) for symbol, each in self.product_of.items()}
        rows: dict[str, list[int]] = {}
        for row, symbol in enumerate(self.columns["symbol"]):
            for name in names.get(symbol, []):
                rows.setdefault(name, []).append(row)
        return rows

    def columns_at(self, rows: list[int]) -> Document:
        return {name: [column[row] for row in rows] for name, column in self.columns.items()}


def read_holdings(
    data: bytes,
    products: pricing.Products,
    arguments: argparse.Namespace,
    today: datetime.date | None,
) -> Holdings:
    """`today` places a one-digit year."""
    progress.say("Reading the positions")
    file = pricing.read_position_file(
        data,
        valuation_date=today,
        products=products,
        keep_symbols=True,
        **given(arguments, "decimal_mark", "columns", "sheet"),
    )
    columns = FilePositions.of(file.positions).model_dump(exclude_none=True)
    skipped = [line._asdict() for line in file.skipped]
    return Holdings(columns, skipped, file.warnings, products, today)


def option_name(position: Document) -> str:
    """Such as "LOG27 65 call"; or a future's symbol."""
    if position.get("option_type") is None:
        return str(position["symbol"])
    return f"{position['symbol']} {position['strike']:.10g} {position['option_type']}"
