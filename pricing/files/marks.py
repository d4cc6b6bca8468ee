"""A broker's run of vols: a table with a line for each option contract."""

from collections.abc import Collection, Sequence

from pricing.core.errors import InvalidInputError
from pricing.files.reader.headings import TableKind
from pricing.files.reader.layouts import Layout
from pricing.files.reader.plain import PlainTable
from pricing.files.reader.reading import read_file
from pricing.files.tables.rows import Row
from pricing.files.tables.sheets import FileLimits
from pricing.files.tables.text import Source
from pricing.market.remarking import SHAPES, SmileMarks
from pricing.market.skew import POINTS

LIMITS = FileLimits(most_lines=100_000, most_bytes=16 * 2**20)
VOLS = POINTS + SHAPES


class MarkTable(TableKind):
    name = "marks"

    def is_header(self, roles: Collection[str], below: Sequence[Row]) -> bool:
        return "symbol" in roles and any(role in roles for role in VOLS)

    def lack(self, seen: Collection[str]) -> InvalidInputError:
        return InvalidInputError(f"marks need a header with symbol, and some of {', '.join(VOLS)}")


def read_marks(data: Source, layout: Layout) -> tuple[SmileMarks, bool]:
    """The marks; and whether they are percentages, which only Black vols are."""
    table = PlainTable(read_file(data, MarkTable(), layout, LIMITS))
    for own in table.reading.tables:
        # A wing under a heading that is not known would otherwise stay unmarked, unnoticed.
        for column in own.unread_columns():
            if any(row.cells[column] for row in own.rows):
                known = ", ".join(table.reading.kind.roles)
                message = (
                    f"the column {own.heading(column)!r} is none of {known}; rename or remove it"
                )
                raise InvalidInputError(message)
    return SmileMarks(symbol=table.cells["symbol"], **table.numbers(VOLS)), table.has_percentages(
        VOLS
    )
