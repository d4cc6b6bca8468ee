"""A future."""

from pricing.contracts.contract import Leg, Underlying
from pricing.contracts.kinds import BrokenRule, Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of


def _underlying(_products: Products, product: Product, month: int) -> Underlying:
    return Underlying(legs=(Leg(symbol_of(product.code, month), 1.0),))


def _broken_rule(product: Product) -> BrokenRule | None:
    if product.underlying:
        return BrokenRule("is not for a future", "underlying")
    if product.day is None:
        return BrokenRule("needs day")
    return None


KIND = Kind("future", _underlying, _broken_rule)
