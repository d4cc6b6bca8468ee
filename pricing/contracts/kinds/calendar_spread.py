"""An option on one month's future less that of `months_apart` later."""

from pricing.contracts.contract import Underlying
from pricing.contracts.kinds import Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products


def _underlying(products: Products, product: Product, month: int) -> Underlying:
    near = products.leg(product.future, month)
    far = products.leg(product.future, month + product.months_apart, -1.0)
    return Underlying(legs=(near, far))


def _in_words(product: Product) -> str:
    return f"{product.underlying} of month M, less that of month M+{product.months_apart}"


KIND = Kind("calendar_spread", _underlying, in_words=_in_words, keys=("months_apart",))
