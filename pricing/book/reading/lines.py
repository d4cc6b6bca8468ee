"""The lines of one table: which are positions, and what each of those holds."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pricing.book.reading.account import Account
from pricing.book.reading.headings import NAME_ROLES, QUANTITY_ROLES, Columns, letters_of
from pricing.book.reading.instruments import Description, Instrument, InstrumentFinder
from pricing.book.reading.names import read_name
from pricing.book.reading.sections import Section, sign_under, title_in
from pricing.book.reading.sides import (
    UNCLEAR_SIGN,
    has_negative_quantity,
    read_quantity,
    with_sides_found,
)
from pricing.contracts.symbols import SYMBOL
from pricing.numerics.interruption import checkpoint
from pricing.tables.numbers import DecimalMark, is_none, read_number
from pricing.tables.table import Row
from pricing.terms.errors import InvalidInputError, shorten
from pricing.terms.option_types import read_is_call

FUTURE_WORDS = frozenset({"f", "fut", "future", "futures"})
_OPTION_CLASS = re.compile(r"fop|oof|opt|o|options?|futures?options?|options?onfutures?")
_OTHER_CLASS = re.compile(r"stk|stocks?|shares?|equit.*|etfs?|bonds?|cash|forex|funds?|cfds?|war")
_TOTAL = re.compile(r"^(?:\w+ |sub-?)?totals?\b|\b(?:sub)?totals?:?$|^(?:sum|summe|gesamt):?$")
_PHYSICAL_UNIT = re.compile(r"\b(?:k?bbls?|barrels|mmbtu|gal|gallons|mwh|usd)\b|\$")
LOT_WORDS = frozenset({"lot", "lots"})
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


@contextlib.contextmanager
def _on_line(row: Row) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(f"line {row.line}: {error}", field=error.field) from None


def _is_total_word(cell: str) -> bool:
    return bool(_TOTAL.search(cell[:80].casefold()))


@dataclass
class TableReader:
    """Reads one section. With `keep_symbols`, a plain symbol stays as it is, known or not."""

    section: Section
    columns: Columns
    finder: InstrumentFinder
    mark: DecimalMark
    account: Account
    keep_symbols: bool
    vol_is_in_percent: bool = False

    def positions(self) -> list[Position]:
        self.columns.require_single_roles()
        vol_headings = map(self.columns.heading, self.columns.of("vol"))
        self.vol_is_in_percent = any("%" in heading for heading in vol_headings)
        candidates = list(self._candidates())
        named_rows = [row for row, _ in candidates if self._names(row)]
        self.columns = with_sides_found(self.columns, named_rows, self.account)
        is_signed = has_negative_quantity(self.columns, named_rows)

        positions = []
        sums: dict[tuple[str, bool | None, float | None], float] = defaultdict(float)
        # The sum of the quantities down to each line, of which a total is some difference.
        running_sum = 0.0
        earlier_sums = {0.0}
        for row, title_sign in candidates:
            checkpoint()
            with _on_line(row):
                if not self._names(row):
                    self._skip_unnamed(row, running_sum, earlier_sums)
                    continue
                instrument = self._instrument(row)
                if instrument is None:
                    self._skip_unlisted(row)
                    continue
                sign = None if is_signed and title_sign == UNCLEAR_SIGN else title_sign
                quantity = read_quantity(self.columns, row, self.mark, sign)
                terms = instrument.symbol, instrument.is_call, instrument.strike
                is_marked_total = self._is_marked_total(row)
                if is_marked_total and sums.pop(terms, None) == quantity:
                    self.account.skip(row, "a total")
                    continue
                positions.append(self._position(row, instrument, quantity))
            if not is_marked_total:
                sums[terms] += quantity
            earlier_sums.add(running_sum)
            running_sum += quantity
        return positions

    def _names(self, row: Row) -> tuple[str, ...]:
        """The cells that name the contract. Its underlying counts only if nothing else does."""
        names = self.columns.cells(row, *NAME_ROLES)
        underlying = self.columns.cells(row, "underlying")
        if len(names) > len(underlying):
            names = names[: len(names) - len(underlying)]
        return tuple(name for name in names if not is_none(name))

    def _candidates(self) -> Iterator[tuple[Row, int | None]]:
        """The rows that may be positions, each with the sign that a title gives it."""
        title_sign = self.section.title_sign
        summaries = {
            self._lot_key(row)
            for row in self.section.rows
            if self.columns.cell(row, "detail").casefold() == "summary"
        }
        for row in self.section.rows:
            checkpoint()
            title = title_in(row)
            if self._is_total(row):
                self.account.skip(row, "a total")
            elif title and not read_name(title).is_contract and not self._has_quantity(row):
                self._note_units(row)
                title_sign = sign_under(title, title_sign)
                self.account.skip(row, "a title or a note")
            elif self._repeats_summary(row, summaries):
                self.account.skip(row, "a lot that its summary line already counts")
            elif not any(read_name(cell).is_contract for cell in row.cells) and not (
                self._has_quantity(row) or self.columns.cells(row, "month", "expiry_date")
            ):
                self._note_units(row)
                self.account.skip(row, "no contract and no quantity")
            else:
                yield row, title_sign

    def _has_quantity(self, row: Row) -> bool:
        return any(map(str.isdigit, "".join(self.columns.cells(row, *QUANTITY_ROLES))))

    def _is_total(self, row: Row) -> bool:
        names = self._names(row)
        if names and _is_total_word(names[0]):
            return True
        is_tagged = self.section.header.cell(1) == "Header" and _is_total_word(row.cell(1))
        has_month = bool(self.columns.cells(row, "month", "expiry_date"))
        names_contract = any(has_month or read_name(name).is_contract for name in names)
        is_over_months = any(map(_is_total_word, self.columns.cells(row, "month", "expiry_date")))
        return is_tagged or is_over_months or (self._is_marked_total(row) and not names_contract)

    def _is_marked_total(self, row: Row) -> bool:
        """Total is also an oil company, so beside a contract the word alone is not enough."""
        own_text = self.columns.cells(row, "id")
        if self.columns.cell(row, "symbol"):
            own_text += self.columns.cells(row, "description")
        return any(_is_total_word(cell) for cell in row.cells if cell not in own_text)

    def _lot_key(self, row: Row) -> tuple[str, ...]:
        return (*self._names(row)[:1], *self.columns.cells(row, "strike", "option_type"))

    def _repeats_summary(self, row: Row, summaries: set[tuple[str, ...]]) -> bool:
        if not summaries or self.columns.cell(row, "detail").casefold() not in LOT_WORDS:
            return False
        # A lot may have the date of its purchase in place of a symbol.
        names_contract = any(read_name(name).is_contract for name in self._names(row))
        return self._lot_key(row) in summaries or not names_contract

    def _note_units(self, row: Row) -> None:
        if self.columns.cell(row, "vol").strip("()[]") == "%":
            self.vol_is_in_percent = True
        for unit in self.columns.cells(row, *QUANTITY_ROLES):
            if len(unit) < 12 and _PHYSICAL_UNIT.search(unit.casefold()):
                raise InvalidInputError(f"line {row.line}: quantities are in {unit!r}, not lots")

    def _skip_unnamed(self, row: Row, running_sum: float, earlier_sums: set[float]) -> None:
        """A quantity with no symbol is a total only if it is the sum of the lines just above."""
        if not self._has_quantity(row):
            self._skip_unlisted(row)
            return
        without_sides = self.columns.with_role(self.columns.of("side"), None)
        lots = read_quantity(without_sides, row, self.mark, None)
        has_terms = self.columns.cells(row, "strike", "option_type", "month")
        if has_terms or running_sum - lots not in earlier_sums:
            raise InvalidInputError("it has a quantity, but no symbol")
        self.account.skip(row, "a total: it has no symbol, and is the sum of the lines above")

    def _skip_unlisted(self, row: Row) -> None:
        names = self._names(row)
        name = shorten(names[0]) if names else "no symbol"
        lots = shorten(" / ".join(self.columns.cells(row, *QUANTITY_ROLES)))
        self.account.skip(row, f"{name!r}, with quantity {lots!r}, is no listed contract")
        text = "These lines are in no listed contract, and are NOT in the book: {subjects}."
        self.account.warn("unlisted_positions", text, f"line {row.line} ({name})")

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
        sides = [is_call for is_call in said if is_call is not None]
        if len(sides) > 1:
            raise InvalidInputError("one cell says call and another says put")
        return sides[0] if sides else None

    def _instrument(self, row: Row) -> Instrument | None:
        """The line's contract; None if it is a share, or anything else that is not listed."""
        columns = self.columns
        classes = [letters_of(cell) for cell in columns.cells(row, "asset_class", "option_type")]
        if any(map(_OTHER_CLASS.fullmatch, classes)):
            return None
        if any(row.cells[len(columns.header.cells) :]):
            raise InvalidInputError("it has more cells than headings; is a delimiter unquoted?")
        names = self._names(row)
        strike = self._number("strike", columns.cell(row, "strike"))
        description = Description(
            names=names,
            month=self._month(row),
            expiry=columns.cell(row, "expiry_date"),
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
        if instrument and instrument.is_call is None and any(map(_OPTION_CLASS.fullmatch, classes)):
            raise InvalidInputError("it is an option, and needs call or put and a strike")
        return instrument

    def _is_share_option(self, row: Row, names: tuple[str, ...]) -> bool:
        """CL is also a share. Its options are for 100, and have no contract month."""
        multiplier = read_number(self.columns.cell(row, "multiplier"), self.mark)
        if multiplier != SHARES_IN_AN_OPTION:
            return False
        parts = [read_name(name) for name in names]
        products = map(self.finder.product, parts)
        is_micro = any(each and each.contract_size == multiplier for each in products)
        return not (is_micro or any(part.month_code for part in parts))

    def _month(self, row: Row) -> str:
        month, year = self.columns.cell(row, "month"), self.columns.cell(row, "year")
        if len(month) == 1 and month.isalpha():
            return month + year[-2:]
        return f"{month} {year}".strip()

    def _vol(self, row: Row) -> tuple[float, str | None]:
        """The vol and its model. A percentage is a Black vol."""
        cell = self.columns.cell(row, "vol")
        vol = self._number("vol", cell.removesuffix("%").strip())
        if math.isnan(vol) or not (cell.endswith("%") or self.vol_is_in_percent):
            return vol, None
        if not cell.endswith("%") and vol <= LARGEST_DECIMAL_VOL:
            raise InvalidInputError(f"a vol of {cell} is under a heading of %; write it as 39%")
        return vol / 100, "black"

    def _trade_price(self, row: Row, instrument: Instrument) -> float:
        price = read_number(self.columns.cell(row, "trade_price"), self.mark)
        if price is None:
            text = "The trade price is no number, and was left out, on {subjects}."
            self.account.warn("unread_trade_price", text, f"line {row.line}")
            return math.nan
        if price < 0 and instrument.is_call is not None:
            text = "An option's negative trade price was taken as a premium paid, on {subjects}."
            self.account.warn("negative_premium", text, f"line {row.line}")
            return -price
        return price

    def _position(self, row: Row, instrument: Instrument, quantity: float) -> Position:
        if instrument.is_named_by_future:
            text = "Options that the file names by their future were taken to be {subjects}."
            self.account.warn("option_named_by_future", text, instrument.symbol)
        if instrument.has_other_expiry:
            text = "The file's month or expiry is not that of the contract it names, on {subjects}."
            self.account.warn("other_expiry", text, f"line {row.line}")
        scale = instrument.product.strike_scale if instrument.product else None
        if scale and abs(instrument.strike or 0) * scale >= IMPLAUSIBLE_TICKS:
            text = "Strikes were read in price units, but look like cents or ticks on {subjects}."
            self.account.warn("unusual_value", text, f"line {row.line}")
        vol, vol_model = self._vol(row)
        expiry_time = self.columns.cell(row, "expiry_time")
        return Position(
            line=row.line,
            id=self.columns.cell(row, "id"),
            symbol=instrument.symbol,
            quantity=quantity,
            is_call=instrument.is_call,
            strike=math.nan if instrument.strike is None else instrument.strike,
            vol=vol,
            vol_model=vol_model,
            expiry_time=None if is_none(expiry_time) else expiry_time,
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
        name_has_strike = any(read_name(name).strike is not None for name in description.names)
        return (
            None
            if name_has_strike
            else Instrument(written, description.is_call, description.strike)
        )
    is_same_contract = found.symbol.rstrip("0123456789") == parts[1] + parts[2]
    return found._replace(symbol=written) if is_same_contract else found
