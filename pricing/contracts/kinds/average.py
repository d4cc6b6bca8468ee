"""An option on the mean of the front future's settlements over a calendar month."""

from pricing.contracts.contract import Fixing, Underlying
from pricing.contracts.kinds import BrokenRule, Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import days_of, symbol_of


def _underlying(products: Products, product: Product, month: int) -> Underlying:
    """A future counts as the front one through its own last trading day."""
    calendar = products.calendars[product.calendar]
    future = products.terms[product.future]
    fixings = []
    for day in filter(calendar.is_open, days_of(month)):
        time = calendar.instant(day, product.time)
        front = symbol_of(future.code, products.front_month(future, day))
        fixings.append(Fixing(day, time, front))
    return Underlying(fixings=tuple(fixings))


def _broken_rule(_products: Products, product: Product) -> BrokenRule | None:
    if product.exercise != "european":
        return BrokenRule("must be european", "exercise")
    if product.settlement != "cash":
        return BrokenRule("must be cash", "settlement")
    if product.underlying != product.future:
        return BrokenRule("must name a future that has prices of its own", "underlying")
    return None


def _in_words(product: Product) -> str:
    return f"the mean of the front {product.underlying} future's settlements in month M"


KIND = Kind("average", _underlying, _broken_rule, _in_words)
