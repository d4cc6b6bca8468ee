"""A book's SPAN-style margin, from ranges that are given as flags or in a file."""

import argparse

import pricing
from app.commands import Document
from app.commands.books.positions import Holdings
from app.commands.calls import contents, json_in
from app.commands.flag_values import PriceRange
from app.commands.text import money, section

FILE_FIELDS = {"commodities", "credits"}
# Each heading, and the field of the reply that it shows. A charge that no commodity has is omitted.
CHARGES = {
    "calendar": "calendar_charge",
    "credit": "credit",
    "short minimum": "short_option_minimum",
}


def margin_terms(arguments: argparse.Namespace, holdings: Holdings) -> Document | None:
    """The `commodities` and `credits` of `book/margin`; None if no margin was asked for."""
    flags_given = [arguments.price_range is not None, arguments.vol_range is not None]
    if arguments.margin is not None:
        if any(flags_given):
            raise pricing.InvalidInputError("give --margin or the ranges as flags, not both")
        return _terms_in_file(arguments.margin)
    if not any(flags_given):
        return None
    if not all(flags_given):
        raise pricing.InvalidInputError("margin needs both --price-range and --vol-range")
    commodities = []
    for name, price_range in _named_ranges(arguments.price_range, holdings):
        field = "price_range_relative" if price_range.is_relative else "price_range"
        scan = {field: price_range.size, "vol_range_relative": arguments.vol_range}
        commodities.append({"name": name, "scan": scan})
    return {"commodities": commodities}


def _terms_in_file(path: str) -> Document:
    terms = json_in(contents(path), path)
    if not isinstance(terms, dict) or "commodities" not in terms or set(terms) - FILE_FIELDS:
        message = f'{path} must hold "commodities", and may hold "credits", and nothing else'
        raise pricing.InvalidInputError(message)
    return terms


def _named_ranges(ranges: list[PriceRange], holdings: Holdings) -> list[tuple[str, PriceRange]]:
    """A range with no name goes to each of the book's commodities that has none of its own."""
    named = [(each.name, each) for each in ranges if each.name is not None]
    unnamed = [each for each in ranges if each.name is None]
    if not unnamed:
        return named
    if len(unnamed) > 1:
        raise pricing.InvalidInputError("--price-range may have only one range with no name")
    products = (holdings.products.product(name) for name, _ in named)
    codes = {product.code for product in products if product}
    others = [name for name in holdings.rows_by_commodity if name not in codes]
    if len(others) > 1 and not unnamed[0].is_relative:
        example = ",".join(f"{name}=RANGE" for name in others)
        raise pricing.InvalidInputError(
            f"one range in price units cannot suit several commodities; give --price-range "
            f"{example}, or a percentage"
        )
    return [(name, unnamed[0]) for name in others] + named


def margin_lines(margin: Document) -> list[str]:
    commodities = margin["commodities"]
    rows = []
    for commodity in commodities:
        row = {"commodity": commodity["name"], "scan risk": money(commodity["scan_risk"])}
        for heading, field in CHARGES.items():
            if any(each[field] for each in commodities):
                row[heading] = money(commodity[field])
        row["option value"] = money(commodity["net_option_value"])
        row["requirement"] = money(commodity["requirement"])
        rows.append(row)
    title = f"Margin {money(margin['requirement'])}: SPAN-style, and not an exchange's figure"
    lines = section(title, rows)
    if any(commodity["requirement"] < 0 for commodity in commodities):
        lines.append("A requirement below 0 is a credit: the options are worth more than the risk.")
    return lines
