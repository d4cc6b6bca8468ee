"""Reading a desk's products file, on top of the products that ship.

A file is TOML, with the tables `calendars`, `products` and `dates`. Each merged entry is checked
alone, and then each product is checked against the rest. A fault is named with its line.
"""

import datetime
import os
import re
import tomllib
import zoneinfo
from collections.abc import Collection
from pathlib import Path

from pricing.contracts.calendars import Calendar
from pricing.contracts.products import Products
from pricing.contracts.rules import broken_rule
from pricing.contracts.shipped import (
    WEEK_MARK,
    Entry,
    Tables,
    product_entries,
    products_from,
    shipped_tables,
    standard_products,
)
from pricing.contracts.symbols import month_of, split_symbol
from pricing.core.arguments import refusal
from pricing.core.errors import InvalidInputError
from pricing.files.product_overlay import (
    FIRST_PRODUCTS,
    heading_of,
    merged_calendars,
    merged_products,
)
from pricing.files.tables.text import decode

TABLE_NAMES = ("calendars", "products", "dates")
# A stated date that is farther than this from its contract's month is taken for a typing error.
MOST_MONTHS_FROM_CONTRACT = 25
# Asking for any year's holidays shows whether the holidays package knows a calendar.
TRIAL_YEAR = 2020


class EntryError(Exception):
    """A fault in a products file. `keys` lead to it, as in products, LO, exercise."""

    def __init__(self, reason: str, *keys: str) -> None:
        super().__init__(f"{'.'.join(keys)} {reason}")
        self.reason = reason
        self.keys = keys

    def line_in(self, text: str) -> int:
        """The line, counted from 1, of the last of its keys that the file holds.

        `tomllib` keeps no positions, so each key is sought from the line of the one before it.
        """
        lines = text.splitlines()
        position = 0
        for key in self.keys:
            # The whole key, before any comment, perhaps quoted, and followed by "]", "." or "=".
            pattern = re.compile(rf"[^#]*(?<![\w-]){re.escape(key)}[\"']?\s*[].=]")
            for index in range(position, len(lines)):
                if pattern.match(lines[index]):
                    position = index
                    break
        return position + 1


def _check_headings(own: Tables) -> None:
    for table, entries in own.items():
        if table not in TABLE_NAMES or not isinstance(entries, dict):
            raise EntryError("is not one of the tables calendars, products and dates", table)
        for name, entry in entries.items() if table != "dates" else ():
            if not isinstance(entry, dict):
                raise EntryError(f"must be a table, headed [{table}.{name}]", table, name)
            if WEEK_MARK in name and "week" in entry:
                raise EntryError("is given by the heading", table, name, "week")


def _check_entries(products: dict[str, Entry], calendars: dict[str, Entry]) -> None:
    from pydantic import ValidationError

    from pricing.files.documents.faults import complaint_of
    from pricing.files.documents.products import CalendarEntry, ProductEntry

    tables = ("products", ProductEntry, products), ("calendars", CalendarEntry, calendars)
    for table, schema, entries in tables:
        for name, entry in entries.items():
            try:
                schema.model_validate(entry)
            except ValidationError as failure:
                error = failure.errors()[0]
                keys = [key for key in error["loc"] if isinstance(key, str)]
                raise EntryError(complaint_of(error, schema), table, name, *keys) from None


def _check_calendar(name: str, calendar: Calendar, own_entry: Entry) -> None:
    if calendar.zone not in zoneinfo.available_timezones():
        raise EntryError("is no time zone, such as America/Chicago", "calendars", name, "zone")
    try:
        calendar.holidays(TRIAL_YEAR)
    except NotImplementedError as error:
        raise EntryError(f"is not in the holidays package: {error}", "calendars", name) from None
    for day in own_entry.get("open", []):
        if day in calendar.closed:
            raise EntryError(f"has {day}, which is also closed", "calendars", name, "open")


def _drop_unsupported(products: Products, kept: Collection[str]) -> None:
    """Drop the shipped products that rest on a code which a desk has given to something else."""
    # Dropping one product may leave another without its future.
    while True:
        unsupported = [
            code
            for code, product in products.terms.items()
            if code not in kept and broken_rule(product, products)
        ]
        if not unsupported:
            return
        for code in unsupported:
            del products.terms[code]


def _check_rules(products: Products) -> None:
    for code, product in products.terms.items():
        broken = broken_rule(product, products)
        if broken is not None:
            keys = [broken.key] if broken.key else []
            raise EntryError(broken.reason, "products", code, *keys)


def _check_own_names(products: Products, code: str, entry: Entry) -> None:
    """A desk's spellings must name one product each, and its `option` an option on the future."""
    for spelling in entry.get("spellings", []):
        for other in products.terms.values():
            if other.code != code and spelling in (other.code, *other.spellings):
                reason = f"has {spelling}, which already names {other.code}"
                raise EntryError(reason, "products", code, "spellings")
    if "option" in entry and products.option_on(code) is None:
        raise EntryError("must name an option on this future", "products", code, "option")


def _read_products(shipped: Tables, own: Tables) -> Products:
    entries, calendars = merged_products(shipped, own), merged_calendars(shipped, own)
    _check_entries(entries, calendars)
    products = products_from(entries, calendars)
    for name, entry in own.get("calendars", {}).items():
        _check_calendar(name, products.calendars[name], entry)
    own_entries = product_entries(own)
    if own_entries:
        _drop_unsupported(products, kept={*own_entries, *FIRST_PRODUCTS})
    _check_rules(products)
    for code, entry in own_entries.items():
        _check_own_names(products, code, entry)
    return products


def _add_stated_date(products: Products, symbol: str, day: object) -> None:
    """Record a contract's date from the `dates` table, which overrides its product's rule."""
    code, month = split_symbol(symbol) or ("", 0)
    product = products.product(code)
    unknown = EntryError("is no contract of a known product, such as LON27", "dates", symbol)
    if product is None:
        raise unknown
    if type(day) is not datetime.date or abs(month_of(day) - month) > MOST_MONTHS_FROM_CONTRACT:
        raise EntryError("must be a date near its month, with no quotes", "dates", symbol)
    products.dates[product.code, month] = day
    # Its date lists a weekly that falls on a holiday, so this is asked last.
    if not products.is_listed(product, month):
        raise unknown


def _under_its_heading(fault: EntryError, own: Tables) -> EntryError:
    """A fault in one of five weeklies, placed at the heading that they share."""
    table, code, *keys = fault.keys
    if table != "products":
        return fault
    heading = heading_of(code, keys[0] if keys else None, own)
    return EntryError(fault.reason, table, heading, *keys)


def _build(shipped: Tables, own: Tables) -> Products:
    _check_headings(own)
    try:
        products = _read_products(shipped, own)
    except EntryError as fault:
        raise _under_its_heading(fault, own) from None
    for symbol, day in own.get("dates", {}).items():
        _add_stated_date(products, symbol, day)
    return products


def load_products(path: str | os.PathLike[str] | None = None) -> Products:
    """The products that ship with the package, added to and overridden by a desk's own file.

    Args:
        path: A TOML file in the form of `products.toml`, or None for the shipped products alone.
            A fault in it raises `InvalidInputError`, which gives the line.

    >>> import pricing
    >>> pricing.load_products().terms["LO"].exercise
    'american'
    """
    if path is None:
        return standard_products()
    if not isinstance(path, str | os.PathLike):
        raise refusal("path", path, "the path of a products file")
    try:
        text = decode(Path(path).read_bytes())
        return _build(shipped_tables(), tomllib.loads(text))
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InvalidInputError(f"{path}: {error}") from None
    except EntryError as fault:
        raise InvalidInputError(f"{path}, line {fault.line_in(text)}: {fault}") from None
