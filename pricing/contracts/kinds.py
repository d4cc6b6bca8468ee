"""The kinds of listed product, and what a contract of each kind is on.

Nothing else needs to know of a kind: a book values any weighted sum of futures, and any mean of
fixings.
"""

from collections.abc import Callable
from typing import NamedTuple

from pricing.contracts.calendars import DAY
from pricing.contracts.contract import Fixing, Underlying
from pricing.contracts.expiry import month_in_words
from pricing.contracts.listings import Listings
from pricing.contracts.product import Product, SpreadLeg
from pricing.contracts.symbols import days_of, first_month_among, letter_of, symbol_of


class BrokenRule(NamedTuple):
    """What is wrong with a product's entry in a products file."""

    reason: str
    key: str | None = None


class Kind(NamedTuple):
    underlying: Callable[[Listings, Product, int], Underlying]
    """What the product's contract of one month is on."""
    in_words: Callable[[Product], str]
    """The same, for people."""
    broken_rule: Callable[[Listings, Product], BrokenRule | None] = lambda _all, _product: None
    keys: tuple[str, ...] = ()
    """The keys of a products file that mean nothing to a kind which does not name them."""


# A future. One with an `underlying`, such as a micro, takes that future's prices.


def _future(listings: Listings, product: Product, month: int) -> Underlying:
    return Underlying(legs=(listings.leg(product.code, month),))


def _future_in_words(product: Product) -> str:
    if product.underlying:
        return f"the price of {product.underlying} of month M"
    return "its own price"


def _future_rule(listings: Listings, product: Product) -> BrokenRule | None:
    if product.underlying and listings.terms[product.underlying].underlying:
        return BrokenRule("must name a future that has prices of its own", "underlying")
    if not product.underlying and not product.has_own_day:
        return BrokenRule("needs day, or week and weekday")
    return None


# An option on one future: of its own month, or of a later one for a serial or a mid-curve.


def _future_month(option: Product, month: int) -> int:
    if option.underlying_months:
        month = first_month_among(option.underlying_months, month)
    return month + option.months_ahead


def _option(listings: Listings, product: Product, month: int) -> Underlying:
    return Underlying(legs=(listings.leg(product.future, _future_month(product, month)),))


def _option_in_words(product: Product) -> str:
    if not product.underlying_months:
        return f"{product.underlying} of {month_in_words(product.months_ahead)}"
    month = f"the first of the months {product.underlying_months} from M on"
    if product.months_ahead:
        month = f"{product.months_ahead} months after {month}"
    return f"{product.underlying} of {month}"


def _option_rule(listings: Listings, product: Product) -> BrokenRule | None:
    future = listings.terms[product.future]
    listed_months = [month for month in range(12) if letter_of(month) in product.months]
    for month in listed_months:
        letter = letter_of(_future_month(product, month))
        if letter not in future.months:
            reason = (
                f"is on month {letter} of {future.code}, which lists only {future.months};"
                " give underlying_months or months to match"
            )
            return BrokenRule(reason)
    if product.underlying_months and not product.has_own_day:
        return BrokenRule("needs day, or week and weekday, beside it", "underlying_months")
    return None


# An option that expires on a month's nth weekday, on the future of the next monthly option.


def followed_month(listings: Listings, product: Product, month: int) -> int:
    """That of the monthly option whose future a weekly is on."""
    assert product.follows is not None
    monthly = listings.terms[product.follows]
    day = listings.last_trading_day(product, month)
    return listings.front_month(monthly, day + DAY if product.rolls_with_monthly else day)


def _weekly(listings: Listings, product: Product, month: int) -> Underlying:
    assert product.follows is not None
    monthly = listings.terms[product.follows]
    return _option(listings, monthly, followed_month(listings, product, month))


def _weekly_in_words(product: Product) -> str:
    if product.rolls_with_monthly:
        return f"the future of the first {product.follows} that expires on a later day"
    return f"the future of the first {product.follows} that has not expired before it does"


def _weekly_rule(listings: Listings, product: Product) -> BrokenRule | None:
    if product.weekday is None:
        return BrokenRule("needs week and weekday")
    if product.follows is None:
        return BrokenRule("needs follows, the monthly option whose future it takes")
    monthly = listings.terms.get(product.follows)
    if monthly is None or monthly.kind != "option" or monthly.future != product.future:
        return BrokenRule(f"must name a monthly option on {product.future}", "follows")
    return None


# An option on one month's future less that of `months_apart` later.


def _calendar_spread(listings: Listings, product: Product, month: int) -> Underlying:
    near = listings.leg(product.future, month)
    far = listings.leg(product.future, month + product.months_apart, -1.0)
    return Underlying(legs=(near, far))


def _calendar_spread_in_words(product: Product) -> str:
    return f"{product.underlying} of month M, less that of month M+{product.months_apart}"


# An option on a weighted sum of futures, such as a crack spread.


def _spread(listings: Listings, product: Product, month: int) -> Underlying:
    legs = [
        listings.leg(leg.future, month + leg.months_ahead, float(leg.weight))
        for leg in product.legs
    ]
    return Underlying(legs=tuple(legs))


def _leg_in_words(leg: SpreadLeg) -> str:
    sign = "plus" if leg.weight > 0 else "less"
    times = "" if abs(leg.weight) == 1 else f"{abs(leg.weight):g} times "
    return f"{sign} {times}{leg.future} of {month_in_words(leg.months_ahead)}"


def _spread_in_words(product: Product) -> str:
    return ", ".join(map(_leg_in_words, product.legs)).removeprefix("plus ")


def _spread_rule(listings: Listings, product: Product) -> BrokenRule | None:
    if len(product.legs) < 2:
        return BrokenRule("must hold two legs or more", "legs")
    if not all(leg.weight for leg in product.legs):
        return BrokenRule("must each have a weight other than 0", "legs")
    if product.underlying != product.legs[0].future:
        return BrokenRule("must be the first leg's future, or be left out", "underlying")
    prices = {(listings.terms[leg.future].future, leg.months_ahead) for leg in product.legs}
    if len(prices) < len(product.legs):
        return BrokenRule("must not hold the same future's price twice", "legs")
    return None


# An option on the mean of the front future's settlements over a calendar month.


def _average(listings: Listings, product: Product, month: int) -> Underlying:
    """A future counts as the front one through its own last trading day."""
    calendar = listings.calendars[product.calendar]
    future = listings.terms[product.future]
    fixings = []
    for day in filter(calendar.is_open, days_of(month)):
        time = calendar.instant(day, product.time)
        front = symbol_of(future.code, listings.front_month(future, day))
        fixings.append(Fixing(day, time, front))
    return Underlying(fixings=tuple(fixings))


def _average_in_words(product: Product) -> str:
    return f"the mean of the front {product.underlying} future's settlements in month M"


def _average_rule(_listings: Listings, product: Product) -> BrokenRule | None:
    if product.exercise != "european":
        return BrokenRule("must be european", "exercise")
    if product.settlement != "cash":
        return BrokenRule("must be cash", "settlement")
    if product.underlying != product.future:
        return BrokenRule("must name a future that has prices of its own", "underlying")
    return None


_FUTURE_KEYS = "option", "usual_price", "usual_black_vol", "calendar_spread_share"
_WEEKLY_KEYS = "follows", "rolls_with_monthly", "on_holiday"
KINDS = {
    "future": Kind(_future, _future_in_words, _future_rule, _FUTURE_KEYS),
    "option": Kind(_option, _option_in_words, _option_rule, ("underlying_months", "months_ahead")),
    "weekly": Kind(_weekly, _weekly_in_words, _weekly_rule, _WEEKLY_KEYS),
    "calendar_spread": Kind(_calendar_spread, _calendar_spread_in_words, keys=("months_apart",)),
    "spread": Kind(_spread, _spread_in_words, _spread_rule, ("legs",)),
    "average": Kind(_average, _average_in_words, _average_rule),
}
