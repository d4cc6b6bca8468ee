"""An option on a weighted sum of futures, such as a crack spread."""

from pricing.contracts.contract import Underlying
from pricing.contracts.expiry import month_in_words
from pricing.contracts.kinds import BrokenRule, Kind
from pricing.contracts.product import Product, SpreadLeg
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


def _leg_in_words(leg: SpreadLeg) -> str:
    sign = "plus" if leg.weight > 0 else "less"
    times = "" if abs(leg.weight) == 1 else f"{abs(leg.weight):g} times "
    return f"{sign} {times}{leg.future} of {month_in_words(leg.months_ahead)}"


def _in_words(product: Product) -> str:
    return ", ".join(map(_leg_in_words, product.legs)).removeprefix("plus ")


KIND = Kind("calendar_spread", _underlying, _broken_rule, _in_words, keys=("legs",))
