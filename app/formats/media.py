"""Choosing the formats of a request and of its reply, by its headers."""

import re

JSON = b"application/json"
ARROW = b"application/vnd.apache.arrow.stream"
CSV = b"text/csv"
TEXT = b"text/plain"
# The table reader tells these apart by their contents. Windows calls a CSV file `ms-excel`.
_TABLES = (
    CSV,
    b"application/csv",
    b"text/tab-separated-values",
    b"application/vnd.ms-excel",
    b"application/vnd.openxmlformats-officedocument.spreadsheetml",
    b"application/vnd.oasis.opendocument.spreadsheet",
    b"application/vnd.apache.parquet",
)
_QUALITY = re.compile(rb";q=([01](?:\.\d*)?)")


def body_format(content_type: bytes | None) -> bytes:
    """ARROW, CSV for any saved table, or else JSON, since curl's default type is a form."""
    if content_type is None or content_type == JSON:
        return JSON
    content_type = content_type.lower()
    if content_type.startswith(ARROW):
        return ARROW
    return CSV if content_type.startswith(_TABLES) else JSON


def reply_format(accept: bytes | None, sent: bytes, offered: tuple[bytes, ...]) -> bytes:
    """The offered format that `accept` rates highest; or the one sent, if it names none."""
    if accept is None or accept == b"*/*" or accept == sent:
        return sent
    qualities = {}
    for offer in accept.lower().replace(b" ", b"").split(b","):
        quality = _QUALITY.search(offer)
        qualities[offer.partition(b";")[0]] = float(quality[1]) if quality else 1.0
    if all(b"*" in kind or not kind for kind in qualities):
        return sent
    wanted = [kind for kind in offered if qualities.get(kind, 0.0) > 0]
    # A tie goes to the format that was sent, and then to the first that is offered.
    return max(wanted, key=lambda kind: (qualities[kind], kind == sent), default=JSON)
