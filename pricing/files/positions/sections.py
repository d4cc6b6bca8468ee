"""The tables of a statement, and which of them hold positions.

A statement also lists the orders and trades that led to its positions, under much the same
headings. Reading those too would count a position twice.
"""

import re
from dataclasses import dataclass, field

from pricing.core.errors import shorten
from pricing.files.positions.headings import NAME_ROLES, PositionTable, is_tagged_header, letters_of
from pricing.files.positions.log import ReadingLog
from pricing.files.positions.names import read_name
from pricing.files.positions.side_words import sign_of
from pricing.files.positions.sides import UNCLEAR_SIGN
from pricing.files.tables.table import Row, Table
from pricing.numerics.interruption import checkpoint

_POSITIONS_TAG = re.compile(r"(?:long|short)?(?:open)?positions|post")
_ORDERS_TITLE = re.compile(r"\borders?\b")
_TRADES_TITLE = re.compile(r"\b(?:trades|fills|history|transactions|confirmations?|activity)\b")
_CLOSED_TITLE = re.compile(r"\b(?:closed (?:positions|trades|lots)|purchases? (?:&|and) sales?)\b")
_ENDED_TITLE = re.compile(
    r"^(?:expired|exercised|assigned|cancell?ed) (?:positions|options|futures|contracts|trades)\b"
    r"|^(?:options? )?(?:exercises|assignments|expirations)(?:$|,| and | & )"
)
_EARLIER_TITLE = re.compile(r"\b(?:previous|prior|yesterday'?s?|opening|start of day)\b")
_SIDE_WORD = re.compile(r"\b(long|short)s?\b(?![- ](?:dated|term|end))")
_SIDE_TITLE = re.compile(
    r"(?:open|positions?)*(?:long|short)s?(?:open)?(?:positions?.*|futures|options|calls|puts)?"
)
# Only the first of these that a file has is read.
PREFERRED_TABLES = ("positions", "earlier positions", "trades")
ORDER_HEADINGS = frozenset({"timeplaced", "tif", "orderstatus"})
TRADE_HEADINGS = frozenset({"exectime", "poseffect", "ibcommission", "execid", "filltime"})


@dataclass
class Section:
    """A header, the title over it, and the rows down to the next header."""

    header: Row
    title: str
    has_position_headings: bool
    title_sign: int | None = None
    rows: list[Row] = field(default_factory=list)

    @property
    def holds(self) -> str:
        """What its lines are: "positions", "earlier positions", "trades" or "other"."""
        title = self.title.casefold()
        headings = set(map(letters_of, self.header.cells))
        if not self.has_position_headings:
            return "other"
        if is_tagged_header(self.header):
            return "positions" if _POSITIONS_TAG.fullmatch(letters_of(title)) else "other"
        if headings & ORDER_HEADINGS or _CLOSED_TITLE.search(title):
            return "other"
        if _ENDED_TITLE.search(title):
            return "other"
        if "position" in title:
            return "earlier positions" if _EARLIER_TITLE.search(title) else "positions"
        if _ORDERS_TITLE.search(title):
            return "other"
        if headings & TRADE_HEADINGS or _TRADES_TITLE.search(title):
            return "trades"
        return "positions"

    @property
    def label(self) -> str:
        title = f" ({shorten(self.title)})" if self.title else ""
        return f"line {self.header.line}{title}"


def title_in(row: Row) -> str:
    """The text of a row that has only one cell."""
    cells = [cell for cell in row.cells if cell]
    return cells[0] if len(cells) == 1 else ""


def sign_under(title: str, earlier_sign: int | None) -> int | None:
    """The sign that a title such as "Short positions" gives to the lines under it.

    Any other title under that one may be a part of it or its end, which leaves the sign unclear.
    """
    words = set(_SIDE_WORD.findall(title.casefold()))
    if len(words) == 1 and _SIDE_TITLE.fullmatch(letters_of(title)):
        return 1 if words == {"long"} else -1
    # "Sold" or "Verkauf" may head shorts, or else what is no longer held.
    speaks_of_sales = words == {"short"} or (len(title) > 1 and sign_of(title) == -1)
    return UNCLEAR_SIGN if speaks_of_sales or earlier_sign in (-1, UNCLEAR_SIGN) else None


def _is_other_header(row: Row, kind: PositionTable, title: str) -> bool:
    """Whether the row heads a table of something else, such as profits."""
    cells = [cell for cell in row.cells if cell]
    if len(cells) < 2 or any(map(str.isdigit, "".join(cells))):
        return False
    return bool(kind.columns(row).of(*NAME_ROLES)) or (bool(title) and len(cells) > 2)


def _split(rows: list[Row], sheet_name: str, kind: PositionTable, log: ReadingLog) -> list[Section]:
    sections: list[Section] = []
    title = ""
    sheet_sign = sign_under(sheet_name, None)
    title_sign = sheet_sign
    for row in rows:
        checkpoint()
        if not any(row.cells):
            continue
        is_header = kind.is_header(row)
        if is_tagged_header(row):
            tag = row.cell(1) if row.cell(0) == "HEADER" else row.cell(0)
            sections.append(Section(row, tag, is_header, sign_under(tag, None)))
        elif is_header and sections and not title and row.cells == sections[-1].header.cells:
            log.skip(row, "the header again")
        elif is_header or _is_other_header(row, kind, title):
            sections.append(Section(row, title, is_header, title_sign))
        elif sections:
            sections[-1].rows.append(row)
        else:
            log.skip(row, "above the header")
            if not title_in(row):
                _report_if_contracts([row], f"line {row.line}", log)
        title = title_in(row)
        title_sign = sign_under(title, title_sign) if title else sheet_sign
    return sections


def _report_if_contracts(rows: list[Row], label: str, log: ReadingLog) -> None:
    if any(read_name(cell).is_contract for row in rows for cell in row.cells):
        text = "These parts name contracts, but were not read as open positions: {subjects}."
        log.warn("unread_tables", text, label)


def position_sections(table: Table, kind: PositionTable, log: ReadingLog) -> list[Section]:
    """The sections to read. Trades stand for positions only in a file that has nothing else."""
    sections = _split([*table.above, table.header, *table.body], table.sheet_name, kind, log)
    present = {section.holds for section in sections}
    wanted = next((holds for holds in PREFERRED_TABLES if holds in present), None)
    chosen = []
    for section in sections:
        if section.holds == wanted:
            chosen.append(section)
            continue
        for row in [section.header, *section.rows]:
            log.skip(row, f"in the table at {section.label}, which is not of open positions")
        _report_if_contracts(section.rows, section.label, log)
    if chosen and wanted == "trades":
        text = "The file lists trades. They are the book only if nothing was held before them."
        log.warn("trades_as_positions", text)
    return chosen
