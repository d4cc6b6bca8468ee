"""The file's quotes as text, each with the dates and type that its section gave it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pricing.chains.chain import Skipped
from pricing.chains.layout import CONTRACT, Header, Side
from pricing.chains.notes import read_note
from pricing.chains.text import Row
from pricing.numerics.interruption import checkpoint
from pricing.terms.errors import shorten


class Record(NamedTuple):
    line: int
    cells: dict[str, str]
    """By role."""


def quoted(cell: str) -> str:
    return repr(shorten(cell))


def _looks_numeric(cell: str) -> bool:
    letters = sum(map(str.isalpha, cell[:50]))
    return any(map(str.isdigit, cell[:50])) and letters <= 3


@dataclass
class Records:
    found: list[Record] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    _context: dict[str, str] = field(default_factory=dict)

    def _note(self, row: Row, is_title: bool, reason: str) -> None:
        note = read_note(row.cells, is_title)
        if note.valuation_date and is_title:
            self._context["valuation_date"] = note.valuation_date
        if note.expiry_date:
            self._context["expiry_date"] = note.expiry_date
        if note.is_call is not None:
            self._context["option_type"] = "call" if note.is_call else "put"
        self.skipped.append(Skipped(row.line, reason if any(row.cells) else "blank line"))

    def _add(self, row: Row, side: Side) -> None:
        own = {role: side.cell(role, row.cells) for role in side.columns}
        cells = dict(self._context)
        if contract := CONTRACT.fullmatch(own.pop("contract", "")):
            cells |= {"expiry_date": "20" + contract[2], "option_type": contract[3]}
            own["product"] = contract[1]
        if side.is_call is not None:
            own["option_type"] = "call" if side.is_call else "put"
        # A blank under a section's heading stands for that heading.
        cells |= {role: cell for role, cell in own.items() if cell or role not in cells}
        self.found.append(Record(row.line, cells))

    @classmethod
    def of(cls, header: Header, sides: list[Side], body: list[Row]) -> "Records":
        records, width = cls(), len(header.row.cells)
        for row in header.above:
            records._note(row, True, "above the header")
        for row in body:
            checkpoint()
            strike = sides[0].cell("strike", row.cells) or sides[-1].cell("strike", row.cells)
            if row.cells == header.row.cells:
                records.skipped.append(Skipped(row.line, "the header again"))
            elif not _looks_numeric(strike) or sum(map(bool, row.cells)) == 1:
                records._note(
                    row,
                    False,
                    f"not a quote: {quoted(strike or next(filter(None, row.cells), ''))}",
                )
            elif any(row.cells[width:]):
                reason = f"{len(row.cells)} cells under {width} headings; is a delimiter unquoted?"
                records.skipped.append(Skipped(row.line, reason))
            else:
                for side in sides:
                    records._add(row, side)
        return records
