"""A history's file: read as a vendor or a spreadsheet saves it, and written in our own form."""

import contextlib
import csv
import datetime
import io
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core.arguments import checked, refusal
from pricing.core.errors import InvalidInputError, listed
from pricing.core.limits import require_within
from pricing.core.saving import exclusively, plain, save_bytes
from pricing.files.names import LONGEST_NAME, month_code_in, product_named, read_name
from pricing.files.reader.headings import Meaning, TableKind
from pricing.files.reader.layouts import GivenPairs, Layout, layout_of
from pricing.files.reader.plain import PlainTable
from pricing.files.reader.reading import Reading, read_file
from pricing.files.tables.dates import DateOrder
from pricing.files.tables.numbers import DecimalMark
from pricing.files.tables.rows import Row
from pricing.files.tables.sheets import FileLimits
from pricing.files.tables.text import Source
from pricing.market.history.faults import require_no_slip
from pricing.market.history.rows import checked_rows
from pricing.market.history.series import series_by_product
from pricing.market.history.table import VALUES, Dates, History, joined
from pricing.market.skew import POINTS

LIMITS = FileLimits(most_lines=2_000_000, most_bytes=256 * 2**20)
HEADINGS = "date", "symbol", *VALUES
SUFFIXES = ".csv", ".parquet"
# A fitted vol has no more digits than these, and the file is half the size without the rest.
VOL_DIGITS = 7
# As in NYMEX:CLK2020, Reuters' CLK0^2 for an expired contract, and the heading CLK20 Settle.
_VENDORS_MARKS = re.compile(
    r"^[A-Z]+[:/](?=\w)|\^\d$|[ _](?:settle(?:ment)?|close|price|last)$", re.I
)
FORM = (
    "a history needs the header date,symbol,price and lines such as 2020-04-20,CLK20,-37.63; or a "
    "column of dates, and one of prices under each contract's symbol. A continuous series, such as "
    "CL1, will not do, since its moves cross the rolls"
)
HAS_OPTIONS = (
    "the file has options' prices, and a history holds their vols; `throughzero history` fits them"
)


class NoHistoryError(InvalidInputError):
    """The file is some other table, which may be one of options' settlements."""

    def __init__(self, *, has_options: bool) -> None:
        super().__init__(HAS_OPTIONS if has_options else FORM)
        self.has_options = has_options


class HistoryTable(TableKind):
    name = "history"

    def __init__(self, products: Products) -> None:
        super().__init__()
        self._products = products

    def _meaning_of(self, heading: str) -> Meaning | None:
        contract = self._products.contract(
            _symbol(heading, "", self._products), datetime.date(2020, 1, 1)
        )
        return Meaning("contract_price") if contract else super()._meaning_of(heading)

    def is_header(self, roles: Collection[str], below: Sequence[Row]) -> bool:
        is_long = ("symbol" in roles or "product" in roles) and ("price" in roles or "atm" in roles)
        return "date" in roles and (is_long or "contract_price" in roles)

    def lack(self, seen: Collection[str]) -> InvalidInputError:
        return NoHistoryError(has_options=False)


def _symbol(cell: str, month: str, products: Products) -> str:
    """A listed contract's symbol, from any vendor's. What names none is left as it is."""
    name = read_name(_VENDORS_MARKS.sub("", cell[:LONGEST_NAME]), products)
    product = product_named(name.root, products)
    month_code = name.month_code or month_code_in(month)
    if product is None or name.strike is not None or not month_code:
        return cell
    return product.code + month_code


def _dates(table: PlainTable) -> Dates:
    cells = table.distinct(["date"])
    table.reading.settle_date_order(cells)
    days = {}
    for cell, line in cells.items():
        date = table.reading.date(cell)
        if date is None:
            raise table.fault(line, "date", cell, "a date")
        days[cell] = np.datetime64(date, "D").astype(np.int64)
    return np.fromiter(map(days.get, table.cells["date"]), np.int64).astype("datetime64[D]")


def _symbols(table: PlainTable, products: Products) -> list[str]:
    codes = table.cells["symbol" if "symbol" in table.headings else "product"]
    months = table.cells["month"]
    if "year" in table.headings:
        months = [
            f"{month} {year}" for month, year in zip(months, table.cells["year"], strict=True)
        ]
    symbols = {
        (code, month): _symbol(code, month, products)
        for code, month in set(zip(codes, months, strict=True))
    }
    if any(table.cells["strike"]) or any(read_name(code).strike is not None for code in set(codes)):
        raise NoHistoryError(has_options=True)
    return list(map(symbols.__getitem__, zip(codes, months, strict=True)))


def _one_row_a_price(reading: Reading, limits: FileLimits) -> None:
    """Restate each table that has a column for each contract, with a line for each of its cells."""
    for table in reading.wanted_tables():
        contracts = table.columns("contract_price")
        if not contracts:
            continue
        date, headings = table.columns("date")[0], table.header.cells
        # A heading with a digit may be a misspelt contract, and is reported as unknown.
        contracts += [each for each in table.unread_columns() if re.search(r"\d", headings[each])]
        reading.require_calculated(table, [date, *contracts])
        records = list(table.records())
        prices = sum(bool(row.cells[column]) for row in records for column in contracts)
        require_within(prices, limits.most_lines, "prices of history")
        table.rows = [
            Row(row.line, [row.cells[date], headings[column], row.cells[column]])
            for row in records
            for column in contracts
            if row.cells[column]
        ]
        table.header = Row(table.header.line, [headings[date], "symbol", "price"])
        table.meanings = list(enumerate(map(Meaning, HEADINGS[:3])))


def read_table(
    data: Source, layout: Layout, products: Products, limits: FileLimits = LIMITS
) -> History:
    reading = read_file(data, HistoryTable(products), layout, limits)
    return _history_in(reading, products, limits)


def _history_in(reading: Reading, products: Products, limits: FileLimits = LIMITS) -> History:
    reading.keep_one_sheet()
    reading.use(reading.wanted_tables())
    _one_row_a_price(reading, limits)
    table = PlainTable(reading)
    symbols = _symbols(table, products)
    values = table.numbers(VALUES)
    if table.has_percentages(VALUES):
        raise InvalidInputError(
            "a history's prices and normal vols are in price units, and not in percent"
        )
    if "price" in values and reading.layout.price_scale:
        values["price"] = np.round(values["price"] * reading.layout.price_scale, 10)
    return History(date=_dates(table), symbol=symbols, **values)


@checked
def read_history(
    data: Source,
    *,
    layout: Source | None = None,
    columns: GivenPairs | None = None,
    where: GivenPairs | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    price_scale: float | None = None,
    products: Products | None = None,
    most_lines: int = LIMITS.most_lines,
    most_bytes: int = LIMITS.most_bytes,
) -> History:
    """A history from a table, which is one that `save_history` wrote or a vendor's of futures.

    `data` is a path, an open file, a file's contents or a frame. It has a line for each contract on
    each day, or a column for each contract. `layout`, `columns`, `where`, `sheet`, `date_order`,
    `decimal_mark`, `price_scale`, `products`, `most_lines` and `most_bytes` are as for
    `read_chain`. In a table with a column for each contract, each price counts as a line.

    >>> import pricing
    >>> history = pricing.read_history("Date,CLK20,CLM20\\n20 Apr 2020,-37.63,20.43\\n")
    >>> history.symbol, history.price.tolist()
    (['CLK20', 'CLM20'], [-37.63, 20.43])
    """
    settings = layout_of(
        layout,
        columns=columns,
        where=where,
        sheet=sheet,
        date_order=date_order,
        decimal_mark=decimal_mark,
        price_scale=price_scale,
    )
    limits = FileLimits(most_lines, most_bytes)
    return read_table(data, settings, products or standard_products(), limits)


class StoredHistory(NamedTuple):
    history: History
    titles: list[list[str]]
    """The lines above the header, which are kept."""


def stored_history(path: str | os.PathLike[str], products: Products) -> StoredHistory:
    """What a file already holds. One that is not in our own form would lose cells if rewritten."""
    file = Path(path)
    if file.suffix.lower() not in SUFFIXES:
        raise InvalidInputError(f"a history is saved as {' or '.join(SUFFIXES)}")
    if not file.is_file() or not file.stat().st_size:
        return StoredHistory(joined([]), [])
    with contextlib.suppress(NoHistoryError):
        reading = read_file(file.read_bytes(), HistoryTable(products), Layout(), LIMITS)
        table, *others = reading.tables
        has_notes = any(row.title for row in table.rows)
        if tuple(table.header.cells) == HEADINGS and not others and not has_notes:
            return StoredHistory(_history_in(reading, products), [row.cells for row in table.above])
    raise InvalidInputError(
        f"the file holds more than the columns {','.join(HEADINGS)}, or others, and is left as it "
        "is; save the history under a new name"
    )


def _encoded(history: History, titles: list[list[str]], suffix: str) -> bytes:
    table = history.columns()
    for point in POINTS:
        table[point] = np.array([float(f"{vol:.{VOL_DIGITS}g}") for vol in table[point].tolist()])
    if suffix == ".parquet":
        # Most histories are CSV, and need not wait for this.
        import pyarrow.parquet

        arrays = {name: pyarrow.array(column, from_pandas=True) for name, column in table.items()}
        parquet = io.BytesIO()
        pyarrow.parquet.write_table(pyarrow.table(arrays), parquet)
        return parquet.getvalue()
    text = io.StringIO()
    cells = [
        table["date"].tolist(),
        table["symbol"].tolist(),
        *(plain(table[name]) for name in VALUES),
    ]
    csv.writer(text, lineterminator="\n").writerows([*titles, HEADINGS, *zip(*cells, strict=True)])
    return text.getvalue().encode()


def _require_listed(unknown: list[str]) -> None:
    if unknown:
        message = f"these are no listed contracts: {listed(unknown)}; a products file can add them"
        raise InvalidInputError(message)


def _extended(stored: History, added: History, products: Products, *, keeps_last: bool) -> History:
    try:
        rows, unknown = checked_rows(joined([stored, added]), products, keeps_last=keeps_last)
    except InvalidInputError as error:
        raise InvalidInputError(f"with the saved history, {error}", field="replace") from None
    _require_listed(unknown)
    for series in series_by_product(rows, products).values():
        require_no_slip(series)
    return rows.as_history()


@checked
@np.errstate(all="ignore")
def save_history(
    history: History,
    path: str | os.PathLike[str],
    *,
    replace: bool = False,
    products: Products | None = None,
) -> History:
    """Add a `history` to the CSV or Parquet file at `path`, and give all that the file then holds.

    A row that is there already changes nothing. One that disagrees with the file is refused, unless
    it is to `replace` it. So is a slip of units, and any failure leaves the file as it was.
    `products` comes from `load_products`.

    >>> import pricing
    >>> import tempfile
    >>> day = pricing.History(date="2020-04-20", symbol=["CLK20", "CLM20"], price=[-37.63, 20.43])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for _ in range(2):
    ...         saved = pricing.save_history(day, f"{folder}/history.csv")
    >>> saved.symbol.tolist()
    ['CLK20', 'CLM20']
    """
    if not isinstance(path, str | os.PathLike):
        raise refusal("path", path, "the path of a file")
    products = products or standard_products()
    added, unknown = checked_rows(history, products)
    _require_listed(unknown)
    with exclusively(path):
        stored, titles = stored_history(path, products)
        whole = _extended(stored, added.as_history(), products, keeps_last=replace)
        save_bytes(_encoded(whole, titles, Path(path).suffix.lower()), path)
    return whole
