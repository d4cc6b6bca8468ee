"""What one cell says of a contract, before any product is looked up."""

import datetime
import functools
import re
from typing import NamedTuple

from pricing.contracts.symbols import MONTH_LETTERS, symbol_of
from pricing.files.option_symbols import Symbol, read_symbol
from pricing.files.tables.dates import MONTH_NAMES, read_date, read_month

LONGEST_NAME = 80
# The roots of CQG and Bloomberg, and the names in clearing firms' statements.
VENDOR_ROOTS = {
    **dict.fromkeys(["CLE", "CRUDE", "CRUDE OIL", "LT CRUDE", "LIGHT CRUDE", "WTI CRUDE"], "CL"),
    **dict.fromkeys(["NGE", "NAT GAS", "NATURAL GAS"], "NG"),
    **dict.fromkeys(["HOE", "HEATING OIL", "ULSD"], "HO"),
    **dict.fromkeys(["RBE", "XB", "RBOB"], "RB"),
    "MCLE": "MCL",
    "SFR": "SR3",
}
# Bloomberg quotes diesel and gasoline in cents a gallon. No strike in dollars is this high.
BLOOMBERG_ROOTS_IN_CENTS = ("HO", "XB")
FEWEST_CENTS = 20
_MONTH_NAME = f"(?:{'|'.join(MONTH_NAMES)})"
_MONTH = rf"(?P<month>{_MONTH_NAME}[-' ]?(?:20)?\d\d)"
_ROOT = r"(?P<root>[A-Z0-9]{1,12})"
_EXCHANGE = r"(?:(?:NYMEX|NYM|CME) )"
_MONTH_CODE = rf"(?P<month_code>[{MONTH_LETTERS}](?:\d{{4}}|\d\d?))"
# Names with no strike in them. Those with one are in `option_symbols.py`.
_PATTERNS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        # CLG7, /CLG27:XNYM, F.US.CLEG27, CLG7 Comdty, and thinkorswim's /CLG27 1/1000 FEB 27.
        rf"(?:/|F\.US\.|F\.)?{_ROOT} ?{_MONTH_CODE}(?:\.NYM|:XNYM|:XCME| COMDTY| 1/\d+ .*)?",
        # Interactive Brokers: CL 20JAN27.
        rf"{_ROOT} (?P<date>\d\d{_MONTH_NAME}\d\d)",
        # Trading Technologies: CL Feb27.
        rf"{_EXCHANGE}?{_ROOT} {_MONTH}(?: FUT(?:URES?)?)?(?: @?NYMEX)?",
        # A statement: FEB 27 NYM CRUDE OIL.
        rf"{_MONTH} {_EXCHANGE}?(?P<root>[A-Z0-9 ]{{1,20}})",
    )
]


class Name(NamedTuple):
    """A product's code, or any other text, and such terms as came with it."""

    root: str
    month_code: str = ""
    """Such as G7 or G27."""
    expiry_date: datetime.date | None = None
    is_call: bool | None = None
    strike: float | None = None
    strike_is_in_ticks: bool = False
    is_share_option: bool = False
    """CL is a share as well as a future, and the share's options have symbols of their own form."""

    @property
    def is_contract(self) -> bool:
        return bool(self.month_code or self.expiry_date)


def month_code_of(text: str) -> str:
    """G27 for "Feb 27" or 202702; empty if the text is no month."""
    # A column of numbers with blanks in it is often saved as 202702.0.
    month = read_month(text.removesuffix(".0"))
    return "" if month is None else symbol_of("", month)


def _option_name(symbol: Symbol) -> Name:
    has_numeric_date = symbol.expiry_date.replace("-", "").isdigit()
    return Name(
        root=symbol.product,
        month_code=symbol.month_code,
        expiry_date=read_date(symbol.expiry_date, "ymd") if symbol.expiry_date else None,
        is_call=symbol.option_type == "C",
        strike=symbol.strike,
        strike_is_in_ticks=symbol.strike_is_in_ticks,
        is_share_option=has_numeric_date,
    )


@functools.lru_cache(maxsize=4096)
def _read_name(text: str) -> Name:
    if symbol := read_symbol(text):
        is_in_cents = symbol.product in BLOOMBERG_ROOTS_IN_CENTS and text.endswith(" COMDTY")
        if is_in_cents and symbol.strike >= FEWEST_CENTS:
            symbol = symbol._replace(strike=round(symbol.strike / 100, 8))
        return _option_name(symbol)
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            terms = match.groupdict()
            month_code = terms.get("month_code") or month_code_of(terms.get("month", ""))
            return Name(terms["root"], month_code, read_date(terms.get("date", ""), "dmy"))
    return Name(text.removeprefix("/"))


def read_name(cell: str) -> Name:
    return _read_name(" ".join(cell[:LONGEST_NAME].upper().split()))
