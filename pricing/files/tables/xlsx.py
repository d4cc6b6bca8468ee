"""The cells of an .xlsx workbook (ECMA-376), as text that keeps what their formats mean.

Calamine, which reads the other workbooks, gives neither formats nor formulas, and fills the whole
rectangle up to a stray cell. `unpack.py` loads this file, so it imports nothing of this package.
"""

import datetime
import functools
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Literal
from xml.etree.ElementTree import Element, fromstring, iterparse

from pricing.files.tables.dates import MONTH_NAMES

UNCALCULATED = "#UNCALCULATED"
"""The text of a cell whose formula has no saved result."""
WORKBOOK_PART = "xl/workbook.xml"
MOST_COLUMNS = 16_384
MILLISECONDS_IN_A_DAY = 86_400_000
Shown = Literal["number", "percent", "month", "date"]
_BUILT_IN_FORMATS: dict[int, Shown] = {
    **dict.fromkeys([9, 10], "percent"),
    **dict.fromkeys([*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)], "date"),
    17: "month",
}
# Quoted text, escaped and padding characters, colours and locales say nothing of the value.
_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general')
_ESCAPED_CHARACTER = re.compile("_x(00[0-9A-F]{2})_")


def _shown_by(format_code: str) -> Shown:
    code = _DECORATION.sub("", format_code.lower()).partition(";")[0]
    if "%" in code:
        return "percent"
    if "y" in code and "d" not in code:
        return "month"
    return "date" if re.search("[dmhs]", code) else "number"


@functools.cache
def _column_index(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    if not 0 < number <= MOST_COLUMNS:
        raise ValueError(f"no column is named {letters}")
    return number - 1


def _string_in(element: Element) -> str:
    """Plain text, or runs of rich text, without any guide to its pronunciation."""
    pieces = [*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t")]
    text = "".join(piece.text or "" for piece in pieces)
    return _ESCAPED_CHARACTER.sub(lambda match: chr(int(match[1], 16)), text)


def _is_set(workbook: Element, tag: str, attribute: str) -> bool:
    return any(each.get(attribute) in ("1", "true") for each in workbook.iterfind("{*}" + tag))


class Workbook:
    """A workbook's sheets, each of which is read only when it is asked for."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}
        workbook = self._tree(WORKBOOK_PART)
        self.counts_from_1904 = _is_set(workbook, "workbookPr", "date1904")
        # A program that cannot calculate saves 0 for each formula, and asks Excel to do it.
        self._awaits_calculation = _is_set(workbook, "calcPr", "fullCalcOnLoad")
        self.sheet_parts = self._find_sheets(workbook)
        self._strings = [_string_in(item) for item in self._stream("xl/sharedStrings.xml", "si")]
        self._shown_by_style = self._read_styles()

    def _tree(self, part: str) -> Element:
        return fromstring(self._archive.read(self._parts[part.lower()]))

    def _stream(self, part: str, tag: str) -> Iterator[Element]:
        """The elements with a tag, each forgotten once it has been used."""
        if part.lower() not in self._parts:
            return
        for _, element in iterparse(self._archive.open(self._parts[part.lower()])):
            if element.tag.endswith("}" + tag):
                yield element
                element.clear()

    def _find_sheets(self, workbook: Element) -> dict[str, str]:
        links = self._tree("xl/_rels/workbook.xml.rels")
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        parts = {}
        for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
            link = next(value for name, value in sheet.items() if name.endswith("}id"))
            path = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))
            parts[sheet.attrib["name"]] = path.lstrip("/")
        return parts

    def _read_styles(self) -> dict[str, Shown]:
        if "xl/styles.xml" not in self._parts:
            return {}
        styles = self._tree("xl/styles.xml")
        formats = dict(_BUILT_IN_FORMATS)
        for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
            formats[int(entry.attrib["numFmtId"])] = _shown_by(entry.get("formatCode", ""))
        return {
            str(index): formats.get(int(style.get("numFmtId", 0)), "number")
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def _date_text(self, days: float, shown: Shown) -> str:
        zero = datetime.date(1904, 1, 1) if self.counts_from_1904 else datetime.date(1899, 12, 30)
        elapsed = datetime.timedelta(milliseconds=round(days * MILLISECONDS_IN_A_DAY))
        moment = datetime.datetime.combine(zero, datetime.time()) + elapsed
        if days < 1:
            return moment.time().isoformat()
        # A month that is typed is kept as its first day. Any other day was meant.
        if shown == "month" and moment.day == 1:
            return f"{MONTH_NAMES[moment.month - 1].title()} {moment.year}"
        return moment.isoformat().removesuffix("T00:00:00")

    def _number_text(self, number: float, shown: Shown) -> str:
        if shown == "percent":
            return f"{100 * number:.15g}%"
        is_date = shown != "number" and 0 <= number < 1e6
        return self._date_text(number, shown) if is_date else f"{number:.15g}"

    def _cell_text(self, cell: Element, namespace: str) -> str:
        kind = cell.get("t", "n")
        value = cell.findtext(namespace + "v") or ""
        if cell.find(namespace + "f") is not None:
            has_no_result = value == "" and kind != "str"
            if has_no_result or (self._awaits_calculation and value in ("", "0")):
                return UNCALCULATED
        if kind == "inlineStr":
            return "".join(map(_string_in, cell.iterfind(namespace + "is")))
        if not value:
            return ""
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return str(value in ("1", "true"))
        if kind not in ("n", "d"):
            return value
        shown = self._shown_by_style.get(cell.get("s", "0"), "number")
        if kind == "d":
            is_month = shown == "month" and value[8:10] == "01"
            return value[:7] if is_month else value
        try:
            return self._number_text(float(value), shown)
        except ValueError:
            return value

    def rows(self, sheet: str) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold anything, each with its number and as far as its last cell."""
        line = 0
        for row in self._stream(self.sheet_parts[sheet], "row"):
            line = int(row.get("r", line + 1))
            namespace = row.tag.removesuffix("row")
            texts = {}
            column = -1
            for cell in row.iterfind(namespace + "c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column_index(letters) if letters else column + 1
                if text := self._cell_text(cell, namespace):
                    texts[column] = text
            if texts:
                yield line, [texts.get(column, "") for column in range(max(texts) + 1)]
