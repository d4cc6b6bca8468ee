"""Reading a chain file: long form or two-sided, in any usual encoding, delimiter and spelling."""

import datetime
from collections import Counter
from typing import get_args

import numpy as np

from pricing.chains.chain import Chain, Skipped
from pricing.chains.dates import DateOrder
from pricing.chains.layout import PRICE_ROLES, STATED_ROLES, Header, Side, find_header, find_sides
from pricing.chains.numbers import DecimalMark
from pricing.chains.parsing import DATE_ROLES, Quote, convert
from pricing.chains.records import Record, Records, quoted
from pricing.chains.text import Source, split_lines, split_rows, text_of
from pricing.terms.errors import InvalidInputError

MOST_LINES = 100_000
MOST_NAMED = 20


def _price_roles(side: Side) -> list[str]:
    """A settlement or price, else the mid; a last trade, which may be stale, only if it is all."""
    stated, quotes, rest = (
        [role for role in side.columns if role in group]
        for group in (("settlement", "price"), ("bid", "ask"), ("mid", "last"))
    )
    return quotes + sorted(stated if stated or "ask" in quotes else rest, key=PRICE_ROLES.index)[:1]


def _listed(values: set[object]) -> str:
    return ", ".join(sorted(map(str, values))[:MOST_NAMED])


def _choose(quotes: list[Quote], name: str, wanted: object, skipped: list[Skipped]) -> list[Quote]:
    """The quotes with the wanted date or product. A date also stands in where the file has none."""
    present = {getattr(quote, name) for quote in quotes} - {None}
    if name == "valuation_date" and len(present) > 1 and wanted is None:
        raise InvalidInputError(
            f"the file holds quotes of several days ({_listed(present)}); choose one with {name}",
            field=name,
        )
    replaces = not present or (name == "valuation_date" and len(present) == 1)
    if wanted is not None and replaces and name != "product":
        return [quote._replace(**{name: wanted}) for quote in quotes]  # type: ignore[arg-type]
    if wanted is not None and wanted not in present:
        raise InvalidInputError(
            f"no quote has the {name} {quoted(str(wanted))}; the file has "
            + (_listed(present) or "none"),
            field=name,
        )
    kept = []
    for quote in quotes:
        value = getattr(quote, name)
        if wanted is not None and value != wanted:
            skipped.append(Skipped(quote.line, f"another {name}"))
        elif value is None and present and name != "product":
            skipped.append(Skipped(quote.line, f"no {name}"))
        else:
            kept.append(quote)
    return kept


def _sources(header: Header, sides: list[Side], first: Record) -> dict[str, str]:
    sources = dict.fromkeys(first.cells, "a title, a section heading or the contract's symbol")
    for role in {role for side in sides for role in side.columns} - {"contract"}:
        indices = dict.fromkeys(side.columns[role] for side in sides if role in side.columns)
        sources[role] = " and ".join(
            f"{header.row.cells[i][:60]} (column {i + 1})" for i in indices
        )
    if sides[0].is_call is not None:
        sources["option_type"] = "the side of the line"
    stated = [sources.pop(role) for role in STATED_ROLES if role in sources]
    sources["price"] = stated[0] if stated else "the mid of bid and ask"
    return dict(sorted(sources.items()))


def _warnings(quotes: list[Quote], products: list[str]) -> list[str]:
    found = [
        f"The file has no {role}; a fit needs one."
        for role in DATE_ROLES
        if not getattr(quotes[0], role)
    ]
    counts = Counter((quote.expiry_date, quote.strike, quote.is_call) for quote in quotes)
    if shared := sum(count > 1 for count in counts.values()):
        mend = f"; read one product at a time ({_listed({*products})})" if len(products) > 1 else ""
        found.append(
            f"{shared} options are quoted more than once, and a fit takes one price each{mend}."
        )
    return found


def read_chain(
    data: Source,
    *,
    valuation_date: datetime.date | None = None,
    expiry_date: datetime.date | None = None,
    product: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    most_lines: int = MOST_LINES,
) -> Chain:
    """The quotes in a CSV file: its path, the open file, or its contents.

    What is ambiguous is refused, with the mend. The two dates stand in where the file has none,
    and choose among several where it has them; `product` chooses too.
    """
    if date_order not in (None, *get_args(DateOrder)) or decimal_mark not in (
        None,
        *get_args(DecimalMark),
    ):
        raise InvalidInputError("date_order is dmy, mdy or ymd, and decimal_mark is point or comma")
    lines = split_lines(text_of(data), most_lines)
    header = find_header(lines)
    body = list(split_rows(lines, header.delimiter, header.row.line - 1))[1:]
    sides = find_sides(header, body)
    for side in sides:
        unused = set(PRICE_ROLES) - set(_price_roles(side))
        side.columns = {role: index for role, index in side.columns.items() if role not in unused}
    records = Records.of(header, sides, body)
    if records.found and not any("option_type" in record.cells for record in records.found):
        raise InvalidInputError("nothing says which quotes are calls; add a column of call or put")
    if valuation_date is not None and not any("valuation_date" in side.columns for side in sides):
        for record in records.found:
            record.cells.pop("valuation_date", None)
    quotes = convert(records, header, decimal_mark, date_order)
    products = sorted({quote.product for quote in quotes if quote.product})
    wanted = {
        "product": product and product.upper(),
        "valuation_date": valuation_date,
        "expiry_date": expiry_date,
    }
    for name, value in wanted.items():
        quotes = _choose(quotes, name, value, records.skipped)

    def column(name: str) -> np.ndarray:
        return np.array([getattr(quote, name) for quote in quotes])

    sources = _sources(header, sides, records.found[0])
    sources |= {role: "given" for role in DATE_ROLES if wanted[role] is not None}
    first = quotes[0]
    return Chain(
        valuation_date=np.datetime64(first.valuation_date) if first.valuation_date else None,
        expiry_date=column("expiry_date").astype("datetime64[D]") if first.expiry_date else None,
        strike=column("strike"),
        is_call=column("is_call"),
        price=column("price"),
        bid=column("bid") if "bid" in sources else None,
        ask=column("ask") if "ask" in sources else None,
        forward=column("forward") if "forward" in sources else None,
        products=products[:MOST_NAMED],
        columns=sources,
        skipped=sorted(set(records.skipped)),
        warnings=_warnings(quotes, products),
    )
