"""The columns that the user names, for a file whose headings are unknown or ambiguous."""

import re
from collections.abc import Mapping

from pricing.core.errors import InvalidInputError, listed, shorten
from pricing.core.option_types import read_is_call
from pricing.files.chains.headings import ColumnMeaning, Meaning

# A column that is named comes before any that is found by its heading.
NAMED_RANK = -9
NAMEABLE_ROLES = (
    "strike",
    "price",
    "bid",
    "ask",
    "option_type",
    "expiry_date",
    "valuation_date",
    "forward",
    "product",
    "contract_month",
)
MOST_HEADINGS_LISTED = 40


def _pairs(text: str) -> dict[str, str]:
    pairs = {}
    for entry in text.split(","):
        name, _, heading = entry.partition(":")
        pairs[name] = heading
    return pairs


class NamedColumns:
    """Fields with their headings or column numbers, given as "price:Close,strike:3"."""

    def __init__(self, columns: str | Mapping[str, str] | None) -> None:
        if isinstance(columns, str):
            columns = _pairs(columns)
        self._headings: dict[Meaning, str] = {}
        for name, given in (columns or {}).items():
            side, role = re.findall("(?s)^(call_|put_)?(.*)", name.strip())[0]
            heading = str(given).strip().casefold()
            if role not in NAMEABLE_ROLES or not heading:
                raise InvalidInputError(
                    f"{shorten(name)!r} in columns must be FIELD:HEADING, with a field from "
                    f"{', '.join(NAMEABLE_ROLES)}; call_ or put_ may come before it",
                    field="columns",
                )
            self._headings[Meaning(role, NAMED_RANK, read_is_call(side))] = heading

    def has_heading(self, heading: str) -> bool:
        return heading.casefold() in self._headings.values()

    def find_in(self, cells: list[str]) -> list[ColumnMeaning]:
        """Those that a row of headings has."""
        if not self._headings:
            return []
        # A column's number would match any row, so it counts only in a row of words.
        could_be_header = len(cells) > 1 and not any(cell[:1].isdigit() for cell in cells)
        matches = []
        for meaning, heading in self._headings.items():
            for column, cell in enumerate(cells):
                has_the_number = could_be_header and cell != "" and heading == str(column + 1)
                if has_the_number or cell.casefold() == heading:
                    matches.append(ColumnMeaning(column, meaning))
        return matches

    def require_all_in(self, cells: list[str]) -> None:
        present = {meaning for _, meaning in self.find_in(cells)}
        for meaning, heading in self._headings.items():
            if meaning not in present:
                headings = listed([shorten(cell) for cell in cells if cell], MOST_HEADINGS_LISTED)
                raise InvalidInputError(
                    f"no column is headed {shorten(heading)!r}; there are {headings}",
                    field="columns",
                )
