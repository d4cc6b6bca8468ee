"""An option on one future."""

from pricing.contracts.contract import Leg, Underlying
from pricing.contracts.kinds import Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of


def _underlying(_products: Products, product: Product, month: int) -> Underlying:
    return Underlying(legs=(Leg(symbol_of(product.future, month), 1.0),))


KIND = Kind("option", _underlying)
