"""An option that expires on a month's nth weekday, on the future of the next monthly option."""

from pricing.contracts.calendars import DAY
from pricing.contracts.contract import Underlying
from pricing.contracts.kinds import BrokenRule, Kind
from pricing.contracts.kinds.option import future_month
from pricing.contracts.product import Product
from pricing.contracts.products import Products


def _underlying(products: Products, product: Product, month: int) -> Underlying:
    assert product.follows is not None
    monthly = products.terms[product.follows]
    day = products.last_trading_day(product, month)
    monthly_month = products.front_month(monthly, day + DAY if product.rolls_with_monthly else day)
    return Underlying(legs=(products.leg(monthly.future, future_month(monthly, monthly_month)),))


def _broken_rule(products: Products, product: Product) -> BrokenRule | None:
    if product.weekday is None:
        return BrokenRule("needs week and weekday")
    if product.follows is None:
        return BrokenRule("needs follows, the monthly option whose future it takes")
    monthly = products.terms.get(product.follows)
    if monthly is None or monthly.kind != "option" or monthly.future != product.future:
        return BrokenRule(f"must name a monthly option on {product.future}", "follows")
    return None


def _in_words(product: Product) -> str:
    if product.rolls_with_monthly:
        return f"the future of the first {product.follows} that expires on a later day"
    return f"the future of the first {product.follows} that has not expired before it does"


KIND = Kind(
    "option",
    _underlying,
    _broken_rule,
    _in_words,
    keys=("follows", "rolls_with_monthly", "on_holiday"),
)
