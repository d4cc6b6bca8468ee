"""Reading products files. A fault is named with its line."""

import dataclasses
import datetime
import functools
import math
import os
import re
import tomllib
import types
import zoneinfo
from importlib import resources
from pathlib import Path
from typing import Any, Literal, Union, get_args, get_origin

from pricing.contracts.calendars import Calendar
from pricing.contracts.kinds import BrokenRule, known_kinds
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import split_symbol
from pricing.terms.errors import InvalidInputError

Tables = dict[str, dict[str, Any]]
RANGES = {"months_before": (0, 12), "day": (1, 31), "business_days_back": (0, 60)}
WORDS = {str: "text in quotes", float: "a number", int: "a whole number", bool: "true or false"}
WORDS |= {datetime.time: "a time such as 14:30:00", datetime.date: "a date such as 2027-06-16"}


class _FaultError(Exception):
    def __init__(self, reason: str, *keys: str) -> None:
        super().__init__(f"{'.'.join(keys)} {reason}")
        self.keys = keys

    def line_in(self, text: str) -> int:
        """Where the last of its keys that the file holds is written."""
        lines, found = text.splitlines(), 0
        for key in self.keys:
            pattern = re.compile(rf"[^#]*(?<![\w-]){re.escape(key)}[\"']?\s*[].=]")
            found = next((n for n in range(found, len(lines)) if pattern.match(lines[n])), found)
        return found + 1


def _wanted(value: object, kind: Any) -> str | None:
    """What the value should have been, unless it is of that type."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return _wanted(value, inner[0])
    if origin is Literal:
        return None if value in inner else "one of " + ", ".join(inner)
    if origin is list:
        fits = isinstance(value, list) and not any(_wanted(each, inner[0]) for each in value)
        return None if fits else f"a list, each {WORDS[inner[0]]}"
    return None if type(value) is kind or (kind, type(value)) == (float, int) else WORDS[kind]


def _checked(kind: type, entry: dict[str, Any], *keys: str) -> dict[str, Any]:
    fields = {each.name: each for each in dataclasses.fields(kind) if each.name != "code"}
    for name, value in entry.items():
        if name not in fields:
            raise _FaultError(f"is unknown; the keys are {', '.join(fields)}", *keys, name)
        if wanted := _wanted(value, fields[name].type):
            raise _FaultError(f"must be {wanted}", *keys, name)
        if name in RANGES and not RANGES[name][0] <= value <= RANGES[name][1]:
            raise _FaultError("must be from {} to {}".format(*RANGES[name]), *keys, name)
        if fields[name].type is float and not 0 < value < math.inf:
            raise _FaultError("must be above 0", *keys, name)
    for name, each in fields.items():
        if name not in entry and each.default is each.default_factory:
            raise _FaultError(f"needs {name}", *keys)
    return entry


def _calendar(name: str, entry: dict[str, Any], is_shipped: bool) -> Calendar:
    found = Calendar(**_checked(Calendar, entry, "calendars", name))
    if not is_shipped:
        if found.zone not in zoneinfo.available_timezones():
            raise _FaultError("is no time zone, such as America/Chicago", "calendars", name, "zone")
        try:
            found.holidays(2020)
        except NotImplementedError as error:
            raise _FaultError(
                f"is not in the holidays package: {error}", "calendars", name
            ) from None
    return found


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
        raise _FaultError(broken.reason, "products", product.code, *keys)


def _build(shipped: Tables, own: Tables) -> Products:
    for name, table in own.items():
        if name not in ("calendars", "products", "dates") or not isinstance(table, dict):
            raise _FaultError("is not one of the tables calendars, products and dates", name)
    merged: Tables = {}
    for name in ("calendars", "products"):
        merged[name] = dict(shipped[name])
        for key, entry in own.get(name, {}).items():
            if not isinstance(entry, dict):
                raise _FaultError(f"must be a table, headed [{name}.{key}]", name, key)
            merged[name][key] = merged[name].get(key, {}) | entry
    found = Products(
        {
            code: Product(code=code, **_checked(Product, entry, "products", code))
            for code, entry in merged["products"].items()
        },
        {
            name: _calendar(name, entry, name not in own.get("calendars", {}))
            for name, entry in merged["calendars"].items()
        },
        {},
    )
    for product in found.terms.values():
        _check_product(product, found)
    for symbol, day in own.get("dates", {}).items():
        if (month := split_symbol(symbol)) is None or month[0] not in found.terms:
            raise _FaultError("is no contract of a known product, such as LON27", "dates", symbol)
        if type(day) is not datetime.date or abs(12 * day.year + day.month - month[1]) > 24:
            raise _FaultError("must be a date near its month, with no quotes", "dates", symbol)
        found.dates[month] = day
    return found


@functools.cache
def _shipped() -> Tables:
    return tomllib.loads(resources.files(__package__).joinpath("products.toml").read_text("utf-8"))


@functools.cache
def standard_products() -> Products:
    return _build(_shipped(), {})


def load_products(path: str | os.PathLike[str] | None = None) -> Products:
    """The products that ship with the package, added to and overridden by a desk's own file.

    `path` names a TOML file in the form of `products.toml`. A fault in it raises
    `InvalidInputError`, which gives the line.

    >>> import pricing
    >>> pricing.load_products().terms["LO"].exercise
    'american'
    """
    if path is None:
        return standard_products()
    try:
        text = Path(path).read_text("utf-8-sig", "replace")
        return _build(_shipped(), tomllib.loads(text))
    except OSError as error:
        raise InvalidInputError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InvalidInputError(f"{path}: {error}") from None
    except _FaultError as fault:
        raise InvalidInputError(f"{path}, line {fault.line_in(text)}: {fault}") from None
