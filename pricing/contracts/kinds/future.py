"""A future. One with an `underlying`, such as a micro, takes that future's prices."""

from pricing.contracts.contract import Underlying
from pricing.contracts.kinds import BrokenRule, Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products


def _underlying(products: Products, product: Product, month: int) -> Underlying:
    return Underlying(legs=(products.leg(product.code, month),))


def _broken_rule(products: Products, product: Product) -> BrokenRule | None:
    if product.underlying and products.terms[product.underlying].underlying:
        return BrokenRule("must name a future that has prices of its own", "underlying")
    if not product.underlying and not product.has_own_day:
        return BrokenRule("needs day, or week and weekday")
    return None


def _in_words(product: Product) -> str:
    if product.underlying:
        return f"the price of {product.underlying} of month M"
    return "its own price"


KIND = Kind(
    "future",
    _underlying,
    _broken_rule,
    _in_words,
    keys=("option", "usual_price", "usual_black_vol", "calendar_spread_share"),
)
