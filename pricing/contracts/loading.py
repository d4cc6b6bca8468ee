"""Reads products files: the one that ships with the package, and a desk's own on top of it.

A file is TOML, with the tables `calendars`, `products` and `dates`. A desk's entry overrides the
shipped one key by key. Each merged entry is checked alone, by `entries`, and then each product is
checked against the rest. A fault is named with its line.
"""

import datetime
import functools
import os
import re
import tomllib
import zoneinfo
from importlib import resources
from pathlib import Path
from typing import Any

from pricing.contracts.calendars import Calendar
from pricing.contracts.entries import Entry, EntryError, check_entry
from pricing.contracts.kinds import BrokenRule, known_kinds
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import split_symbol
from pricing.terms.errors import InvalidInputError

# A whole file, as `tomllib` reads it.
Tables = dict[str, dict[str, Any]]

TABLE_NAMES = ("calendars", "products", "dates")
# A stated date that is farther than this from its contract's month is taken for a typing error.
MOST_MONTHS_FROM_CONTRACT = 24
# Asking for any year's holidays shows whether the holidays package knows a calendar.
TRIAL_YEAR = 2020


def _check_calendar(name: str, calendar: Calendar) -> None:
    if calendar.zone not in zoneinfo.available_timezones():
        raise EntryError("is no time zone, such as America/Chicago", "calendars", name, "zone")
    try:
        calendar.holidays(TRIAL_YEAR)
    except NotImplementedError as error:
        raise EntryError(f"is not in the holidays package: {error}", "calendars", name) from None


def _broken_rule(product: Product, products: Products) -> BrokenRule | None:
    """The first rule that a product's keys break together, though each is of the right type."""
    if product.kind not in known_kinds():
        return BrokenRule(f"must be one of {', '.join(known_kinds())}", "kind")
    if not re.fullmatch("[A-Z0-9]{1,12}", product.code):
        return BrokenRule("needs a code of capitals and digits")
    if product.calendar not in products.calendars:
        return BrokenRule("is not among the calendars", "calendar")
    future = products.terms.get(product.future)
    if future is None or not future.is_future:
        return BrokenRule("must name a future", "underlying")
    if product.months_before and product.day is None:
        return BrokenRule("goes with day", "months_before")
    return known_kinds()[product.kind].broken_rule(product)


def _check_product(product: Product, products: Products) -> None:
    broken = _broken_rule(product, products)
    if broken is not None:
        keys = [broken.key] if broken.key else []
        raise EntryError(broken.reason, "products", product.code, *keys)


def _merged_entries(table: str, shipped: Tables, own: Tables) -> dict[str, Entry]:
    """One table's entries by name, with the desk's own keys in place of the shipped ones."""
    entries = dict(shipped[table])
    for name, entry in own.get(table, {}).items():
        if not isinstance(entry, dict):
            raise EntryError(f"must be a table, headed [{table}.{name}]", table, name)
        entries[name] = entries.get(name, {}) | entry
    return entries


def _add_stated_date(products: Products, symbol: str, day: object) -> None:
    """Record a contract's date from the `dates` table, which overrides its product's rule."""
    contract = split_symbol(symbol)
    if contract is None or contract[0] not in products.terms:
        raise EntryError("is no contract of a known product, such as LON27", "dates", symbol)
    _, contract_month = contract
    rule = "must be a date near its month, with no quotes"
    if type(day) is not datetime.date:
        raise EntryError(rule, "dates", symbol)
    months_apart = abs(12 * day.year + day.month - contract_month)
    if months_apart > MOST_MONTHS_FROM_CONTRACT:
        raise EntryError(rule, "dates", symbol)
    products.dates[contract] = day


def _build(shipped: Tables, own: Tables) -> Products:
    for name, table in own.items():
        if name not in TABLE_NAMES or not isinstance(table, dict):
            raise EntryError("is not one of the tables calendars, products and dates", name)
    calendar_entries = _merged_entries("calendars", shipped, own)
    product_entries = _merged_entries("products", shipped, own)

    terms = {}
    for code, entry in product_entries.items():
        check_entry(Product, entry, "products", code)
        terms[code] = Product(code=code, **entry)

    calendars = {}
    for name, entry in calendar_entries.items():
        check_entry(Calendar, entry, "calendars", name)
        calendars[name] = Calendar(**entry)
        # This check is slow, so calendars that are as shipped are spared it.
        if name in own.get("calendars", {}):
            _check_calendar(name, calendars[name])

    products = Products(terms, calendars, {})
    for product in terms.values():
        _check_product(product, products)
    for symbol, day in own.get("dates", {}).items():
        _add_stated_date(products, symbol, day)
    return products


@functools.cache
def _shipped() -> Tables:
    return tomllib.loads(resources.files(__package__).joinpath("products.toml").read_text("utf-8"))


@functools.cache
def standard_products() -> Products:
    """The shipped products, which are read once and shared."""
    return _build(_shipped(), {})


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
    try:
        text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
        return _build(_shipped(), tomllib.loads(text))
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InvalidInputError(f"{path}: {error}") from None
    except EntryError as fault:
        raise InvalidInputError(f"{path}, line {fault.line_in(text)}: {fault}") from None
