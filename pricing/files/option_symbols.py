"""Option symbols that spell out their terms. To read another vendor's, add its pattern.

A pattern names its groups. It has a `root` and a `side`; a `strike` in price units, `thousandths`,
or `ticks` in the exchange's whole numbers; and either the expiry's `year`, `month` and `day`, or a
contract month as `month_code` (G7) or as `month_name` and `year`.
"""

import datetime
import re
from typing import NamedTuple

from pricing.contracts.symbols import MONTH_LETTERS, split_symbol
from pricing.files.tables.dates import MONTH_NAMES

SHORTEST_SYMBOL = 7
LONGEST_SYMBOL = 60
_ROOT = r"(?P<root>[A-Z][A-Z0-9._]{0,9}?)"
_STRIKE = r"(?P<strike>-?\d{1,7}(?:[.d]\d{1,6})?)"
_SIDE = r"(?P<side>[CP])"
_YMD = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_SLASHED = r"(?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d\d)"
_LETTERED = r"(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X])"
_MONTH_CODE = rf"(?P<month_code>[{MONTH_LETTERS}]\d\d?)"
_CODE = r"(?P<root>[A-Z0-9]{1,6})"
_NAMED_MONTH = rf"(?P<month_name>(?i:{'|'.join(MONTH_NAMES)}))[-' ]?(?:20)?(?P<year>\d\d)"
_WORDED_SIDE = r"(?P<side>[CP])(?i:all|ut)?"
_TICKS_OR_DECIMAL = r"(?:(?P<ticks>-?\d{1,7})|(?P<strike>-?\d{0,7}\.\d{1,6}))"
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
        # CME Globex: LOG7 C6500.
        rf"{_CODE}{_MONTH_CODE} +{_SIDE}{_TICKS_OR_DECIMAL}",
        # Bloomberg's options on futures: CLG7C 65 Comdty.
        rf"{_CODE}{_MONTH_CODE}{_SIDE} +{_STRIKE}(?: (?i:comb))?(?: (?i:comdty))?",
        # thinkorswim's: /LOG27C65.
        rf"\.?/{_CODE}{_MONTH_CODE}{_SIDE}{_STRIKE}(?::X[A-Z]{{3}})?",
        # tastytrade's, after their future: ./CLG7 LOG7  270114C65.
        rf"\./[A-Z0-9]{{1,4}}?[{MONTH_LETTERS}]\d *{_CODE}{_MONTH_CODE} *\d{{6}}{_SIDE}{_STRIKE}",
        # Interactive Brokers', by their future's code and their own expiry: CL 14JAN27 65 C.
        rf"{_CODE} (?P<day>\d\d)(?P<month>[A-Z]{{3}})(?P<year>\d\d) {_STRIKE} {_SIDE}",
        # Trading Technologies: LO Feb27 C6500.
        rf"{_CODE} {_NAMED_MONTH} {_SIDE} ?{_TICKS_OR_DECIMAL}",
        # CQG: C.US.CLEG276500.
        rf"{_SIDE}\.(?:US\.)?{_CODE}(?P<month_code>[{MONTH_LETTERS}]\d\d)(?P<ticks>\d{{3,7}})",
        # A clearing firm's statement: CALL FEB 27 NYM CRUDE OIL 6500.
        rf"{_WORDED_SIDE} {_NAMED_MONTH} (?:NYM |NYMEX |CME )?"
        rf"(?P<root>[A-Z0-9 ]{{1,20}}) {_TICKS_OR_DECIMAL}",
        # As people write them: LOG27 65 call, and LO Feb27 65 C.
        rf"/?{_CODE}{_MONTH_CODE} {_STRIKE} ?{_WORDED_SIDE}",
        rf"{_CODE} {_NAMED_MONTH} {_STRIKE} ?{_WORDED_SIDE}",
    )
]


class Symbol(NamedTuple):
    """The terms in a symbol, as the cells of columns would have them."""

    product: str
    expiry_date: str
    """Empty where the symbol gives a contract month instead."""
    option_type: str
    strike: float
    month_code: str = ""
    """A contract month's letter and year, such as G7. After `product`, it names the contract."""
    strike_is_in_ticks: bool = False
    """Whether the strike is the exchange's whole number, which needs the product's scale."""

    def contract_month(self, today: datetime.date | None) -> int | None:
        """Counted as `symbols.py` does. `today` places a one-digit year."""
        parts = split_symbol(self.product + self.month_code, today) if self.month_code else None
        return parts[1] if parts else None


def _symbol(terms: dict[str, str]) -> Symbol:
    if "letter" in terms:
        # A to L are the calls of January to December, and M to X are the puts.
        is_put, month_index = divmod(ord(terms["letter"]) - ord("A"), 12)
        terms = terms | {"side": "P" if is_put else "C", "month": str(month_index + 1)}
    if "month_name" in terms:
        letter = MONTH_LETTERS[MONTH_NAMES.index(terms["month_name"].upper())]
        terms = terms | {"month_code": letter + terms["year"]}
    if "thousandths" in terms:
        strike = int(terms["thousandths"]) / 1000
    elif "ticks" in terms:
        strike = float(terms["ticks"])
    else:
        strike = float(terms["strike"].replace("d", "."))
    if "month_code" in terms:
        is_in_ticks = "ticks" in terms
        return Symbol(terms["root"], "", terms["side"], strike, terms["month_code"], is_in_ticks)
    expiry_date = f"20{terms['year']}-{terms['month']}-{terms['day']}"
    return Symbol(terms["root"], expiry_date, terms["side"], strike)


def read_symbol(cell: str) -> Symbol | None:
    if not SHORTEST_SYMBOL <= len(cell) <= LONGEST_SYMBOL:
        return None
    for pattern in PATTERNS:
        if match := pattern.fullmatch(cell):
            return _symbol({name: text for name, text in match.groupdict().items() if text})
    return None
