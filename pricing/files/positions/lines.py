"""Which lines of one table are positions, and which are titles, totals or repeats."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from pricing.core.errors import InvalidInputError, shorten
from pricing.files.positions.headings import (
    ACCOUNT_HEADINGS,
    QUANTITY_ROLES,
    UNIT_HEADINGS,
    Columns,
    letters_of,
)
from pricing.files.positions.instruments import Instrument, InstrumentFinder
from pricing.files.positions.log import ReadingLog
from pricing.files.positions.names import read_name
from pricing.files.positions.position import Position, PositionReader, contract_names
from pricing.files.positions.sections import Section, sign_under, title_in
from pricing.files.positions.sides import (
    UNCLEAR_SIGN,
    has_negative_quantity,
    read_quantity,
    with_sides_found,
)
from pricing.files.tables.numbers import DecimalMark
from pricing.files.tables.table import Row
from pricing.numerics.interruption import checkpoint

_TOTAL = re.compile(r"^(?:\w+ |sub-?)?totals?\b|\b(?:sub)?totals?:?$|^(?:sum|summe|gesamt):?$")
# Every match of `_TOTAL` holds one of these, and few lines do.
_PART_OF_TOTAL = re.compile("total|sum|gesamt")
_PHYSICAL_UNIT = re.compile(r"\b(?:k?bbls?|barrels|mmbtu|gal|gallons|mwh|usd)\b|\$")
_ALL_ACCOUNTS = re.compile(r"all(?:accounts)?|net|combined|consolidated|overall")
_NOT_HELD = re.compile(
    r"closed|cancell?ed|rejected|expired|exercised|assigned|void(?:ed)?|deleted|busted|working"
)
LOT_WORDS = frozenset({"lot", "lots"})
KEPT_TOTAL = "These look like totals but are not the sum of their lines, so they count: {subjects}."
UNNAMED_REPEAT = (
    "These lines have no symbol and repeat the quantity above, so they were left out as totals: "
    "{subjects}."
)
Terms = tuple[str, bool | None, float | None]


@contextlib.contextmanager
def _on_line(row: Row) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(f"line {row.line}: {error}", field=error.field) from None


def _may_be_total(row: Row) -> bool:
    """One search of the whole line, which spares most lines a search of each cell."""
    return bool(_PART_OF_TOTAL.search(" ".join(row.cells).casefold()))


def _is_total_word(cell: str) -> bool:
    return bool(_TOTAL.search(cell[:80].casefold()))


@dataclass
class SectionReader:
    """Reads one section. Each line becomes a position, or is logged with the reason why not."""

    section: Section
    columns: Columns
    finder: InstrumentFinder
    mark: DecimalMark
    log: ReadingLog
    keep_symbols: bool
    counts_from_1904: bool = False
    vol_is_in_percent: bool = False

    def positions(self) -> list[Position]:
        self.columns.require_single_roles()
        vol_headings = map(self.columns.heading, self.columns.of("vol"))
        self.vol_is_in_percent = any("%" in heading for heading in vol_headings)
        candidates = list(self._candidates())
        named_rows = [row for row, _ in candidates if self._names(row)]
        self.columns = with_sides_found(self.columns, named_rows, self.log)
        is_signed = has_negative_quantity(self.columns, named_rows)
        reader = PositionReader(
            self.columns,
            self.finder,
            self.mark,
            self.log,
            self.keep_symbols,
            self.vol_is_in_percent,
            self.counts_from_1904,
        )

        positions = []
        # A line marked as a total is one only if it equals its contract's sum: of all its lines so
        # far, or of those since its last total.
        sum_by_terms: dict[Terms, float] = defaultdict(float)
        subtotal_by_terms: dict[Terms, float] = defaultdict(float)
        # An unnamed total is the sum of the last few lines: the running sum less an earlier one.
        running_sum = 0.0
        earlier_sums = {0.0}
        last_quantity = None
        for row, title_sign in candidates:
            checkpoint()
            with _on_line(row):
                if not self._names(row):
                    self._skip_unnamed(row, running_sum, earlier_sums, last_quantity)
                    continue
                instrument = reader.instrument(row)
                if instrument is None:
                    self._skip_unlisted(row)
                    continue
                sign = None if is_signed and title_sign == UNCLEAR_SIGN else title_sign
                quantity = read_quantity(self.columns, row, self.mark, sign)
                terms = instrument.symbol, instrument.is_call, instrument.strike
                is_marked_total = self._is_marked_total(row) or self._is_of_all_accounts(row)
                if is_marked_total and terms in sum_by_terms:
                    if quantity in (sum_by_terms[terms], subtotal_by_terms.pop(terms, None)):
                        self.log.skip(row, "a total")
                        continue
                    self.log.warn("possible_total", KEPT_TOTAL, f"line {row.line}")
                self._require_lots(row, instrument, quantity)
                positions.append(reader.position(row, instrument, quantity))
            if not is_marked_total:
                sum_by_terms[terms] += quantity
                subtotal_by_terms[terms] += quantity
            earlier_sums.add(running_sum)
            running_sum += quantity
            last_quantity = quantity
        return positions

    def _names(self, row: Row) -> tuple[str, ...]:
        return contract_names(self.columns, row)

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
                self.log.skip(row, "a total")
            elif title and not read_name(title).is_contract and not self._has_quantity(row):
                self._note_units(row)
                title_sign = sign_under(title, title_sign)
                self.log.skip(row, "a title or a note")
            elif _NOT_HELD.fullmatch(letters_of(self.columns.cell(row, "status"))):
                self._skip_not_held(row)
            elif self._repeats_summary(row, summaries):
                self.log.skip(row, "a lot that its summary line already counts")
            elif not self._may_be_position(row):
                self._note_units(row)
                self.log.skip(row, "no contract and no quantity")
            else:
                yield row, title_sign

    def _may_be_position(self, row: Row) -> bool:
        if self._has_quantity(row) or self.columns.cells(row, "month", "expiry_date"):
            return True
        return any(read_name(cell).is_contract for cell in row.cells)

    def _has_quantity(self, row: Row) -> bool:
        return any(map(str.isdigit, "".join(self.columns.cells(row, *QUANTITY_ROLES))))

    def _is_total(self, row: Row) -> bool:
        if not _may_be_total(row):
            return False
        names = self._names(row)
        if names and _is_total_word(names[0]):
            return True
        # Interactive Brokers says what kind of line it is in the second cell.
        if self.section.header.cell(1) == "Header" and _is_total_word(row.cell(1)):
            return True
        months = self.columns.cells(row, "month", "expiry_date")
        if any(map(_is_total_word, months)):
            return True
        names_contract = any(months or read_name(name).is_contract for name in names)
        return not names_contract and self._is_marked_total(row)

    def _is_marked_total(self, row: Row) -> bool:
        """Total is also an oil company, so beside a contract the word alone is not enough."""
        if not _may_be_total(row):
            return False
        own_text = self.columns.cells(row, "id")
        if self.columns.cell(row, "symbol"):
            own_text += self.columns.cells(row, "description")
        return any(_is_total_word(cell) for cell in row.cells if cell not in own_text)

    def _is_of_all_accounts(self, row: Row) -> bool:
        accounts = map(row.cell, self.columns.headed(ACCOUNT_HEADINGS))
        return any(_ALL_ACCOUNTS.fullmatch(letters_of(account)) for account in accounts)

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

    def _require_lots(self, row: Row, instrument: Instrument, quantity: float) -> None:
        """A column of units may describe the contract, so the quantity must look like them too."""
        product = instrument.product
        if product is None or not quantity or quantity % product.contract_size:
            return
        for column in self.columns.headed(UNIT_HEADINGS):
            if _PHYSICAL_UNIT.fullmatch(row.cell(column).casefold()):
                raise InvalidInputError(
                    f"its quantity seems to be in {row.cell(column)!r}, not lots; if that is "
                    f"wrong, set columns to ignore:{self.columns.heading(column)}",
                    field="columns",
                )

    def _skip_not_held(self, row: Row) -> None:
        status = shorten(self.columns.cell(row, "status"))
        self.log.skip(row, f"its status is {status!r}")
        text = "These lines are not open positions, by their status, and were left out: {subjects}."
        self.log.warn("not_held", text, f"line {row.line} ({status})")

    def _skip_unnamed(
        self, row: Row, running_sum: float, earlier_sums: set[float], last_quantity: float | None
    ) -> None:
        """A quantity with no symbol is a total only if it is the sum of the lines just above."""
        if not self._has_quantity(row):
            self._skip_unlisted(row)
            return
        without_sides = self.columns.with_role(self.columns.of("side"), None)
        lots = read_quantity(without_sides, row, self.mark, None)
        has_terms = self.columns.cells(row, "strike", "option_type", "month")
        if has_terms or running_sum - lots not in earlier_sums:
            raise InvalidInputError("it has a quantity, but no symbol")
        self.log.skip(row, "a total: it has no symbol, and is the sum of the lines above")
        if lots == last_quantity:
            # It may instead be a second lot, under a merged cell.
            self.log.warn("possible_lot", UNNAMED_REPEAT, f"line {row.line}")

    def _skip_unlisted(self, row: Row) -> None:
        names = self._names(row)
        name = shorten(names[0]) if names else "no symbol"
        lots = shorten(" / ".join(self.columns.cells(row, *QUANTITY_ROLES)))
        self.log.skip(row, f"{name!r}, with quantity {lots!r}, is no listed contract")
        text = "These lines are in no listed contract, and are NOT in the book: {subjects}."
        self.log.warn("unlisted_positions", text, f"line {row.line} ({name})")
