"""Numbers as files spell them: grouped, signed, with a currency, with either decimal mark.

Most cells can be read in only one way. For those such as 1,234, `find_decimal_mark` looks at the
rest of the file first.
"""

import math
import re
from collections.abc import Iterable
from typing import Literal

from pricing.core.errors import InvalidInputError

DecimalMark = Literal["point", "comma"]
NONE_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "?", "*", "\\n", "<na>", "(null)"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil", "nd", "n/d", "missing", "k.a."}
    | {"<empty>", "----", "nat"}
    | {"#n/a", "#na", "#nv", "#n/d", "#n/a n/a", "#value!", "#div/0!", "#ref!", "#num!", "#null!"}
)
LONGEST_NUMBER = 40
# After this many decimal points, only a comma can change which mark a file is taken to have.
ENOUGH_POINTS = 1000
_CURRENCY = re.compile(r"US\$|USD|EUR|GBP|INR|JPY|CHF|Rs\.?|[$€£¥₹]")
_PLAIN_DECIMAL = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
# Grain prices: 12'4 is twelve and four eighths. Two digits could be 32nds or 64ths, and are not
# read.
EIGHTHS = re.compile(r"(\d{1,9})'([0-7])[ABs]?", re.ASCII)
_DASHES = str.maketrans("−–—’", "---'")


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    # Groups of three, or the Indian twos and a three.
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping}]\d{{2,3}})*[{grouping}]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {"point": _pattern(".", ", '_"), "comma": _pattern(",", ". '_")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '_"), "comma": str.maketrans(",", ".", ". '_")}


def is_none(cell: str) -> bool:
    """Whether the cell is empty, or has one of the marks that stand for no value."""
    return cell.casefold() in NONE_MARKS


def _bare(cell: str) -> str:
    """The cell without its currency, and with an accountant's (5) or 5- written as -5."""
    text = _CURRENCY.sub("", cell.translate(_DASHES)).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1].strip()
    # Exchanges flag a price as a bid, an ask or a settlement with a last letter.
    return text.replace("- ", "-").rstrip("ABs*")


def _read_with(cell: str, mark: DecimalMark) -> float | None:
    if len(cell) > LONGEST_NUMBER:
        return None
    text = _bare(cell)
    if not _PATTERNS[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PYTHON[mark]))
    return value if math.isfinite(value) else None


def read_number(cell: str, mark: DecimalMark) -> float | None:
    """The number; NaN for a mark that means "none"; None if it is neither.

    `mark` decides only for cells such as 1,234, which can be read both ways.
    """
    if mark == "point" and len(cell) <= LONGEST_NUMBER and _PLAIN_DECIMAL.fullmatch(cell):
        return float(cell)
    if is_none(cell):
        return math.nan
    if eighths := EIGHTHS.fullmatch(cell):
        return int(eighths[1]) + int(eighths[2]) / 8
    cell = cell.removeprefix("'")
    value = _read_with(cell, mark)
    if value is not None:
        return value
    other_mark: DecimalMark = "comma" if mark == "point" else "point"
    return _read_with(cell, other_mark)


def find_decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> DecimalMark:
    """The mark that these (line, cell) pairs show. A 1,234 that they do not settle is refused."""
    points = commas = 0
    ambiguous: tuple[int, str] | None = None
    for line, cell in cells:
        points_have_won = points >= ENOUGH_POINTS and not commas
        if "," not in cell and ("." not in cell or points_have_won):
            continue
        reads_with_point = _read_with(cell, "point") is not None
        reads_with_comma = _read_with(cell, "comma") is not None
        if reads_with_point and reads_with_comma:
            # Between commas, a point is never a thousands mark.
            if ambiguous is None and (delimiter != "," or "," in cell):
                ambiguous = line, cell
        elif reads_with_point:
            points += 1
        elif reads_with_comma:
            commas += 1
    shows_one_mark = bool(points) != bool(commas)
    if ambiguous is not None and not shows_one_mark:
        line, cell = ambiguous
        raise InvalidInputError(
            f"line {line}: {cell!r} may have a decimal mark or a thousands mark, and "
            "the other numbers do not say which; set decimal_mark to 'point' or 'comma'",
            field="decimal_mark",
        )
    return "comma" if commas > points else "point"
