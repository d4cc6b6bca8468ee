"""The rules that a product's keys must keep together, once each is known to be of its type."""

import re

from pricing.contracts.kinds import KINDS, BrokenRule
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import CODE, MONTH_LETTERS

# Every month has four of each weekday.
WEEKS_IN_EVERY_MONTH = 4
DEFAULTS = Product(code="", kind="", calendar="", contract_size=1, tick=1)


def broken_rule(product: Product, products: Products) -> BrokenRule | None:
    """The first rule that the product breaks, if any."""
    if product.kind not in KINDS:
        return BrokenRule(f"must be one of {', '.join(KINDS)}", "kind")
    if product.calendar not in products.calendars:
        return BrokenRule("is not among the calendars", "calendar")
    return (
        _key_of_another_kind(product)
        or _fault_in_names(product)
        or _fault_in_futures(product, products)
        or _fault_in_expiry(product)
        or KINDS[product.kind].broken_rule(products, product)
    )


def _key_of_another_kind(product: Product) -> BrokenRule | None:
    own_keys = KINDS[product.kind].keys
    for name, kind in KINDS.items():
        for key in kind.keys:
            if key not in own_keys and getattr(product, key) != getattr(DEFAULTS, key):
                return BrokenRule(f'goes with kind = "{name}"', key)
    return None


def _fault_in_names(product: Product) -> BrokenRule | None:
    if not re.fullmatch(CODE, product.code):
        return BrokenRule("needs a code of capitals and digits")
    if not all(re.fullmatch(CODE, spelling) for spelling in product.spellings):
        return BrokenRule("must each be of capitals and digits", "spellings")
    for key in ("months", "underlying_months"):
        letters = getattr(product, key)
        if letters is not None and not re.fullmatch(f"[{MONTH_LETTERS}]+", letters):
            return BrokenRule('must be month letters, such as "HMUZ"', key)
    return None


def _fault_in_futures(product: Product, products: Products) -> BrokenRule | None:
    def is_future(code: str | None) -> bool:
        return code in products.terms and products.terms[code].is_future

    if product.kind == "spread" and not product.legs:
        return BrokenRule("needs legs")
    if not all(is_future(leg.future) for leg in product.legs):
        return BrokenRule("must each name a future", "legs")
    if not is_future(product.underlying or product.code):
        return BrokenRule("must name a future", "underlying")
    if not is_future(product.future):
        return BrokenRule("must name a future that takes a future's prices", "underlying")
    if product.expires_with is None:
        return None
    # So no future's date depends on its own.
    if product.is_future:
        return BrokenRule("is not for a future", "expires_with")
    if not is_future(product.expires_with):
        return BrokenRule("must name a future", "expires_with")
    return None


def _fault_in_expiry(product: Product) -> BrokenRule | None:
    if product.week is not None and product.weekday is None:
        return BrokenRule("goes with weekday", "week")
    if product.weekday is not None and product.week is None:
        return BrokenRule("goes with week", "weekday")
    if product.weekday is not None and product.day is not None:
        return BrokenRule("cannot go with day", "weekday")
    if product.week and product.week > WEEKS_IN_EVERY_MONTH and product.kind != "weekly":
        return BrokenRule("can be 5 only for a weekly", "week")
    if product.months_before and product.months_after:
        return BrokenRule("cannot go with months_before", "months_after")
    for key in ("months_before", "months_after"):
        if getattr(product, key) and not product.has_own_day:
            return BrokenRule("goes with day, or with week and weekday", key)
    if product.expires_with and product.has_own_day:
        return BrokenRule("cannot go with day or weekday", "expires_with")
    return None
