"""An option on a weighted sum of futures, such as a crack spread."""

from pricing.contracts.contract import Underlying
from pricing.contracts.expiry import month_in_words
from pricing.contracts.kinds import BrokenRule, Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products


def _underlying(products: Products, product: Product, month: int) -> Underlying:
    legs = [
        products.leg(leg.future, month + leg.months_ahead, float(leg.weight))
        for leg in product.legs
    ]
    return Underlying(legs=tuple(legs))


def _broken_rule(products: Products, product: Product) -> BrokenRule | None:
    if len(product.legs) < 2:
        return BrokenRule("must hold two legs or more", "legs")
    if product.underlying != product.legs[0].future:
        return BrokenRule("must be the first leg's future, or be left out", "underlying")
    prices = {(products.terms[leg.future].future, leg.months_ahead) for leg in product.legs}
    if len(prices) < len(product.legs):
        return BrokenRule("must not hold the same future's price twice", "legs")
    return None


def _in_words(product: Product) -> str:
    terms = [
        f"{leg.weight:g} times {leg.future} of {month_in_words(leg.months_ahead)}"
        for leg in product.legs
    ]
    return ", plus ".join(terms).replace("plus -", "less ")


KIND = Kind("calendar_spread", _underlying, _broken_rule, _in_words, keys=("legs",))
