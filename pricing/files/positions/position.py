"""What one line holds: its contract, and the position's vol, trade price and id."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from pricing.contracts.symbols import SYMBOL
from pricing.core.errors import InvalidInputError, shorten
from pricing.core.option_types import read_is_call
from pricing.core.times import LONGEST_TIME, TIME_RULE, is_date, read_moments
from pricing.files.positions.headings import Columns, letters_of
from pricing.files.positions.instruments import Description, Instrument, InstrumentFinder
from pricing.files.positions.log import ReadingLog
from pricing.files.positions.names import read_name
from pricing.files.tables.dates import read_date
from pricing.files.tables.numbers import DecimalMark, is_none, read_number
from pricing.files.tables.table import Row
from pricing.market.plausibility import is_too_large

FUTURE_WORDS = frozenset({"f", "fut", "future", "futures"})
_OPTION_CLASS = re.compile(r"fop|oof|opt|o|options?|futures?options?|options?onfutures?")
_OTHER_CLASS = re.compile(r"stk|stocks?|shares?|equit.*|etfs?|bonds?|cash|forex|funds?|cfds?|war")
_EXERCISE_WORDS = {
    **dict.fromkeys(["a", "am", "amer", "american"], "american"),
    **dict.fromkeys(["e", "eu", "euro", "european"], "european"),
}
_COUNT_OF_DAYS = re.compile(r"\d{5}(?:\.\d+)?")
SHARES_IN_AN_OPTION = 100
# This is $1,000 a barrel, $100 an MMBtu or $10 a gallon.
IMPLAUSIBLE_TICKS = 100_000
# Under a heading of "Vol %", a number up to this could as well be a decimal.
LARGEST_DECIMAL_VOL = 2


class Position(NamedTuple):
    line: int
    id: str
    symbol: str
    quantity: float
    is_call: bool | None
    strike: float
    vol: float
    vol_model: str | None
    expiry_time: str | None
    trade_price: float


def contract_names(columns: Columns, row: Row) -> tuple[str, ...]:
    """The cells that name the contract. Its underlying counts only if nothing else does."""
    names = columns.cells(row, "symbol", "product", "description")
    names = names or columns.cells(row, "underlying")
    return tuple(name for name in names if not is_none(name))


@dataclass
class PositionReader:
    """Reads single lines. With `keep_symbols`, a plain symbol stays as it is, known or not."""

    columns: Columns
    finder: InstrumentFinder
    mark: DecimalMark
    log: ReadingLog
    keep_symbols: bool
    vol_is_in_percent: bool
    counts_from_1904: bool

    def _number(self, role: str, cell: str) -> float:
        if is_none(cell):
            return math.nan
        number = None if cell[-1].isalpha() else read_number(cell, self.mark)
        if number is None:
            raise InvalidInputError(f"{shorten(cell)!r} is no {role}")
        return number

    def _is_call(self, row: Row) -> bool | None:
        said: set[bool | None] = set()
        for cell in self.columns.cells(row, "option_type"):
            word = letters_of(cell)
            is_call = read_is_call(cell)
            if is_call is not None:
                said.add(is_call)
            elif not (is_none(cell) or word in FUTURE_WORDS or _OPTION_CLASS.fullmatch(word)):
                raise InvalidInputError(f"{shorten(cell)!r} is no option_type")
        said.update(map(read_is_call, self.columns.cells(row, "asset_class")))
        said.discard(None)
        if len(said) > 1:
            raise InvalidInputError("one cell says call and another says put")
        return said.pop() if said else None

    def instrument(self, row: Row) -> Instrument | None:
        """The line's contract; None if it is a share, or anything else that is not listed."""
        columns = self.columns
        classes = [letters_of(cell) for cell in columns.cells(row, "asset_class", "option_type")]
        if any(map(_OTHER_CLASS.fullmatch, classes)):
            return None
        if any(row.cells[len(columns.header.cells) :]):
            raise InvalidInputError("it has more cells than headings; is a delimiter unquoted?")
        names = contract_names(columns, row)
        strike = self._number("strike", columns.cell(row, "strike"))
        description = Description(
            names=names,
            month=self._month(row),
            expiry=self._date_cell(row, "expiry_date"),
            exercise=_EXERCISE_WORDS.get(letters_of(columns.cell(row, "exercise"))),
            is_call=self._is_call(row),
            strike=None if math.isnan(strike) else strike,
        )
        if self._is_share_option(row, names):
            return None
        instrument = self.finder.find(description)
        # A statement that gives asset classes is of a whole account, in any products.
        may_keep = instrument is not None or not columns.of("asset_class")
        if self.keep_symbols and may_keep and columns.cell(row, "symbol"):
            instrument = _as_written(description, instrument)
        lacks_type = instrument is not None and instrument.is_call is None
        if lacks_type and any(map(_OPTION_CLASS.fullmatch, classes)):
            raise InvalidInputError("it is an option, and needs call or put and a strike")
        return instrument

    def _is_share_option(self, row: Row, names: tuple[str, ...]) -> bool:
        """CL is also a share. Its options are for 100, and have no contract month."""
        multiplier = read_number(self.columns.cell(row, "multiplier"), self.mark)
        if multiplier != SHARES_IN_AN_OPTION:
            return False
        parts = [read_name(name) for name in names]
        products = map(self.finder.product, parts)
        is_micro = any(product and product.contract_size == multiplier for product in products)
        return not (is_micro or any(part.month_code for part in parts))

    def _date_cell(self, row: Row, role: str) -> str:
        """The cell, with a count of days from 1904 written out as its date."""
        cell = self.columns.cell(row, role)
        if self.counts_from_1904 and _COUNT_OF_DAYS.fullmatch(cell):
            return str(read_date(cell, "ymd", counts_from_1904=True) or cell)
        return cell

    def _month(self, row: Row) -> str:
        month, year = self._date_cell(row, "month"), self.columns.cell(row, "year")
        if len(month) == 1 and month.isalpha():
            return month + year[-2:]
        return f"{month} {year}".strip()

    def _vol(self, row: Row) -> tuple[float, str | None]:
        """The vol and its model. A percentage is a Black vol."""
        cell = self.columns.cell(row, "vol")
        vol = self._number("vol", cell.removesuffix("%").strip())
        if vol < 0:
            raise InvalidInputError(f"a vol must be 0 or more, not {shorten(cell)}")
        if math.isnan(vol) or not (cell.endswith("%") or self.vol_is_in_percent):
            return vol, None
        if not cell.endswith("%") and vol <= LARGEST_DECIMAL_VOL:
            raise InvalidInputError(f"a vol of {cell} is under a heading of %; write it as 39%")
        return vol / 100, "black"

    def _expiry_time(self, row: Row) -> str | None:
        cell = self.columns.cell(row, "expiry_time")
        if is_none(cell):
            return None
        if len(cell) > LONGEST_TIME or is_date(read_moments("expiry_time", cell)):
            raise InvalidInputError(f"expiry_time must be {TIME_RULE}, not {shorten(cell)}")
        return cell

    def _trade_price(self, row: Row, instrument: Instrument) -> float:
        price = read_number(self.columns.cell(row, "trade_price"), self.mark)
        if price is None:
            text = "The trade price is no number, and was left out, on {subjects}."
            self.log.warn("unread_trade_price", text, f"line {row.line}")
            return math.nan
        if price < 0 and instrument.is_call is not None:
            text = "An option's negative trade price was taken as a premium paid, on {subjects}."
            self.log.warn("negative_premium", text, f"line {row.line}")
            return -price
        if self._looks_like_cents(price, instrument):
            text = "Trade prices were read in price units, but look like cents on {subjects}."
            self.log.warn("unusual_trade_price", text, f"line {row.line}")
        return price

    def _looks_like_cents(self, price: float, instrument: Instrument) -> bool:
        future = self.finder.future_of(instrument.product) if instrument.product else None
        return future is not None and is_too_large(price, future)

    def position(self, row: Row, instrument: Instrument, quantity: float) -> Position:
        if instrument.has_other_exercise:
            text = "The file's exercise style is not that of the option it names, on {subjects}."
            self.log.warn("other_exercise", text, f"line {row.line}")
        if instrument.is_named_by_future:
            text = "Options that the file names by their future were taken to be {subjects}."
            self.log.warn("option_named_by_future", text, instrument.symbol)
        if instrument.has_other_expiry:
            text = "The file's month or expiry is not that of the contract it names, on {subjects}."
            self.log.warn("other_expiry", text, f"line {row.line}")
        scale = instrument.product.strike_scale if instrument.product else None
        strike = instrument.strike or 0.0
        looks_like_ticks = abs(strike) * (scale or 0) >= IMPLAUSIBLE_TICKS
        if looks_like_ticks or self._looks_like_cents(strike, instrument):
            text = "Strikes were read in price units, but look like cents or ticks on {subjects}."
            self.log.warn("unusual_value", text, f"line {row.line}")
        vol, vol_model = self._vol(row)
        return Position(
            line=row.line,
            id=self.columns.cell(row, "id"),
            symbol=instrument.symbol,
            quantity=quantity,
            is_call=instrument.is_call,
            strike=math.nan if instrument.strike is None else instrument.strike,
            vol=vol,
            vol_model=vol_model,
            expiry_time=self._expiry_time(row),
            trade_price=self._trade_price(row, instrument),
        )


def _as_written(description: Description, found: Instrument | None) -> Instrument | None:
    """The instrument under the file's own symbol, if that is a plain one such as LOG27.

    An unknown one may be in the products file that the book is later valued with.
    """
    written = description.names[0]
    parts = SYMBOL.fullmatch(written.upper())
    if parts is None:
        return found
    if found is None:
        if any(read_name(name).strike is not None for name in description.names):
            return None
        return Instrument(written, description.is_call, description.strike)
    root_and_month_letter = parts[1] + parts[2]
    is_same_contract = found.symbol.rstrip("0123456789") == root_and_month_letter
    return found._replace(symbol=written) if is_same_contract else found
