"""An option on one future: of its own month, or of a later one for a serial or a mid-curve."""

from pricing.contracts.contract import Underlying
from pricing.contracts.expiry import month_in_words
from pricing.contracts.kinds import BrokenRule, Kind
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import first_month_among, letter_of


def future_month(product: Product, month: int) -> int:
    """The month of the future that the option of `month` is on."""
    if product.underlying_months:
        month = first_month_among(product.underlying_months, month)
    return month + product.months_ahead


def _underlying(products: Products, product: Product, month: int) -> Underlying:
    return Underlying(legs=(products.leg(product.future, future_month(product, month)),))


def _broken_rule(products: Products, product: Product) -> BrokenRule | None:
    future = products.terms[product.future]
    listed_months = [month for month in range(12) if letter_of(month) in product.months]
    for month in listed_months:
        letter = letter_of(future_month(product, month))
        if letter not in future.months:
            reason = (
                f"is on month {letter} of {future.code}, which lists only {future.months};"
                " give underlying_months or months to match"
            )
            return BrokenRule(reason)
    if product.underlying_months and not product.has_own_day:
        return BrokenRule("needs day, or week and weekday, beside it", "underlying_months")
    return None


def _in_words(product: Product) -> str:
    if not product.underlying_months:
        return f"{product.underlying} of {month_in_words(product.months_ahead)}"
    month = f"the first of the months {product.underlying_months} from M on"
    if product.months_ahead:
        month = f"{product.months_ahead} months after {month}"
    return f"{product.underlying} of {month}"


KIND = Kind(
    "option", _underlying, _broken_rule, _in_words, keys=("underlying_months", "months_ahead")
)
