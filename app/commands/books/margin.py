"""A book's SPAN-style margin, from ranges that are given as flags or in a file."""

import argparse

import pricing
from app.commands import Document
from app.commands.books.positions import Holdings
from app.commands.calls import contents, given, json_in
from app.commands.flag_values import PriceRange
from app.commands.text import columns_of, money, section

FILE_FIELDS = {"commodities", "credits"}
# Each heading, and the field of the reply that it shows. A charge that no commodity has is omitted.
CHARGES = {
    "calendar": "calendar_charge",
    "credit": "credit",
    "short minimum": "short_option_minimum",
}


def is_margin_wanted(arguments: argparse.Namespace) -> bool:
    return arguments.with_margin or bool(given(arguments, "price_range", "vol_range", "margin"))


def margin_terms(arguments: argparse.Namespace, holdings: Holdings) -> Document:
    """The `commodities` and `credits` of `book/margin`."""
    if arguments.margin is not None:
        if given(arguments, "price_range", "vol_range"):
            raise pricing.InvalidInputError("give --margin or the ranges as flags, not both")
        return _terms_in_file(arguments.margin)
    products = holdings.products
    held = [products.margined_as(product) for product in holdings.product_of.values()]
    scans: dict[str, Document] = {name: {} for name in held}
    for name, price_range in _named_ranges(arguments.price_range or [], holdings):
        field = "price_range_relative" if price_range.is_relative else "price_range"
        product = products.product(name)
        code = product.code if product else name
        if scans.get(code):
            raise pricing.InvalidInputError(f"--price-range gives {code} twice")
        scans[code] = {field: price_range.size}
    vol_range = {"vol_range_relative": arguments.vol_range}
    return {"commodities": [{"name": name, "scan": scans[name] | vol_range} for name in scans]}


def _terms_in_file(path: str) -> Document:
    terms = json_in(contents(path), path)
    if not isinstance(terms, dict) or set(terms) - FILE_FIELDS:
        message = f'{path} may hold "commodities" and "credits", and nothing else'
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
    margined = {holdings.products.margined_as(each) for each in holdings.product_of.values()}
    others = [name for name in holdings.rows_by_commodity if name in margined - codes]
    if not others:
        raise pricing.InvalidInputError("name what --price-range is for, as in CL=6 or BV=1.5")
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
    used = [_used_cells(commodity["name"], commodity["used"]) for commodity in commodities]
    return lines + section("The ranges and rates behind it; * marks a default", used)


def _used_cells(name: str, used: Document) -> Document:
    def marked(text: str, field: str) -> str:
        return f"{text}*" if field in used["defaults"] else text

    ranges = sorted(used["price_range"])
    extremes = dict.fromkeys(f"{each:.3g}" for each in ranges[:1] + ranges[-1:])
    if "calendar_spread_rate" in used:
        calendar = f"{used['calendar_spread_rate']:,.10g} a lot"
    else:
        calendar = f"{used['calendar_spread_share']:.0%} of the range*"
    return {
        "commodity": name,
        "price range": marked(" to ".join(extremes) or "-", "price_range"),
        "vol range": marked(f"{100 * used['vol_range_relative']:g}%", "vol_range_relative"),
        "a short option": marked(f"{used['short_option_rate']:,.2f}", "short_option_rate"),
        "a one-month spread": calendar,
    }


def margin_tables(margin: Document) -> dict[str, Document]:
    """For a workbook: each commodity's figures and rates, and each month's range."""
    rates = "vol_range_relative short_option_rate calendar_spread_rate calendar_spread_share"
    figures, ranges = [], []
    for commodity in margin["commodities"]:
        used = commodity["used"]
        row = {name: value for name, value in commodity.items() if name not in ("loss", "used")}
        row |= {name: used.get(name) for name in rates.split()}
        figures.append(row | {"defaults": ", ".join(used["defaults"])})
        for month, price_range in zip(used["month"], used["price_range"], strict=True):
            ranges.append({"name": commodity["name"], "month": month, "price_range": price_range})
    return {"SPAN-style margin": columns_of(figures), "margin ranges": columns_of(ranges)}
