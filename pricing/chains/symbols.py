"""Option symbols that spell out their terms. To read another vendor's, add its pattern."""

import re
from typing import NamedTuple

SHORTEST_SYMBOL = 9
LONGEST_SYMBOL = 60
_ROOT = r"(?P<root>[A-Z][A-Z0-9._]{0,9}?)"
_STRIKE = r"(?P<strike>-?\d{1,7}(?:[.d]\d{1,6})?)"
_SIDE = r"(?P<side>[CP])"
_YMD = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_SLASHED = r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d\d)"
_LETTERED = r"(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X])"
PATTERNS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        # The OCC's, with strikes in thousandths: SPY251001C00500000.
        rf"(?:O:|\.)?{_ROOT} *{_YMD}{_SIDE}(?P<thousandths>\d{{6,8}})",
        # TD Ameritrade: MSFT_052121P215.
        rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){_SIDE}{_STRIKE}",
        # thinkorswim: .SPY231108C340.
        rf"\.?{_ROOT} *{_YMD}{_SIDE}{_STRIKE}",
        # Deribit and Bybit: BTC-28JUN30-8000-C.
        rf"{_ROOT}-(?P<day>\d\d?)(?P<month>[A-Z]{{3}})(?P<year>\d\d)-{_STRIKE}-{_SIDE}(?:-USD[CT])?",
        # OKX and Binance: BTC-USD-300628-8000-C.
        rf"{_ROOT}(?:-USD[CT]?)?-{_YMD}-{_STRIKE}-{_SIDE}",
        # Bloomberg: SPX US 11/15/30 C1700 Index.
        rf"{_ROOT}(?: [A-Z]{{2}})? {_SLASHED} {_SIDE}{_STRIKE}(?: \w+)?",
        # Cboe until 2019, where a letter is both month and type: 30 Feb 1250.00 (SPX3015B1250-E).
        rf"\d\d \w{{3}} {_STRIKE} \({_ROOT}{_LETTERED}[\d.]+(?:-\w)?\)",
    )
]


class Symbol(NamedTuple):
    """The terms in a symbol, as the cells of columns would have them."""

    product: str
    expiry_date: str
    option_type: str
    strike: float


def _symbol(terms: dict[str, str]) -> Symbol:
    if "letter" in terms:
        # A to L are the calls of January to December, and M to X are the puts.
        is_put, month_index = divmod(ord(terms["letter"]) - ord("A"), 12)
        terms = terms | {"side": "P" if is_put else "C", "month": str(month_index + 1)}
    if "thousandths" in terms:
        strike = int(terms["thousandths"]) / 1000
    else:
        strike = float(terms["strike"].replace("d", "."))
    expiry_date = f"20{terms['year']}-{terms['month']}-{terms['day']}"
    return Symbol(terms["root"], expiry_date, terms["side"], strike)


def read_symbol(cell: str) -> Symbol | None:
    if not SHORTEST_SYMBOL <= len(cell) <= LONGEST_SYMBOL:
        return None
    for pattern in PATTERNS:
        if match := pattern.fullmatch(cell):
            return _symbol(match.groupdict())
    return None
