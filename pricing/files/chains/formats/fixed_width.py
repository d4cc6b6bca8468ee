"""A chain in fixed columns, where another table of the file may give each month's expiry."""

from pricing.files.chains.headings import role_of
from pricing.files.tables.table import Row


def _column(table: list[Row], role: str) -> int | None:
    roles = [role_of(heading) for heading in table[0].cells]
    return roles.index(role) if role in roles else None


def _add_expiries(quotes: list[Row], calendar: list[Row]) -> None:
    """Give the quotes a column of expiries, if `calendar` has just one for each contract month."""
    quoted_month = _column(quotes, "contract_month")
    if quoted_month is None or _column(quotes, "expiry_date") is not None:
        return
    month = _column(calendar, "contract_month")
    expiry = _column(calendar, "expiry_date")
    if month is None or expiry is None:
        return
    pairs = {(row.cells[month], row.cells[expiry]) for row in calendar[1:] if row.cells[expiry]}
    expiry_of_month = dict(pairs)
    if len(expiry_of_month) != len(pairs):
        return
    quotes[0].cells.append(calendar[0].cells[expiry])
    for row in quotes[1:]:
        row.cells.append(expiry_of_month.get(row.cells[quoted_month], ""))


def quote_rows(tables: list[list[Row]]) -> list[Row]:
    """The rows of those tables that have strikes, each table's header among them."""
    rows = []
    for table in tables:
        if _column(table, "strike") is not None:
            for other in tables:
                _add_expiries(table, other)
            rows += table
    return rows
