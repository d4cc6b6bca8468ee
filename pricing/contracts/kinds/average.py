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
    front_month = month
    fixings = []
    for day in filter(calendar.is_open, days_of(month)):
        while products.last_trading_day(future, front_month) < day:
            front_month += 1
        time = calendar.instant(day, product.time)
        fixings.append(Fixing(day, time, symbol_of(future.code, front_month)))
    return Underlying(fixings=tuple(fixings))


def _broken_rule(product: Product) -> BrokenRule | None:
    if product.exercise != "european":
        return BrokenRule("must be european", "exercise")
    return None


KIND = Kind("average", _underlying, _broken_rule)
