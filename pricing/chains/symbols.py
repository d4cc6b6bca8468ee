"""Option symbols that spell out their terms. To read another vendor's, add its pattern."""

import re
from typing import NamedTuple

LONGEST_SYMBOL = 60
_ROOT, _STRIKE = r"(?P<root>[A-Z][A-Z0-9._]{0,9}?)", r"(?P<strike>-?\d{1,7}(?:[.d]\d{1,6})?)"
_YMD, _SIDE = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)", r"(?P<side>[CP])"
_SLASHED = r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d\d)"
_LETTERED = r"(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X])"
PATTERNS = [
    re.compile(each, re.ASCII)
    for each in (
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
    """As the cells of columns would have them."""

    product: str
    expiry_date: str
    option_type: str
    strike: float


def read_symbol(cell: str) -> Symbol | None:
    if not 8 < len(cell) <= LONGEST_SYMBOL:
        return None
    for pattern in PATTERNS:
        if found := pattern.fullmatch(cell):
            parts = found.groupdict()
            if letter := parts.get("letter"):
                side, month = divmod(ord(letter) - ord("A"), 12)
                parts |= {"side": "CP"[side], "month": str(month + 1)}
            strike = (
                float(parts["strike"].replace("d", "."))
                if "strike" in parts
                else int(parts["thousandths"]) / 1000
            )
            return Symbol(
                parts["root"],
                f"20{parts['year']}-{parts['month']}-{parts['day']}",
                parts["side"],
                strike,
            )
    return None
