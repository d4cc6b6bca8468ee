"""Reading a chain file, whatever its format, layout and spelling."""

import datetime
import math
from collections.abc import Mapping
from typing import get_args

import numpy as np

from pricing.chains.chain import Chain
from pricing.chains.headings import Named
from pricing.chains.parsing import Parser
from pricing.chains.prices import PriceChooser, Reading, Scales
from pricing.chains.records import Records
from pricing.chains.series import MOST_NAMED, Series, Wanted, listed
from pricing.chains.tables import open_table
from pricing.contracts.loading import standard_products
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.numerics.arrays import Floats
from pricing.tables.dates import DateOrder
from pricing.tables.numbers import DecimalMark
from pricing.tables.text import Source, contents_of
from pricing.terms.columns import require_parameter
from pricing.terms.errors import InvalidInputError

MOST_LINES = 100_000
MOST_BYTES = 16 * 2**20


def _scaled(values: Floats, scale: Floats | float) -> Floats:
    """Dividing by 1000 gives the number as it would be typed; multiplying by 0.001 may not."""
    if (
        isinstance(scale, float)
        and scale < 1
        and math.isclose(1 / scale, np.round(1 / scale), rel_tol=1e-14)
    ):
        return values / float(round(1 / scale))
    scaled = values * scale
    return np.where(np.isinf(scaled), np.nan, scaled)


def _listed_product(series: Series, records: Records, products: Products) -> Product | None:
    """Only a file that has contract months is taken to be of futures: ON is also a share."""
    codes = series.chosen_products()
    found = (
        products.terms.get(codes[0])
        if len(codes) == 1 and records.choices("contract_month")
        else None
    )
    return found if found and found.underlying else None


def _numbers(
    parser: Parser, reading: Reading, given: Scales
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The columns of numbers, scaled, for the quotes that can be read; and their sources."""
    records, price_scale = parser.records, given.price or reading.price_scale
    strike_scale = given.strike or reading.strike_scale
    found = {
        "strike": _scaled(parser.require_numbers("strike", reading.strike_choice), strike_scale)
    }
    parser.drop(np.isnan(found["strike"]), lambda _: "no strike")
    sources = {"strike": records.source("strike", reading.strike_choice), "price": reading.source}
    for role in ("bid", "ask", "forward"):
        if records.choices(role) or (role == "forward" and any(parser.cells(role))):
            found[role], sources[role] = parser.require_numbers(role), records.source(role)
    if reading.role:
        parser.require_numbers(reading.role, reading.choice)
    found["price"] = reading.price
    for role in found.keys() & {"price", "bid", "ask"}:
        found[role] = _scaled(found[role], price_scale)
    found = {role: values[parser.kept] for role, values in found.items()}
    if "forward" in found and strike_scale != 1 and not records.table.is_cme_report:
        # A forward may be written as the strikes are, or as the prices are.
        forwards = found["forward"], _scaled(found["forward"], strike_scale)
        sizes = [
            np.nansum(np.abs(each)) / np.abs(found["strike"][~np.isnan(each)]).sum()
            for each in forwards
        ]
        found["forward"] = forwards[int(abs(np.log(sizes[1])) < abs(np.log(sizes[0])))]
    for role, scale in (("strike", strike_scale), ("price", price_scale)):
        if not isinstance(scale, float) or scale != 1:
            sources[role] += (
                f", times {scale:g}"
                if isinstance(scale, float)
                else ", times the underlying's price"
            )
    return found, sources


def _warnings(series: Series, chain: Chain) -> list[str]:
    found = [
        f"The file has no {role}; a fit needs one."
        for role in ("valuation_date", "expiry_date")
        if getattr(chain, role) is None
    ]
    if shared := series.repeats(chain.strike, chain.is_call):
        products = series.chosen_products()
        mend = f"; read one product at a time ({listed(products)})" if len(products) > 1 else ""
        found.append(
            f"{shared} options are quoted more than once, and a fit takes one price each{mend}."
        )
    return found


def _check_arguments(order: object, mark: object, scales: Scales) -> None:
    if order not in (None, *get_args(DateOrder)) or mark not in (None, *get_args(DecimalMark)):
        raise InvalidInputError("date_order is dmy, mdy or ymd, and decimal_mark is point or comma")
    for name, scale in scales._asdict().items():
        if scale is not None:
            require_parameter(f"{name}_scale", scale, 1e-12 <= scale <= 1e12, "from 1e-12 to 1e12")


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
    """The quotes in a text, workbook, Parquet or JSON file: a path, an open file, or contents.

    What is ambiguous is refused, with the mend. The two dates stand in where the file has none,
    and choose among several where it has them; `product`, `contract_month` and `sheet` choose too.
    The scales multiply what the file holds. `columns` names columns, as "price:Close,strike:K".
    """
    given = Scales(*(None if each is None else float(each) for each in (strike_scale, price_scale)))
    _check_arguments(date_order, decimal_mark, given)
    named, products = Named(columns), products or standard_products()
    table = open_table(contents_of(data), named, sheet, (most_lines, most_bytes), products)
    parser = Parser(records := Records(table, named), decimal_mark, date_order)
    is_call, is_flag = parser.types()
    series = Series(parser, Wanted(valuation_date, expiry_date, product, contract_month), products)
    terms = _listed_product(series, records, products)
    if table.is_cme_report and terms and given.strike is None:
        # The report writes strikes in ticks.
        given = given._replace(strike=float(terms.tick))
    chooser = PriceChooser(parser, series.numbers, is_call, series.years(), given)
    typed = (
        records.source("option_type")
        if records.sides[0].is_call is None
        else "the side of the line"
    )
    typed += chooser.orient() if is_flag else ""
    reading = chooser.choose()
    if table.is_cme_report and given.strike is None and math.isnan(reading.evidence.slope):
        raise InvalidInputError(
            "the report leaves the decimal point out of strikes, and this product has too few "
            "call-put pairs to show where it goes; give strike_scale",
            field="strike_scale",
        )
    found, sources = _numbers(parser, reading, given)
    underlying = parser.numbers("underlying_price", 0)[parser.kept]
    underlying, expiry = underlying[np.isfinite(underlying)], series.expiry[parser.kept]
    chain = Chain(
        valuation_date=series.valuation_date,
        valuation_time=series.valuation_time,
        expiry_date=None if np.isnat(expiry[0]) else expiry,
        strike=found["strike"],
        is_call=chooser.is_call[parser.kept],
        price=found["price"],
        bid=found.get("bid"),
        ask=found.get("ask"),
        forward=found.get("forward"),
        underlying_price=float(underlying[0])
        if len(underlying) and not np.ptp(underlying)
        else None,
        exercise=terms.exercise if terms else None,
        products=series.products[:MOST_NAMED],
        columns=dict(sorted((sources | series.sources | {"option_type": typed}).items())),
        skipped=sorted(set(records.skipped)),
        warnings=[
            *filter(None, [table.source]),
            *series.warnings,
            *reading.warnings,
            *chooser.halved(reading),
        ],
    )
    chain.warnings += _warnings(series, chain)
    return chain
