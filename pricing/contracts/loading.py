"""Reads products files: the one that ships with the package, and a desk's own on top of it.

A file is TOML, with the tables `calendars`, `products` and `dates`. `overlay` merges the two files.
Each merged entry is checked alone, by `entries`, and then each product is checked against the rest,
by `rules`. A fault is named with its line.
"""

import dataclasses
import datetime
import functools
import os
import tomllib
import zoneinfo
from collections.abc import Collection
from importlib import resources
from pathlib import Path

from pricing.contracts.calendars import Calendar
from pricing.contracts.entries import Entry, EntryError, check_entry
from pricing.contracts.overlay import (
    FIRST_PRODUCTS,
    Tables,
    heading_of,
    merged_calendars,
    merged_products,
    product_entries,
)
from pricing.contracts.product import Product, SpreadLeg
from pricing.contracts.products import Products
from pricing.contracts.rules import broken_rule
from pricing.contracts.symbols import month_of, split_symbol
from pricing.core.arguments import refusal
from pricing.core.errors import InvalidInputError

TABLE_NAMES = ("calendars", "products", "dates")
# A stated date that is farther than this from its contract's month is taken for a typing error.
MOST_MONTHS_FROM_CONTRACT = 25
# Asking for any year's holidays shows whether the holidays package knows a calendar.
TRIAL_YEAR = 2020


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


def _read_calendars(shipped: Tables, own: Tables) -> dict[str, Calendar]:
    calendars = {}
    for name, entry in merged_calendars(shipped, own).items():
        check_entry(Calendar, entry, "calendars", name)
        calendars[name] = Calendar(**entry)
        # This check is slow, so calendars that are as shipped are spared it.
        if name in own.get("calendars", {}):
            _check_calendar(name, calendars[name], own["calendars"][name])
    return calendars


def _read_product(code: str, entry: Entry) -> Product:
    check_entry(Product, entry, "products", code)
    legs = []
    for leg in entry.get("legs", []):
        check_entry(SpreadLeg, leg, "products", code, "legs")
        legs.append(SpreadLeg(**leg))
    fields: Entry = entry | {"legs": legs}
    if legs:
        fields.setdefault("underlying", legs[0].future)
    return Product(code=code, **fields)


def _with_commodity(product: Product, terms: dict[str, Product]) -> Product:
    """A product's commodity is the future whose prices it takes in the end: CL, for MCL."""
    future = terms.get(product.underlying or product.code, product)
    return dataclasses.replace(product, commodity=future.underlying or future.code)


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
    entries = merged_products(shipped, own)
    as_written = {code: _read_product(code, entry) for code, entry in entries.items()}
    terms = {code: _with_commodity(product, as_written) for code, product in as_written.items()}
    products = Products(terms, _read_calendars(shipped, own), {})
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
    if table != "products" or not isinstance(own.get(table, {}).get(code, {}), dict):
        return fault
    heading = heading_of(code, keys[0] if keys else None, own)
    return EntryError(fault.reason, table, heading, *keys)


def _build(shipped: Tables, own: Tables) -> Products:
    for name, table in own.items():
        if name not in TABLE_NAMES or not isinstance(table, dict):
            raise EntryError("is not one of the tables calendars, products and dates", name)
    try:
        products = _read_products(shipped, own)
    except EntryError as fault:
        raise _under_its_heading(fault, own) from None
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
    if not isinstance(path, str | os.PathLike):
        raise refusal("path", path, "the path of a products file")
    try:
        text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
        return _build(_shipped(), tomllib.loads(text))
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InvalidInputError(f"{path}: {error}") from None
    except EntryError as fault:
        raise InvalidInputError(f"{path}, line {fault.line_in(text)}: {fault}") from None
