"""From bytes to rows of cells."""

import codecs
import csv
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from pricing.numerics.interruption import checkpoint
from pricing.terms.errors import InvalidInputError, shorten

Source = bytes | str | os.PathLike[str] | IO[bytes] | IO[str]
DELIMITERS = ",;\t| "
LONGEST_LINE = 20_000
# A quoted cell may hold line breaks, but a stray quote must not swallow the file.
MOST_LINES_IN_A_ROW = 8
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive, or an Excel workbook that cannot be read here",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"BZh": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"%PDF": "a PDF",
    b"ARROW1": "an Arrow or Feather file",
    b"\xff\xff\xff\xff": "an Arrow stream",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "a SQLite database",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"{\\rtf": "a rich text document",
}
_MARKUP = re.compile(r"\W{0,20}?<(?:(\?xml)|!doctype|html|table|head|body|meta)\b", re.IGNORECASE)
# What may need more than a split on the delimiter.
_UNTIDY = re.compile(r"[\"'=]")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x00\x1a]+")


class Row(NamedTuple):
    line: int
    """Counted from 1."""
    cells: list[str]


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # With no mark, UTF-16 shows itself by the zero byte in each ASCII character.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(data: bytes) -> str:
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InvalidInputError(f"the file is {kind}; save or unpack it as CSV")
    encoding = _encoding(data)
    try:
        return data.decode(encoding, "strict" if encoding == "utf-8" else "replace")
    except UnicodeDecodeError:
        # Digits and the usual headings are the same in every legacy code page.
        mostly_utf8 = data.startswith(codecs.BOM_UTF8)
        return data.decode("utf-8" if mostly_utf8 else "cp1252", "replace")


def contents_of(source: Source) -> bytes | str:
    """A chain takes two lines at least, so a string of one line is a path, unless it is JSON."""
    if isinstance(source, str) and not re.search(r'[\r\n]|^\s*[\[{].*"', source):
        if not os.path.isfile(source):
            raise InvalidInputError(f"no file is named {shorten(source)!r}, nor is that a chain")
        source = Path(source)
    if isinstance(source, os.PathLike):
        source = Path(source).read_bytes()
    elif not isinstance(source, str | bytes | bytearray | memoryview):
        # The bytes under a text file, so that the encoding is found and not assumed.
        source = getattr(source, "buffer", source).read()
    return source if isinstance(source, str) else bytes(source)


def text_of(source: Source) -> str:
    return found if isinstance(found := contents_of(source), str) else decode(found)


def split_lines(text: str, most: int) -> list[str]:
    text = _INVISIBLE.sub("", text)
    if markup := _MARKUP.match(text):
        raise InvalidInputError(
            f"the file is {'XML' if markup[1] else 'a web page'}; save its table as CSV"
        )
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    text = text.rstrip("\n")
    if (count := text.count("\n") + 1) > most:
        raise InvalidInputError(f"{count:,} lines are over the limit of {most:,}; split the file")
    return text.split("\n")


def clean(cell: str) -> str:
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip()
    # Spreadsheets protect text as ="text" or 'text; but '4 may be four eighths.
    if len(cell) == 2 and cell[0] == "'" and cell[1] in "01234567":
        return cell
    return cell.removeprefix("=").strip("\"'").strip()


def _cells(text: str, delimiter: str, strict: bool, verbatim: bool) -> list[str] | None:
    if text.isascii() and delimiter != " " and not _UNTIDY.search(text):
        return list(map(str.strip, text.split(delimiter))) if text else []
    reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        cells = next(reader, [])
        is_tidy = text.isascii() and not _UNTIDY.search("".join(cells))
        return list(map(str.strip if is_tidy or verbatim else clean, cells))
    except csv.Error:
        return None


def split_rows(
    lines: list[str], delimiter: str, start: int = 0, *, verbatim: bool = False
) -> Iterator[Row]:
    """The rows from line index `start` on. An overlong line has one cell, its start.

    Cells go through `clean`, unless they are wanted `verbatim`.
    """
    index = start
    while index < len(lines):
        checkpoint()
        line, span = lines[index], 1
        cells = None if len(line) <= LONGEST_LINE else [line[:50]]
        if cells is None and line.count('"') % 2:
            joined = line
            for extra, following in enumerate(lines[index + 1 : index + MOST_LINES_IN_A_ROW], 2):
                joined += " " + following[:LONGEST_LINE]
                if joined.count('"') % 2 == 0:
                    cells = _cells(joined, delimiter, strict=True, verbatim=verbatim)
                    span = extra if cells else 1
                    break
        yield Row(
            index + 1, cells or _cells(line, delimiter, strict=False, verbatim=verbatim) or []
        )
        index += span
