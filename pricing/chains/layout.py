"""Finding the header row, and which column holds what for calls and for puts."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from pricing.chains.headings import Meaning, meaning_of, side_of
from pricing.chains.numbers import is_none, read_number
from pricing.chains.text import DELIMITERS, Row, split_rows
from pricing.terms.errors import InvalidInputError

HEADER_WITHIN = 200
SAMPLE_ROWS = 200
PRICE_ROLES = ("settlement", "price", "bid", "ask", "mid", "last")
# Those that state a price outright, best first.
STATED_ROLES = ("settlement", "price", "mid", "last")
# The OCC's option symbol: root, expiry, C or P, and strike.
CONTRACT = re.compile(r"(?:O:|\.)?([A-Z][A-Z0-9.]{0,6}?) *([0-9]{6})([CP])[0-9]{8}")


@dataclass
class Side:
    """Where one quote of a line is. A long-form file has one side, whose type is in a column."""

    is_call: bool | None
    columns: dict[str, int] = field(default_factory=dict)

    def cell(self, role: str, cells: list[str]) -> str:
        index = self.columns.get(role, len(cells))
        return cells[index] if index < len(cells) else ""


@dataclass
class Header:
    delimiter: str
    row: Row
    above: list[Row]


def find_header(lines: list[str]) -> Header:
    """The first row, under any delimiter, that names a strike and a price."""
    found, saw_strike = [], False
    for delimiter in DELIMITERS:
        above: list[Row] = []
        for row in itertools.islice(split_rows(lines, delimiter), HEADER_WITHIN):
            roles = [meaning.role for cell in row.cells[:500] if (meaning := meaning_of(cell))]
            saw_strike |= "strike" in roles
            if "strike" in roles and {*roles} & {*PRICE_ROLES, "side"}:
                found.append((delimiter != " ", len(roles), Header(delimiter, row, above)))
                break
            above.append(row)
    if found:
        return max(found, key=lambda each: each[:2])[2]
    raise InvalidInputError(
        "the file has a strike column but no prices; head a column price, settle, or bid and ask"
        if saw_strike
        else f"no strike column was found in the first {HEADER_WITHIN} lines; a chain file needs a "
        "header row that names strike and a price (price, settle, or bid and ask)"
    )


def _mostly(sample: list[Row], index: int, test: Callable[[str], object]) -> bool:
    cells = [row.cells[index] for row in sample if index < len(row.cells)]
    cells = [cell for cell in cells if not is_none(cell)]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _is_number(cell: str) -> bool:
    return read_number(cell, "point") is not None


def _meanings(header: list[str], sample: list[Row]) -> dict[int, Meaning]:
    """Headings, corrected by what stands under them."""
    meanings = {}
    for index, heading in enumerate(header[:500]):
        meaning = meaning_of(heading)
        role, rank, is_call = meaning or ("", 99, None)
        if _mostly(sample, index, CONTRACT.fullmatch):
            meanings[index] = Meaning("contract", 0, is_call)
        elif _mostly(sample, index, lambda cell: len(cell) < 15 and side_of(cell) is not None):
            meanings[index] = Meaning("option_type", rank if role == "option_type" else 99, None)
        elif role == "side" and _mostly(sample, index, _is_number):
            meanings[index] = Meaning("price", 0, is_call)
        elif (
            role == "product"
            and len({row.cells[index] for row in sample if index < len(row.cells)}) > 20
        ):
            continue  # A name for each contract, not for each product.
        elif meaning and role not in ("option_type", "contract"):
            meanings[index] = meaning
    return meanings


def _candidates(meanings: dict[int, Meaning], role: str, is_call: bool | None) -> list[int]:
    """The columns with the best spelling of a role, for one side or for neither."""
    ranks = {i: m.rank for i, m in meanings.items() if m.role == role and m.is_call == is_call}
    return [index for index, rank in ranks.items() if rank == min(ranks.values())]


def _calls_come_first(
    header: Header, meanings: dict[int, Meaning], pair: list[int], sample: list[Row]
) -> bool:
    """By which prices fall as the strike rises; failing that, by the headings or a banner."""
    wanted = _candidates(meanings, "strike", None)[:1] + pair
    table = []
    for row in sample:
        cells = [row.cells[index] if index < len(row.cells) else "" for index in wanted]
        values = [read_number(cell, "point") or 0.0 for cell in cells]
        if len(values) == 3 and not any(map(is_none, cells)):
            table.append((values[0], values[1] - values[2]))
    slopes = [(b[0] - a[0]) * (b[1] - a[1]) for a, b in itertools.pairwise(table)]
    falling, rising = sum(slope < 0 for slope in slopes), sum(slope > 0 for slope in slopes)
    if max(falling, rising) > 3 * min(falling, rising) + 1:
        return falling > rising
    banners = [
        [side_of(word) for cell in row.cells for word in cell.split()] for row in header.above[-2:]
    ]
    for labels in [[meaning.is_call for meaning in meanings.values()], *banners]:
        if True in labels and False in labels:
            return labels.index(True) < labels.index(False)
    raise InvalidInputError(
        f"line {header.row.line} names its prices twice, and nothing says which are calls; head "
        "them call and put"
    )


def find_sides(header: Header, body: list[Row]) -> list[Side]:
    """One side, or calls and then puts."""
    sample = [
        row for row in body[:SAMPLE_ROWS] if sum(map(_is_number, filter(None, row.cells[:100]))) > 1
    ]
    meanings = _meanings(header.row.cells, sample)
    roles = sorted({meaning.role for meaning in meanings.values()} - {"side"})
    named = {m.is_call for m in meanings.values() if m.role in PRICE_ROLES} - {None}
    twice = [pair for role in PRICE_ROLES if len(pair := _candidates(meanings, role, None)) > 1]
    typed_once = len(_candidates(meanings, "option_type", None)) == 1
    if twice and (typed_once or len(twice[0]) > 2):
        raise InvalidInputError(
            f"line {header.row.line} has more than one column headed "
            f"{header.row.cells[twice[0][0]]!r}; rename or remove the extra ones"
        )
    sides = [Side(side) for side in (True, False) if twice or side in named] or [Side(None)]
    calls_first = not twice or _calls_come_first(header, meanings, twice[0], sample)
    for side, role in itertools.product(sides, roles):
        shared = _candidates(meanings, role, None)
        if role in PRICE_ROLES and len(sides) == 2 and len(shared) == 1:
            shared = []  # One price for both sides belongs to neither.
        second = len(sides) == 2 and side.is_call != calls_first
        if found := _candidates(meanings, role, side.is_call) or shared:
            side.columns[role] = found[-1] if second else found[0]
    return sides
