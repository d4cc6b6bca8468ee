"""A position's signed quantity. Whatever a table says of sides is used, or else it is refused."""

import math
import re

from pricing.core.errors import InvalidInputError, shorten
from pricing.core.option_types import read_is_call
from pricing.files.positions.headings import ACCOUNT_HEADINGS, QUANTITY_ROLES, Columns, letters_of
from pricing.files.positions.log import ReadingLog
from pricing.files.positions.side_words import MARKS, sign_of
from pricing.files.tables.numbers import DecimalMark, is_none, read_number
from pricing.files.tables.table import Row

# The sign under a title that speaks of shorts, but may not be about these lines.
UNCLEAR_SIGN = 0
_SIDE_IN_TEXT = re.compile(r"\b(?:buy|bought|long|sell|sold|short)\b", re.IGNORECASE)
_ROLES_THAT_MAY_BE_SIDES = (
    "option_type",
    "asset_class",
    "quantity",
    "net",
    "description",
    "status",
    "exercise",
)
_FLAG_HEADING = re.compile(r"(?:is)?(?:long|short|buy|sell)(?:flag|ind|indicator)?")
_SIDE_THEN_NUMBER = re.compile(r"([A-Za-z]{1,6}) ?([\d.,]+)")
_NUMBER_THEN_SIDE = re.compile(r"([\d.,]+) ([A-Za-z]{1,6})")


def _is_negative(cell: str) -> bool:
    return (read_number(cell, "point") or 0) < 0


def has_negative_quantity(columns: Columns, rows: list[Row]) -> bool:
    quantity_columns = columns.of("net", "quantity", "size")
    cells = {row.cell(column) for column in quantity_columns for row in rows}
    return any(map(_is_negative, cells))


def with_sides_found(columns: Columns, rows: list[Row], log: ReadingLog) -> Columns:
    """The columns, with each that holds buy and sell words taken as a side, whatever its heading.

    `rows` are the lines that hold positions.
    """
    is_signed = has_negative_quantity(columns, rows)
    for column in columns.of("side"):
        cells = [row.cell(column) for row in rows if row.cell(column)]
        if cells and all(read_is_call(cell) is not None for cell in cells):
            columns = columns.with_role([column], "option_type")
        elif is_signed and letters_of(columns.heading(column)) == "action":
            # This heading has other uses, so its words decide below.
            columns = columns.with_role([column], None)
    has_sides = is_signed or bool(columns.of("side", "short", "sold"))
    for column in columns.of(None, *_ROLES_THAT_MAY_BE_SIDES):
        cells = [row.cell(column) for row in rows if not is_none(row.cell(column))]
        side_words = set(filter(sign_of, set(cells)))
        words = [cell for cell in cells if cell in side_words]
        is_mostly_sides = bool(words) and 2 * len(words) >= len(cells)
        # One letter throughout, such as an account named B, is no side beside another sign.
        is_one_letter = len(side_words) == 1 and len(words[0]) == 1
        if column in columns.headed(ACCOUNT_HEADINGS) and _are_account_letters(cells):
            continue
        if is_mostly_sides and not (is_one_letter and has_sides):
            if is_signed:
                _require_same_signs(columns, column, rows)
            columns = columns.with_role([column], "side")
            text = "These columns were read as the side, because of their words: {subjects}."
            log.warn("side_by_words", text, columns.heading(column))
        elif not has_sides and columns.roles[column] not in QUANTITY_ROLES:
            _require_no_sales_in(columns, column, rows, len(cells))
    if not (is_signed or columns.of("side", "short")):
        _check_all_are_longs(columns, rows, log)
    return columns


def _are_account_letters(cells: list[str]) -> bool:
    """Accounts A and B are no sides, though B and S may be."""
    return all(len(cell) == 1 for cell in cells) and not all(map(sign_of, cells))


def _check_all_are_longs(columns: Columns, rows: list[Row], log: ReadingLog) -> None:
    """A table has no sign, so look for one in a code that is not known."""
    for column in columns.of(None):
        cells = {row.cell(column) for row in rows}
        is_marks = cells <= MARKS.keys() and ("-1" in cells or {"+", "-"} <= cells)
        if is_marks:
            sale = next(row for row in rows if MARKS[row.cell(column)] < 0)
            raise _unclear_side(columns, column, sale)
        heading = columns.heading(column)
        if _FLAG_HEADING.fullmatch(letters_of(heading)) and any(cells):
            raise InvalidInputError(
                f"the column {heading!r} may mark the shorts; sign the quantities, or set columns "
                f"to ignore:{heading}",
                field="columns",
            )
        is_code = cells == {"1", "2"} or all(cell.isalpha() for cell in cells)
        may_be_sides = (len(cells) == 2 and is_code) or any(sign_of(cell) == -1 for cell in cells)
        if may_be_sides and column not in columns.headed(ACCOUNT_HEADINGS):
            text = "Every line was read as a long. Check that these give no side: {subjects}."
            log.warn("possible_side", text, heading)
    if columns.of("net", "quantity") and columns.of("bought") and columns.of("sold"):
        _require_signed_net(columns, rows)


def _require_signed_net(columns: Columns, rows: list[Row]) -> None:
    """A position of 5 beside sales of 5, in a table with no shorts, may have lost its sign."""
    for row in rows:
        net_cell = columns.cell(row, "net") or columns.cell(row, "quantity")
        cells = net_cell, columns.cell(row, "bought") or "0", columns.cell(row, "sold")
        net, bought, sold = (read_number(cell, "point") or 0.0 for cell in cells)
        if net > 0 and net == abs(sold) - bought:
            raise InvalidInputError(
                f"line {row.line}: its position of {net:g} is also its net sales, so it may be a "
                "short; sign it, or choose the quantity with columns",
                field="columns",
            )


def _require_same_signs(columns: Columns, column: int, rows: list[Row]) -> None:
    """A column that was not headed as a side may not overrule a table of signed quantities."""
    for row in rows:
        if sign_of(row.cell(column)) == -1 and not has_negative_quantity(columns, [row]):
            raise _unclear_side(columns, column, row)


def _require_no_sales_in(columns: Columns, column: int, rows: list[Row], filled: int) -> None:
    """Unsigned quantities are longs only if nothing in the table says otherwise."""
    worded = [row for row in rows if _SIDE_IN_TEXT.search(row.cell(column))]
    for row in rows:
        cell = row.cell(column)
        is_sale = sign_of(cell) == -1 and len(cell) > 2
        if is_sale or (2 * len(worded) >= filled and _mentions_sale(cell)):
            raise _unclear_side(columns, column, row)


def _mentions_sale(cell: str) -> bool:
    return any(sign_of(word) == -1 for word in _SIDE_IN_TEXT.findall(cell))


def _unclear_side(columns: Columns, column: int, row: Row) -> InvalidInputError:
    heading = columns.heading(column)
    return InvalidInputError(
        f"line {row.line}: {shorten(row.cell(column))!r} under {heading!r} may mean a short, but "
        f"the quantity is positive; sign it, or set columns to side:{heading} or ignore:{heading}",
        field="columns",
    )


def _signed(quantity: float, sign: int) -> float:
    """A sale may be written with its minus sign or without, but a purchase has none."""
    if quantity < 0 and sign > 0:
        raise InvalidInputError("it is a purchase of a negative quantity")
    return sign * abs(quantity)


def _split_side(cell: str) -> tuple[str, str]:
    """The word and the digits of a cell such as "S 20". Most cells have no word."""
    if match := _SIDE_THEN_NUMBER.fullmatch(cell):
        return match[1], match[2]
    if match := _NUMBER_THEN_SIDE.fullmatch(cell):
        return match[2], match[1]
    return "", cell


def _lots(cell: str, mark: DecimalMark) -> float:
    """The lots in a cell such as -20, (20) or "S 20"."""
    word, digits = _split_side(cell)
    sign = sign_of(word) if word else 1
    # In a price a last letter is a flag, but in a quantity it may mean buy or sell.
    lots = None if digits[-1:].isalpha() else read_number(digits, mark)
    if sign is None or lots is None or math.isnan(lots):
        raise InvalidInputError(f"{shorten(cell)!r} is no quantity")
    return _signed(lots, sign) if word else lots


def _difference(columns: Columns, row: Row, roles: tuple[str, str], mark: DecimalMark) -> float:
    """Longs less shorts. Either may be blank, and shorts may have a minus sign."""
    cells = [columns.cell(row, role) for role in roles]
    longs, shorts = (0.0 if is_none(cell) else _lots(cell, mark) for cell in cells)
    return _signed(longs, 1) - abs(shorts)


def _stated_sign(columns: Columns, row: Row, title_sign: int | None, is_flat: bool) -> int | None:
    signs = {title_sign} if title_sign else set()
    for column in columns.of("side"):
        cell = row.cell(column)
        sign = sign_of(cell) or MARKS.get(cell)
        if sign is not None:
            signs.add(sign)
        elif not is_flat:
            raise InvalidInputError(f"{shorten(cell)!r} is no direction")
    if len(signs) > 1:
        raise InvalidInputError("it is said to be both long and short")
    return signs.pop() if signs else None


def _has_net_position(columns: Columns, quantity_columns: list[int]) -> bool:
    if columns.of("net", "long"):
        return True
    headings = map(columns.heading, quantity_columns)
    return any(letters_of(heading) in ("net", "pos", "position") for heading in headings)


def read_quantity(columns: Columns, row: Row, mark: DecimalMark, title_sign: int | None) -> float:
    """The signed lots, on which every column that gives them must agree."""
    # "Size" may be the contract's, so it counts only alone.
    has_only_size = columns.of(*QUANTITY_ROLES) == columns.of("size")
    plain = columns.of("size") if has_only_size else columns.of("net", "quantity")
    readings = [_lots(row.cell(column), mark) for column in plain]
    if columns.of("long", "short"):
        readings.append(_difference(columns, row, ("long", "short"), mark))
    # Beside a net position, purchases and sales are only the day's.
    if columns.of("bought", "sold") and not _has_net_position(columns, plain):
        readings.append(_difference(columns, row, ("bought", "sold"), mark))
    if not readings:
        raise InvalidInputError("it has a side, but no quantity")
    sign = _stated_sign(columns, row, title_sign, is_flat=not any(readings))
    is_unsigned = sign is None and readings[0] > 0 and not columns.of("short")
    if is_unsigned and title_sign == UNCLEAR_SIGN:
        raise InvalidInputError("a title above it speaks of shorts; add a column for the side")
    if sign is not None:
        is_worded = any(_split_side(row.cell(column))[0] for column in plain)
        if is_worded and sign * readings[0] < 0:
            raise InvalidInputError("it is said to be both long and short")
        readings = [_signed(lots, sign) for lots in readings]
    if len(set(readings)) > 1:
        raise InvalidInputError(
            f"two columns could be the quantity, and give {min(readings):g} and "
            f"{max(readings):g}; choose one with columns"
        )
    return readings[0]
