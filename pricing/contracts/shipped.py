"""The products that ship with the package, and the entries that products are made from."""

import dataclasses
import functools
import tomllib
from importlib import resources
from typing import Any

from pricing.contracts.calendars import Calendar
from pricing.contracts.product import Product, SpreadLeg
from pricing.contracts.products import Products

# The keys and values of one TOML table, such as [products.LO].
Entry = dict[str, Any]
# A whole file, as `tomllib` reads it.
Tables = dict[str, dict[str, Any]]

# A heading such as "LO{week}" stands for the five weeklies LO1 to LO5.
WEEK_MARK = "{week}"
WEEKS = range(1, 6)


def _for_week(value: Any, week: int) -> Any:
    if isinstance(value, list):
        return [_for_week(item, week) for item in value]
    return value.replace(WEEK_MARK, str(week)) if isinstance(value, str) else value


def product_entries(file: Tables) -> dict[str, Entry]:
    """A file's products by code. A weekly's own entry wins over that of its five."""
    written = file.get("products", {})
    entries: dict[str, Entry] = {}
    for heading, entry in written.items():
        if WEEK_MARK not in heading:
            entries.setdefault(heading, entry)
            continue
        for week in WEEKS:
            code = _for_week(heading, week)
            weekly = {key: _for_week(value, week) for key, value in entry.items()}
            entries[code] = weekly | {"week": week} | written.get(code, {})
    return entries


def _product(code: str, entry: Entry) -> Product:
    legs = [SpreadLeg(**leg) for leg in entry.get("legs", [])]
    fields: Entry = entry | {"legs": legs}
    if legs:
        fields.setdefault("underlying", legs[0].future)
    return Product(code=code, **fields)


def _with_commodity(product: Product, terms: dict[str, Product]) -> Product:
    """A product's commodity is the future whose prices it takes in the end: CL, for MCL."""
    future = terms.get(product.underlying or product.code, product)
    return dataclasses.replace(product, commodity=future.underlying or future.code)


def products_from(products: dict[str, Entry], calendars: dict[str, Entry]) -> Products:
    as_written = {code: _product(code, entry) for code, entry in products.items()}
    terms = {code: _with_commodity(product, as_written) for code, product in as_written.items()}
    return Products(terms, {name: Calendar(**entry) for name, entry in calendars.items()}, {})


@functools.cache
def shipped_tables() -> Tables:
    return tomllib.loads(resources.files(__package__).joinpath("products.toml").read_text("utf-8"))


@functools.cache
def standard_products() -> Products:
    """They are read once and shared. A test holds them to the rules of a desk's own file."""
    return products_from(product_entries(shipped_tables()), shipped_tables()["calendars"])
