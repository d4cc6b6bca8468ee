"""Which columns could hold what, for calls and for puts. A heading only nominates a column."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

from pricing.chains.headings import PRICE_ROLES, Meaning, Named, meaning_of, side_of
from pricing.chains.symbols import read_symbol
from pricing.chains.tables import WIDEST, Table
from pricing.tables.numbers import is_none, read_number
from pricing.tables.text import Row
from pricing.terms.errors import InvalidInputError

SAMPLE_ROWS = 200
# How a column of 1 and 0 may be written, and which is taken for a call until the prices speak.
FLAGS = {
    "1": True,
    "1.0": True,
    "true": True,
    "0": False,
    "0.0": False,
    "false": False,
    "-1": False,
    "2": False,
}
Meanings = list[tuple[int, Meaning]]


@dataclass
class Side:
    """Where one quote of a line is. A long-form file has one side, whose type is in a column."""

    is_call: bool | None
    columns: dict[str, list[int]] = field(default_factory=dict)
    """By role, the likeliest first."""


def _cells(rows: list[Row], index: int) -> list[str]:
    return [
        cell for row in rows if index < len(row.cells) and not is_none(cell := row.cells[index])
    ]


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _is_number(cell: str) -> bool:
    return read_number(cell, "point") is not None


def _is_side(cell: str) -> bool:
    return len(cell) < 15 and side_of(cell) is not None


def _sample(table: Table) -> list[Row]:
    """Rows of numbers from all through the file; only options, where futures are among them."""
    body = table.body
    rows = (
        body[:SAMPLE_ROWS]
        + body[SAMPLE_ROWS :: 1 + len(body) // SAMPLE_ROWS]
        + body[SAMPLE_ROWS:][-20:]
    )
    rows = [
        row
        for row in rows
        if any(map(_is_number, filter(None, row.cells[:100]))) and sum(map(bool, row.cells)) > 1
    ]
    for index, heading in enumerate(table.header.cells[:WIDEST]):
        if getattr(meaning_of(heading), "role", None) == "strike":
            struck = [
                row
                for row in rows
                if abs(read_number("".join(row.cells[index : index + 1]), "point") or 0) > 0
            ]
            return struck or rows
    return rows


def _corrected(
    meaning: Meaning | None, cells: list[str], whole: Callable[[], list[str]]
) -> Meaning | None:
    """A heading's meaning, in the light of what stands under it."""
    role, rank, is_call = meaning or ("", 99, None)
    if _mostly(cells, read_symbol):
        return Meaning("contract", 0, is_call)
    if _mostly(cells, _is_side):
        return Meaning("option_type", rank if role == "option_type" else 99, None)
    if role == "option_type" and _mostly(cells, lambda cell: cell.casefold() in FLAGS):
        return Meaning(role, 100 + rank, None)
    if role == "side" and _mostly(cells, _is_number):
        return Meaning("price", 50, is_call)
    if role == "underlying_price" and cells and not _mostly(cells, _is_number):
        return Meaning("product", 50, None) if rank == 0 else None
    if role == "product" and len(set(cells)) > 20 and 2 * len(set(every := whole())) > len(every):
        return None  # A name for each contract, not for each product.
    is_empty = role not in (*PRICE_ROLES, "strike", "forward") and not cells and not whole()
    return None if role in ("option_type", "contract") or is_empty else meaning


def _meanings(table: Table, sample: list[Row], named: Named) -> Meanings:
    found = named.places(table.header.cells)
    taken = {meaning.role for _, meaning in found}
    taken |= {"settlement", "mid", "last"} if "price" in taken else set()
    is_named = {index for index, meaning in found if meaning.role not in PRICE_ROLES}
    for index, heading in enumerate(table.header.cells[:WIDEST]):
        whole = functools.partial(_cells, table.body, index)
        meaning = _corrected(meaning_of(heading), _cells(sample, index), whole)
        if meaning and meaning.role not in taken and index not in is_named:
            found.append((index, meaning))
    return found


def _tiers(meanings: Meanings, role: str, is_call: bool | None) -> list[list[int]]:
    """The columns of a role, for one side or for neither, by spelling with the best first."""
    ranked = sorted(
        (m.rank, index) for index, m in meanings if m.role == role and m.is_call == is_call
    )
    return [
        [index for _, index in group]
        for _, group in itertools.groupby(ranked, lambda each: each[0])
    ]


def _calls_come_first(file: Table, meanings: Meanings, pair: list[int], sample: list[Row]) -> bool:
    """By which prices fall as the strike rises; failing that, by the headings or a banner."""
    wanted = [tier[0] for tier in _tiers(meanings, "strike", None)[:1]] + pair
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
    for tier in _tiers(meanings, "option_type", None)[:1]:
        first, last = (_mostly(_cells(sample, index), side_of) for index in (tier[0], tier[-1]))
        if first != last:
            return first
    banners = [
        [side_of(word) for cell in row.cells for word in cell.split()] for row in file.above[-2:]
    ]
    for labels in [[meaning.is_call for _, meaning in meanings], *banners]:
        if True in labels and False in labels:
            return labels.index(True) < labels.index(False)
    raise InvalidInputError(
        f"line {file.header.line} names its prices twice, and nothing says which are calls; head "
        "them call and put, or give columns, as call_price:3,put_price:5",
        field="columns",
    )


def find_sides(table: Table, named: Named) -> list[Side]:
    """One side, or calls and then puts."""
    named.require_all_in(table.header.cells)
    meanings = _meanings(table, sample := _sample(table), named)
    roles = sorted({meaning.role for _, meaning in meanings} - {"side"})
    labelled = {meaning.is_call for _, meaning in meanings if meaning.role in PRICE_ROLES} - {None}
    twice = [
        tier for role in PRICE_ROLES for tier in _tiers(meanings, role, None)[:1] if len(tier) > 1
    ]
    typed_once = [len(tier) for tier in _tiers(meanings, "option_type", None)[:1]] == [1]
    if twice and (typed_once or len(twice[0]) > 2):
        raise InvalidInputError(
            f"line {table.header.line} has more than one column headed "
            f"{table.header.cells[twice[0][0]]!r}; choose by its number in columns, as "
            f"price:{twice[0][0] + 1}",
            field="columns",
        )
    sides = [Side(side) for side in (True, False) if twice or side in labelled] or [Side(None)]
    calls_first = not twice or _calls_come_first(table, meanings, twice[0], sample)
    for side, role in itertools.product(sides, roles):
        shared = _tiers(meanings, role, None)
        if role in PRICE_ROLES and len(sides) == 2:
            # One price for both sides belongs to neither.
            shared = [tier for tier in shared if len(tier) > 1]
        second = len(sides) == 2 and side.is_call != calls_first
        if tiers := _tiers(meanings, role, side.is_call) or shared:
            side.columns[role] = [tier[-1] if second else tier[0] for tier in tiers[:3]]
    return sides
