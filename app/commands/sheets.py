"""Tables for a spreadsheet, as CSV or as a workbook. In both, text is never taken for a formula."""

import contextlib
import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import pricing
from pricing.files.tables.spreadsheet import guard_text

Table = Mapping[str, Sequence[Any]]
MOST_SHEET_ROWS = 1_048_576
LEAST_COLUMN_WIDTH = 12


def as_csv(table: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table.keys())
    for row in zip(*table.values(), strict=True):
        writer.writerow(guard_text(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode()


def as_workbook(tables: Mapping[str, Table]) -> bytes:
    """An .xlsx file with one sheet for each table."""
    # Most runs write no workbook, and need not wait for this.
    import openpyxl

    for name, table in tables.items():
        if any(len(column) >= MOST_SHEET_ROWS for column in table.values()):
            raise pricing.InvalidInputError(f"the {name} are too many for a sheet; write a .csv")
    workbook = openpyxl.Workbook(write_only=True)
    file = io.BytesIO()
    try:
        for name, table in tables.items():
            _fill(workbook.create_sheet(name), table)
        workbook.save(file)
    except OSError:
        # A sheet that is left open prints a traceback when it is collected.
        for sheet in workbook.worksheets:
            with contextlib.suppress(Exception):
                sheet.close()
        raise
    return file.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    for number, heading in enumerate(table, start=1):
        width = max(len(heading) + 2, LEAST_COLUMN_WIDTH)
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.append(list(table))
    for row in zip(*table.values(), strict=True):
        sheet.append([_text(sheet, cell) if isinstance(cell, str) else cell for cell in row])


def _text(sheet: Any, text: str) -> Any:
    """A cell that is marked as text. Otherwise "=1+1" would be a formula, and "#N/A" an error."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    # XML cannot hold control codes, so the format spells them out.
    spelled = ILLEGAL_CHARACTERS_RE.sub(lambda code: f"_x{ord(code[0]):04X}_", text)
    cell = WriteOnlyCell(sheet, spelled)
    cell.data_type = "s"
    return cell
