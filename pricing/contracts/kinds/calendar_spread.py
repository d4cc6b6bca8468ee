"""An option on one month's future less the next month's."""

from pricing.contracts.contract import Leg, Underlying
from pricing.contracts.kinds import Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of


def _underlying(_products: Products, product: Product, month: int) -> Underlying:
    near = Leg(symbol_of(product.future, month), 1.0)
    far = Leg(symbol_of(product.future, month + 1), -1.0)
    return Underlying(legs=(near, far))


KIND = Kind("calendar_spread", _underlying)
