"""Logs: one JSON object a line, on standard output. They hold no key, query or body."""

import asyncio
import contextlib
import datetime
import logging
import sys
from typing import Any

import orjson

# A pipe keeps a write of this size whole, so several workers can share one.
ATOMIC_BYTES = 4096
FLUSH_SECONDS = 0.05


def json_line(level: str, message: str, fields: dict[str, Any]) -> bytes:
    entry = {
        "time": datetime.datetime.now(datetime.UTC),
        "level": level,
        "message": message,
        **fields,
    }
    return orjson.dumps(entry, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_UTC_Z)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {"request_id": record.request_id} if hasattr(record, "request_id") else {}
        if record.exc_info:
            fields["exception"] = ascii(self.formatException(record.exc_info))[1:-1]
        message = record.getMessage().encode(errors="replace").decode()
        return json_line(record.levelname.lower(), message, fields).decode().rstrip()


CONFIGURATION: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": JsonFormatter}},
    "handlers": {
        "out": {"class": "logging.StreamHandler", "formatter": "json", "stream": "ext://sys.stdout"}
    },
    "root": {"handlers": ["out"], "level": "INFO"},
}


class RequestLog:
    """One line a request, written in small batches: a system call each would slow the fast path."""

    def __init__(self) -> None:
        self._waiting = bytearray()
        self._scheduled = False

    def add(self, fields: dict[str, Any]) -> None:
        line = json_line("info", "request", fields)
        if len(self._waiting) + len(line) > ATOMIC_BYTES:
            self._write()
        self._waiting += line
        if not self._scheduled:
            self._scheduled = True
            asyncio.get_running_loop().call_later(FLUSH_SECONDS, self.flush)

    def flush(self) -> None:
        self._scheduled = False
        self._write()

    def _write(self) -> None:
        # A full disk or a closed pipe must not fail requests.
        with contextlib.suppress(OSError):
            sys.stdout.buffer.write(self._waiting)
            sys.stdout.buffer.flush()
        self._waiting.clear()
