"""A book's SPAN-style margin, from ranges that are given as flags or in a file."""

import argparse

import pricing
from app.commands import Document
from app.commands.flag_values import PriceRange
from app.commands.inputs import contents, given, naming
from app.commands.text import cells_of, columns_of, money, rows_of, section
from pricing.span.margin import UsedParameters

# Each heading, and the field that it shows. A charge that no commodity has is omitted.
CHARGES = {
    "calendar": "calendar_charge",
    "credit": "credit",
    "short minimum": "short_option_minimum",
}
RATES = "vol_range_relative", "short_option_rate", "calendar_spread_rate", "calendar_spread_share"


def margin_terms(arguments: argparse.Namespace, products: pricing.Products) -> Document:
    """The arguments of `book_report` that ask for a margin; none if no flag does."""
    has_ranges = bool(given(arguments, "price_range", "vol_range"))
    if arguments.margin is not None:
        if has_ranges:
            raise pricing.InvalidInputError("give --margin or the ranges as flags, not both")
        with naming(arguments.margin):
            return pricing.load_margin(contents(arguments.margin), products)
    if not (has_ranges or arguments.with_margin):
        return {}
    ranges: list[PriceRange] = arguments.price_range or []
    unnamed = [each for each in ranges if each.name is None]
    if len(unnamed) > 1:
        raise pricing.InvalidInputError("--price-range may have only one range with no name")
    shared = _price_range(unnamed[0]) if unnamed else {}
    commodities = [
        pricing.Charges(name=each.name, scan=pricing.Scan(**_price_range(each)))
        for each in ranges
        if each.name is not None
    ]
    scan = pricing.Scan(**shared, vol_range_relative=arguments.vol_range)
    return {"commodities": commodities, "scan": scan}


def _price_range(flag: PriceRange) -> Document:
    return {"price_range_relative" if flag.is_relative else "price_range": flag.size}


def margin_lines(margin: pricing.Margin) -> list[str]:
    commodities = margin.commodities
    rows = []
    for commodity in commodities:
        row = {"commodity": commodity.name, "scan risk": money(commodity.scan_risk)}
        for heading, field in CHARGES.items():
            if any(getattr(each, field) for each in commodities):
                row[heading] = money(getattr(commodity, field))
        row["option value"] = money(commodity.net_option_value)
        row["requirement"] = money(commodity.requirement)
        rows.append(row)
    title = f"Margin {money(margin.requirement)}: SPAN-style, and not an exchange's figure"
    lines = section(title, rows)
    if any(commodity.requirement < 0 for commodity in commodities):
        lines.append("A requirement below 0 is a credit: the options are worth more than the risk.")
    used = [_used_cells(commodity.name, commodity.used) for commodity in commodities]
    return lines + section("The ranges and rates behind it; * marks a default", used)


def _used_cells(name: str, used: UsedParameters) -> Document:
    def marked(text: str, field: str) -> str:
        return f"{text}*" if field in used.defaults else text

    ranges = sorted(used.price_range)
    extremes = dict.fromkeys(f"{each:.3g}" for each in ranges[:1] + ranges[-1:])
    if used.calendar_spread_rate is not None:
        calendar = f"{used.calendar_spread_rate:,.10g} a lot"
    else:
        calendar = f"{used.calendar_spread_share:.0%} of the range*"
    return {
        "commodity": name,
        "price range": marked(" to ".join(extremes) or "-", "price_range"),
        "vol range": marked(f"{100 * (used.vol_range_relative or 0):g}%", "vol_range_relative"),
        "a short option": marked(f"{used.short_option_rate:,.2f}", "short_option_rate"),
        "a one-month spread": calendar,
    }


def margin_tables(margin: pricing.Margin) -> dict[str, Document]:
    """For a workbook: each commodity's figures and rates, and each month's range."""
    figures, ranges = [], []
    rows = rows_of(cells_of(margin.columns()))
    for commodity, row in zip(margin.commodities, rows, strict=True):
        used = commodity.used
        row.update({name: getattr(used, name) for name in RATES})
        figures.append(row | {"defaults": ", ".join(used.defaults)})
        for month, price_range in zip(used.month, used.price_range.tolist(), strict=True):
            ranges.append({"name": commodity.name, "month": month, "price_range": price_range})
    return {"SPAN-style margin": columns_of(figures), "margin ranges": columns_of(ranges)}
