"""The kinds of listed product. Each file here is one, named as products files name it.

A file sets `KIND`, which says what a contract of its kind is on. Nothing else needs to know of it:
a book values any weighted sum of futures, and any mean of fixings.
"""

import functools
import importlib
import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

from pricing.contracts.contract import Underlying
from pricing.contracts.product import Product

if TYPE_CHECKING:
    from pricing.contracts.products import Products

# Generated clients refuse any other value, so this list never grows.
ReportedKind = Literal["future", "option", "calendar_spread", "average"]


class BrokenRule(NamedTuple):
    """What is wrong with a product's entry in a products file."""

    reason: str
    key: str | None = None


class Kind(NamedTuple):
    reported_as: ReportedKind
    """The nearest of the kinds that replies may name."""
    underlying: Callable[["Products", Product, int], Underlying]
    """What the product's contract of one month is on."""
    broken_rule: Callable[["Products", Product], BrokenRule | None] = lambda _all, _product: None
    in_words: Callable[[Product], str] = lambda product: f"futures of {product.underlying}"
    """What the contract of month M is on, for people."""
    keys: tuple[str, ...] = ()
    """The keys of a products file that mean nothing to a kind which does not name them."""


@functools.cache
def known_kinds() -> dict[str, Kind]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    return {name: importlib.import_module(f"{__name__}.{name}").KIND for name in names}
