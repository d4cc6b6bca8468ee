"""A broker's run of vols: a table with a line for each option contract."""

from collections.abc import Collection, Sequence

from pricing.core.errors import InvalidInputError
from pricing.files.reader.headings import TableKind
from pricing.files.reader.layouts import Layout
from pricing.files.reader.plain import PlainTable
from pricing.files.reader.reading import Reading, read_file
from pricing.files.tables.rows import Row
from pricing.files.tables.sheets import FileLimits
from pricing.files.tables.text import Source
from pricing.market.remarking import SHAPES, SmileMarks
from pricing.market.skew import POINTS
from pricing.market.smile_points import QUOTED_IN, VolModel

LIMITS = FileLimits(most_lines=100_000, most_bytes=16 * 2**20)
VOLS = POINTS + SHAPES


class MarkTable(TableKind):
    name = "marks"

    def is_header(self, roles: Collection[str], below: Sequence[Row]) -> bool:
        return "symbol" in roles and any(role in roles for role in VOLS)

    def lack(self, seen: Collection[str]) -> InvalidInputError:
        return InvalidInputError(f"marks need a header with symbol, and some of {', '.join(VOLS)}")


def _require_known_columns(reading: Reading) -> None:
    """A wing under a heading that is not known would stay unmarked, unnoticed."""
    for table in reading.tables:
        for column in table.unread_columns():
            if any(row.cells[column] for row in table.rows):
                heading, known = table.heading(column), ", ".join(reading.kind.roles)
                raise InvalidInputError(
                    f"the column {heading!r} is none of {known}; rename or remove it"
                )


def _vol_model(table: PlainTable) -> VolModel | None:
    """By its own column, or by percentages, which only Black vols are."""
    stated = {cell.casefold() for cell in table.distinct(["vol_model"])} - {""}
    if table.has_percentages(VOLS):
        stated.add("black")
    if len(stated) > 1 or not stated <= QUOTED_IN.keys():
        raise InvalidInputError("the marks must all be normal vols, or all be Black vols")
    return next((name for name in QUOTED_IN if name in stated), None)


def read_marks(data: Source, layout: Layout) -> tuple[SmileMarks, VolModel | None]:
    """The marks; and what they are quoted in, if the file says."""
    reading = read_file(data, MarkTable(), layout, LIMITS)
    reading.keep_one_sheet()
    reading.use(reading.wanted_tables())
    _require_known_columns(reading)
    table = PlainTable(reading)
    marks = SmileMarks(symbol=table.cells["symbol"], **table.numbers(VOLS))
    return marks, _vol_model(table)
