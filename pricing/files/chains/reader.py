"""Reading a chain file, whatever its format, layout and spelling. The package lists the steps."""

import datetime
import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple, get_args

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core.arguments import checked
from pricing.core.columns import require_parameter
from pricing.core.errors import InvalidInputError, shorten
from pricing.core.warnings import ResultWarning
from pricing.files.chains.chain import Chain
from pricing.files.chains.formats.cme_report import CUT_OFF
from pricing.files.chains.futures import Futures
from pricing.files.chains.header import ChainTable
from pricing.files.chains.named_columns import NamedColumns
from pricing.files.chains.parsing import Parser
from pricing.files.chains.prices import PriceChooser, Reading
from pricing.files.chains.records import Records
from pricing.files.chains.requotes import keep_latest_quotes
from pricing.files.chains.scales import GivenScales, scaled
from pricing.files.chains.series import MOST_NAMED, Series, Wanted
from pricing.files.tables.dates import DateOrder
from pricing.files.tables.numbers import DecimalMark
from pricing.files.tables.reader import read_table
from pricing.files.tables.table import Table
from pricing.files.tables.text import Source
from pricing.numerics.arrays import Floats

MOST_LINES = 100_000
MOST_BYTES = 16 * 2**20


class ListedChain(NamedTuple):
    """A chain, and the listed contract of each of its quotes; None where there is none."""

    chain: Chain
    contracts: list[Contract | None]


def _checked_scale(name: str, scale: float | None) -> float | None:
    if scale is None:
        return None
    scale = float(scale)
    require_parameter(name, scale, 1e-12 <= scale <= 1e12, "from 1e-12 to 1e12")
    return scale


def given_scales(strike_scale: float | None, price_scale: float | None) -> GivenScales:
    return GivenScales(
        strike=_checked_scale("strike_scale", strike_scale),
        price=_checked_scale("price_scale", price_scale),
    )


def _check_conventions(order: object, mark: object) -> None:
    if order not in (None, *get_args(DateOrder)) or mark not in (None, *get_args(DecimalMark)):
        raise InvalidInputError("date_order is dmy, mdy or ymd, and decimal_mark is point or comma")


def _forward_in_strike_units(forward: Floats, strike: Floats, strike_scale: float) -> Floats:
    """A forward may be written as the strikes are, or as the prices are. The nearer is taken."""

    def distance_from_strikes(values: Floats) -> float:
        ratio = np.nansum(np.abs(values)) / np.abs(strike[~np.isnan(values)]).sum()
        return float(abs(np.log(ratio)))

    return min(forward, scaled(forward, strike_scale), key=distance_from_strikes)


def _scale_in_words(scale: Floats | float) -> str:
    if not isinstance(scale, float):
        return ", times the underlying's price"
    return "" if scale == 1 else f", times {scale:g}"


def _number_columns(
    parser: Parser, reading: Reading, given: GivenScales, *, has_stale_bids: bool
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The columns of numbers, scaled, for the quotes that can be read; and their sources."""
    records = parser.records
    strike_scale = given.strike or reading.units.strike_scale
    price_scale = given.price or reading.units.price_scale

    strike = scaled(parser.require_numbers("strike", reading.strike_choice), strike_scale)
    parser.skip(np.isnan(strike), lambda _: "no strike")
    price = np.where(reading.is_mid, np.nan, reading.price) if has_stale_bids else reading.price
    columns = {"strike": strike, "price": scaled(price, price_scale)}
    sources = {
        "strike": records.source("strike", reading.strike_choice) + _scale_in_words(strike_scale),
        "price": reading.source + _scale_in_words(price_scale),
    }
    for role in ("bid", "ask"):
        if records.choices(role) and not has_stale_bids:
            columns[role] = scaled(parser.require_numbers(role), price_scale)
            sources[role] = records.source(role)
    if records.choices("forward") or any(parser.cells("forward")):
        columns["forward"] = parser.require_numbers("forward")
        sources["forward"] = records.source("forward")
    if reading.column is not None:
        parser.require_numbers(*reading.column)
        has_no_price = parser.means_no_price(*reading.column) & np.isnan(price)
        parser.skip(has_no_price, lambda _: "no price: a run of nines stands for none")

    columns = {role: values[parser.kept] for role, values in columns.items()}
    if "forward" in columns and strike_scale != 1:
        columns["forward"] = _forward_in_strike_units(
            columns["forward"], columns["strike"], strike_scale
        )
    return columns, sources


def _with_strike_scale(given: GivenScales, option: Product | None, records: Records) -> GivenScales:
    """Strikes in the exchange's whole numbers take their product's scale, unless one is given."""
    if given.strike is not None or option is None or not records.strikes_are_in_ticks():
        return given
    divisor = option.strike_scale_in_report if records.is_cme_report else option.strike_scale
    if divisor is not None:
        return given._replace(strike=1 / divisor)
    # A products file need not state a scale, and the report mostly counts in decimal ticks.
    if records.is_cme_report and math.log10(option.tick).is_integer():
        return given._replace(strike=float(option.tick))
    raise InvalidInputError(
        f"the file writes strikes as whole numbers, which may have lost a last digit, and "
        f"{option.code} has no strike scale; use a file with full strikes, or give strike_scale",
        field="strike_scale",
    )


def _single_underlying_price(parser: Parser) -> float | None:
    prices = parser.numbers("underlying_price", 0)[parser.kept]
    distinct = np.unique(prices[np.isfinite(prices)])
    return float(distinct[0]) if len(distinct) == 1 else None


def _type_source(records: Records) -> str:
    if not records.choices("option_type") and any(records.types_in_strikes()):
        return records.source("strike")
    if records.sides[0].is_call is None:
        return records.source("option_type")
    return "the side of the line"


def _valuation_time(
    records: Records, series: Series, products: Products
) -> datetime.datetime | None:
    """A report's own time is that of its printing, hours after its prices stood."""
    if not records.is_cme_report:
        return series.valuation_time
    option = series.listed_option()
    if option is None or series.day is None:
        return None
    return products.calendars[option.calendar].settlement(series.day)


def _sheet_warnings(table: Table) -> list[ResultWarning]:
    if table.joined_sheets:
        calls, puts = map(shorten, table.joined_sheets)
        text = f"The calls were read from the sheet {calls!r}, and the puts from {puts!r}."
        return [ResultWarning("sheet_chosen", text, "sheet")]
    if table.chosen_sheet is None:
        return []
    text = f"The chain was read from the sheet {shorten(table.chosen_sheet)!r}."
    return [ResultWarning("sheet_chosen", text, "sheet")]


def _cut_off_warnings(table: Table) -> list[ResultWarning]:
    if not any(row.cells == [CUT_OFF] for row in table.above):
        return []
    text = f"{CUT_OFF}, so it may have been cut off, and later quotes may be missing."
    return [ResultWarning("report_cut_off", text)]


def _missing_date_warnings(**dates: object) -> list[ResultWarning]:
    return [
        ResultWarning(f"no_{name}", f"The file has no {name}; a fit needs one.", name)
        for name, value in dates.items()
        if value is None
    ]


@np.errstate(all="ignore")
def read_quotes(
    parser: Parser,
    wanted: Wanted,
    given: GivenScales,
    products: Products,
    futures: Futures | None = None,
) -> ListedChain:
    """The wanted quotes of a parsed file. `futures` saves reading the file's futures again."""
    records = parser.records
    is_call, types_are_flags = parser.option_types()
    series = Series(parser, wanted, products)
    requote_warnings = keep_latest_quotes(parser, series, is_call)
    listed_option = series.listed_option()
    given = _with_strike_scale(given, listed_option, records)

    chooser = PriceChooser(parser, series.numbers, is_call, series.median_years(), given)
    type_source = _type_source(records)
    if types_are_flags:
        call_flag = chooser.settle_call_flag()
        type_source += f"; {call_flag} is a call, as those prices fall with the strike"
    reading, reading_warnings = chooser.choose()
    lacks_scale = given.strike is None and records.strikes_are_in_ticks()
    if lacks_scale and math.isnan(reading.evidence.parity.slope):
        raise InvalidInputError(
            "the file leaves the decimal point out of strikes, and this product has too few "
            "call-put pairs to show where it goes; give strike_scale",
            field="strike_scale",
        )

    has_stale_bids = chooser.has_stale_bids(reading)
    columns, sources = _number_columns(parser, reading, given, has_stale_bids=has_stale_bids)
    terms = list(itertools.compress(series.contracts(series.expiry), parser.kept))
    future_warnings = []
    if "forward" not in columns and records.choices("contract_month"):
        futures = futures or Futures(parser, series.day, products)
        forward = np.array([futures.forward(code, month, listed) for code, month, listed in terms])
        future_warnings = futures.warnings(terms)
        if records.is_cme_report or np.isfinite(forward).any():
            columns["forward"] = forward
            sources["forward"] = "the settlements of the file's futures"
    contracts = [contract for _, _, contract in terms]
    sources |= series.sources | {"option_type": type_source}
    is_call = chooser.is_call[parser.kept]
    expiries = series.expiry[parser.kept]
    expiry_date = None if np.isnat(expiries[0]) else expiries
    chain = Chain(
        valuation_date=series.valuation_date,
        valuation_time=_valuation_time(records, series, products),
        expiry_date=expiry_date,
        strike=columns["strike"],
        is_call=is_call,
        price=columns["price"],
        bid=columns.get("bid"),
        ask=columns.get("ask"),
        forward=columns.get("forward"),
        underlying_price=_single_underlying_price(parser),
        exercise=listed_option.exercise if listed_option and all(contracts) else None,
        products=series.products_in_file[:MOST_NAMED],
        sources=dict(sorted(sources.items())),
        skipped=sorted(set(records.skipped)),
        warnings=[
            *_sheet_warnings(records.table),
            *_cut_off_warnings(records.table),
            *series.warnings,
            *future_warnings,
            *requote_warnings,
            *reading_warnings,
            *chooser.bid_warnings(reading),
            *_missing_date_warnings(valuation_date=series.valuation_date, expiry_date=expiry_date),
            *series.repeat_warnings(columns["strike"], is_call),
        ],
    )
    return ListedChain(chain, contracts)


def parse_chain_file(
    data: Source,
    *,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    columns: str | Mapping[str, str] | None = None,
    sheet: str | None = None,
    most_lines: int = MOST_LINES,
    most_bytes: int = MOST_BYTES,
    may_be_futures: bool = False,
) -> Parser:
    """The file's lines of options and futures, before any is chosen. See `read_chain`.

    With `may_be_futures`, the file need have no options.
    """
    _check_conventions(date_order, decimal_mark)
    named = NamedColumns(columns)
    kind = ChainTable(named, may_be_futures=may_be_futures)
    table = read_table(data, kind, most_lines=most_lines, most_bytes=most_bytes, sheet=sheet)
    if table is None:
        raise kind.no_header_error()
    return Parser(Records(table, named), decimal_mark, date_order)


@checked
@np.errstate(all="ignore")
def read_chain(
    data: Source,
    *,
    valuation_date: datetime.date | None = None,
    expiry_date: datetime.date | None = None,
    product: str | None = None,
    contract_month: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    strike_scale: float | None = None,
    price_scale: float | None = None,
    columns: str | Mapping[str, str] | None = None,
    sheet: str | None = None,
    products: Products | None = None,
    most_lines: int = MOST_LINES,
    most_bytes: int = MOST_BYTES,
) -> Chain:
    """The quotes in a text, workbook, Parquet or JSON file.

    What is ambiguous is refused, and the error names the argument that settles it.

    Args:
        data: The file's path, the open file, or its contents.
        valuation_date: The quotes' date, for a file that has none. It also chooses among several.
        expiry_date: The expiry, for a file that has none. It also chooses among several.
        product: The code of the only product to read.
        contract_month: The only contract month to read, such as "2030-09".
        date_order: "dmy", "mdy" or "ymd", for a date such as 03/04/2020.
        decimal_mark: "point" or "comma", for a number such as 1,234.
        strike_scale: What the file's strikes are multiplied by, to give price units.
        price_scale: What its prices, bids and asks are multiplied by, to give price units.
        columns: Columns by heading or by number, as "price:Close,strike:3".
        sheet: The sheet of a workbook, where several hold chains.
        products: The listed products, whose rules give a contract month's expiry.
        most_lines: The most lines that the file may have.
        most_bytes: The most bytes of text that a workbook or Parquet file may unpack to.

    >>> import pricing
    >>> chain = pricing.read_chain("Strike;Call;Put\\n-5;9,31;2,31\\n0;6,01;4,01\\n")
    >>> chain.strike.tolist(), chain.price.tolist()
    ([-5.0, -5.0, 0.0, 0.0], [9.31, 2.31, 6.01, 4.01])
    """
    given = given_scales(strike_scale, price_scale)
    parser = parse_chain_file(
        data,
        date_order=date_order,
        decimal_mark=decimal_mark,
        columns=columns,
        sheet=sheet,
        most_lines=most_lines,
        most_bytes=most_bytes,
    )
    wanted = Wanted(valuation_date, expiry_date, product, contract_month)
    return read_quotes(parser, wanted, given, products or standard_products()).chain
