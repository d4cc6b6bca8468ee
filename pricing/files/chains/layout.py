"""Which columns could hold what, for calls and for puts.

A heading only makes a column a candidate. A sample of the cells under it may correct its meaning
here, and `prices` later chooses among the candidates. A line holds either one quote, or a call and
a put side by side.
"""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from pricing.core.errors import InvalidInputError
from pricing.core.option_types import read_is_call
from pricing.files.chains.header import MOST_COLUMNS
from pricing.files.chains.headings import PRICE_ROLES, ColumnMeaning, Meaning, meaning_of, role_of
from pricing.files.chains.named_columns import NamedColumns
from pricing.files.option_symbols import read_symbol
from pricing.files.tables.numbers import is_none, read_number
from pricing.files.tables.table import Row, Table

SAMPLE_ROWS = 200
SAMPLE_LAST_ROWS = 20
SAMPLE_COLUMNS = 100
MOST_CANDIDATES = 3
LONGEST_TYPE = 14
# A column with more names than this may name each contract, and not each product.
MOST_PRODUCTS = 20
# The ranks of columns that are known by their cells. They come after every spelling of a heading.
INFERRED_RANK = 50
UNHEADED_TYPE_RANK = 99
FLAG_RANK = 100
# Among columns of products, a code is preferred to a name, and a name to a number.
NAME_RANK = 60
NUMBER_RANK = 80
_PRODUCT_CODE = re.compile("[A-Z]{1,4}[0-9]?|[0-9][A-Z]{1,2}")
# How a column of 1 and 0 may be written, and which is taken for a call until prices show otherwise.
IS_CALL_BY_FLAG = {
    **dict.fromkeys(["1", "1.0", "true"], True),
    **dict.fromkeys(["0", "0.0", "false", "-1", "2"], False),
}


@dataclass
class Side:
    """Where one quote of a line is. A long-form file has one side, whose type is in a column."""

    is_call: bool | None
    columns: dict[str, list[int]] = field(default_factory=dict)
    """The candidates for each role, the likeliest first."""


def _values_in(rows: list[Row], column: int) -> list[str]:
    cells = (row.cells[column] for row in rows if column < len(row.cells))
    return [cell for cell in cells if not is_none(cell)]


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _is_number(cell: str) -> bool:
    return read_number(cell, "point") is not None


def _is_whole_number(cell: str) -> bool:
    return re.fullmatch(r"[0-9][0-9,. ]*", cell) is not None


def _is_option_type(cell: str) -> bool:
    # 110C is a strike, though it also gives the type.
    is_word = len(cell) <= LONGEST_TYPE and not any(map(str.isdigit, cell))
    return is_word and read_is_call(cell) is not None


def _is_flag(cell: str) -> bool:
    return cell.casefold() in IS_CALL_BY_FLAG


def _has_figures(row: Row) -> bool:
    has_number = any(_is_number(cell) for cell in row.cells[:SAMPLE_COLUMNS] if cell)
    return has_number and sum(map(bool, row.cells)) > 1


def _is_nonzero_number(cell: str) -> bool:
    value = read_number(cell, "point")
    return value is not None and abs(value) > 0


def _sample(table: Table) -> list[Row]:
    """Rows of numbers from all through the file; only options, where futures are among them."""
    first = table.body[:SAMPLE_ROWS]
    rest = table.body[SAMPLE_ROWS:]
    stride = 1 + len(table.body) // SAMPLE_ROWS
    rows = list(filter(_has_figures, first + rest[::stride] + rest[-SAMPLE_LAST_ROWS:]))
    roles = [role_of(heading) for heading in table.header.cells[:MOST_COLUMNS]]
    if "strike" not in roles:
        return rows
    strike_column = roles.index("strike")
    return [row for row in rows if _is_nonzero_number(row.cell(strike_column))] or rows


def _holds_symbols(table: Table, meaning: Meaning | None, cells: list[str]) -> bool:
    """Whether a column has options' symbols. Without strikes, futures' may outnumber them."""
    if _mostly(cells, read_symbol):
        return True
    if meaning is None or meaning.role not in ("product", "contract"):
        return False
    has_strikes = "strike" in map(role_of, table.header.cells[:MOST_COLUMNS])
    return not has_strikes and any(map(read_symbol, cells))


def _meaning_of_column(table: Table, sample: list[Row], column: int) -> Meaning | None:
    """A heading's meaning, in the light of what stands under it."""
    meaning = meaning_of(table.header.cells[column])
    cells = _values_in(sample, column)
    if _holds_symbols(table, meaning, cells):
        return Meaning("contract", 0, meaning.is_call if meaning else None)
    if _mostly(cells, _is_option_type):
        if meaning and meaning.role == "option_type":
            return Meaning("option_type", meaning.rank, None)
        return Meaning("option_type", UNHEADED_TYPE_RANK, None)
    if meaning is None:
        return None

    role = meaning.role
    if role == "contract":
        # ICE gives its products' codes under this heading.
        are_codes = _mostly(cells, _PRODUCT_CODE.fullmatch)
        return Meaning("product", INFERRED_RANK, None) if are_codes else None
    if role == "option_type":
        return Meaning(role, FLAG_RANK + meaning.rank, None) if _mostly(cells, _is_flag) else None
    if role == "side" and _mostly(cells, _is_number):
        return Meaning("price", INFERRED_RANK, meaning.is_call)
    if role == "underlying_price" and cells and not _mostly(cells, _is_number):
        # Names under the plain heading "underlying" are products.
        return Meaning("product", INFERRED_RANK, None) if meaning.rank == 0 else None
    if role == "product" and len(set(cells)) > MOST_PRODUCTS:
        names = _values_in(table.body, column)
        if 2 * len(set(names)) > len(names):
            return None
    if role == "product" and _mostly(cells, _is_whole_number):
        return meaning._replace(rank=NUMBER_RANK + meaning.rank)
    if role == "product" and _mostly(cells, lambda cell: " " in cell):
        return meaning._replace(rank=NAME_RANK + meaning.rank)
    may_be_empty = role in (*PRICE_ROLES, "strike", "forward")
    if may_be_empty or cells or _values_in(table.body, column):
        return meaning
    return None


def _meanings(table: Table, sample: list[Row], named: NamedColumns) -> list[ColumnMeaning]:
    """The columns that the user named, and then those found for the roles that are left."""
    meanings = named.find_in(table.header.cells)
    named_roles = {meaning.role for _, meaning in meanings}
    if "price" in named_roles:
        named_roles |= {"settlement", "mid", "last"}
    # A column that is named as the price may still be the bid or the ask.
    taken = {column for column, meaning in meanings if meaning.role not in PRICE_ROLES}
    for column in range(min(len(table.header.cells), MOST_COLUMNS)):
        meaning = _meaning_of_column(table, sample, column)
        if meaning and meaning.role not in named_roles and column not in taken:
            meanings.append(ColumnMeaning(column, meaning))
    return meanings


def _by_spelling(meanings: list[ColumnMeaning], role: str, is_call: bool | None) -> list[list[int]]:
    """The columns of a role, for one side or for neither, grouped by spelling, the best first."""
    columns_by_rank: dict[int, list[int]] = {}
    for column, meaning in meanings:
        if meaning.role == role and meaning.is_call == is_call:
            columns_by_rank.setdefault(meaning.rank, []).append(column)
    return [sorted(columns_by_rank[rank]) for rank in sorted(columns_by_rank)]


def _best_columns(meanings: list[ColumnMeaning], role: str) -> list[int]:
    """The columns with the best spelling of a role, among those that name no side."""
    groups = _by_spelling(meanings, role, None)
    return groups[0] if groups else []


def _calls_first_by_prices(sample: list[Row], strike_column: int, pair: list[int]) -> bool | None:
    """Call less put falls as the strike rises. None if the prices do not show it clearly."""
    points = []
    for row in sample:
        cells = [row.cell(column) for column in (strike_column, *pair)]
        if not any(map(is_none, cells)):
            strike, left, right = (read_number(cell, "point") or 0.0 for cell in cells)
            points.append((strike, left - right))
    falling = 0
    rising = 0
    for (strike, gap), (next_strike, next_gap) in itertools.pairwise(points):
        direction = (next_strike - strike) * (next_gap - gap)
        falling += direction < 0
        rising += direction > 0
    is_clear = max(falling, rising) > 3 * min(falling, rising) + 1
    return falling > rising if is_clear else None


def _calls_come_first(
    table: Table, meanings: list[ColumnMeaning], pair: list[int], sample: list[Row]
) -> bool:
    """By the prices; failing that, by columns of types, by other headings, or by a banner."""
    strike_columns = _best_columns(meanings, "strike")
    if strike_columns:
        by_prices = _calls_first_by_prices(sample, strike_columns[0], pair)
        if by_prices is not None:
            return by_prices
    type_columns = _best_columns(meanings, "option_type")
    if type_columns:
        left_is_call = _mostly(_values_in(sample, type_columns[0]), read_is_call)
        right_is_call = _mostly(_values_in(sample, type_columns[-1]), read_is_call)
        if left_is_call != right_is_call:
            return left_is_call
    labelled_lines = [[meaning.is_call for _, meaning in meanings]]
    for banner in table.above[-2:]:
        labelled_lines.append([read_is_call(word) for word in " ".join(banner.cells).split()])
    for labels in labelled_lines:
        if True in labels and False in labels:
            return labels.index(True) < labels.index(False)
    raise InvalidInputError(
        f"line {table.header.line} names its prices twice, and nothing says which are calls; head "
        "them call and put, or give columns, as call_price:3,put_price:5",
        field="columns",
    )


def _repeated_price_columns(table: Table, meanings: list[ColumnMeaning]) -> list[int]:
    """Two columns with one price's heading, which are a call's and a put's; or none."""
    for role in PRICE_ROLES:
        columns = _best_columns(meanings, role)
        if len(columns) < 2:
            continue
        has_one_type_column = len(_best_columns(meanings, "option_type")) == 1
        if has_one_type_column or len(columns) > 2:
            raise InvalidInputError(
                f"line {table.header.line} has more than one column headed "
                f"{table.header.cells[columns[0]]!r}; choose by its number in columns, as "
                f"price:{columns[0] + 1}",
                field="columns",
            )
        return columns
    return []


def find_sides(table: Table, named: NamedColumns) -> list[Side]:
    """One side, or calls and then puts."""
    named.require_all_in(table.header.cells)
    sample = _sample(table)
    meanings = _meanings(table, sample, named)
    pair = _repeated_price_columns(table, meanings)
    if pair:
        sides = [Side(True), Side(False)]
        calls_first = _calls_come_first(table, meanings, pair, sample)
    else:
        labels = {meaning.is_call for _, meaning in meanings if meaning.role in PRICE_ROLES}
        sides = [Side(is_call) for is_call in (True, False) if is_call in labels] or [Side(None)]
        calls_first = True

    is_two_sided = len(sides) == 2
    roles = sorted({meaning.role for _, meaning in meanings} - {"side"})
    for side, role in itertools.product(sides, roles):
        unlabelled = _by_spelling(meanings, role, None)
        if is_two_sided and role in PRICE_ROLES:
            # One price for both sides belongs to neither.
            unlabelled = [columns for columns in unlabelled if len(columns) > 1]
        groups = _by_spelling(meanings, role, side.is_call) or unlabelled
        is_on_right = is_two_sided and side.is_call != calls_first
        if groups:
            candidates = [columns[-1] if is_on_right else columns[0] for columns in groups]
            side.columns[role] = candidates[:MOST_CANDIDATES]
    return sides
