"""The market of a book, from a saved market or from a settlement file."""

import argparse
import contextlib
import dataclasses
import datetime
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import pricing
from app.commands import Document
from app.commands.books.positions import Holdings
from app.commands.calls import contents, given, json_in, listing_of
from app.commands.fixings import read_fixings, with_fixings
from app.commands.settlements import fit_settlements
from pricing.contracts.product import Product
from pricing.core.warnings import ResultWarning
from pricing.files.tables.text import decode
from schemas.chains import ChainRequest

# A file of JSON that has none of these is taken for settlements.
KEYS_OF_A_MARKET = '"valuation_time"', '"futures"'
# Any date lets a symbol with a one-digit year show its product.
ANY_DATE = datetime.date(2025, 1, 1)


class BookMarket(NamedTuple):
    market: Document
    warnings: list[ResultWarning]
    """Of fitting it."""
    is_fitted: bool

    def date(self) -> datetime.date | None:
        """It places a one-digit year. A market with none is refused later, by its own schema."""
        try:
            return datetime.date.fromisoformat(str(self.market.get("valuation_time"))[:10])
        except ValueError:
            return None


def _saved_market(data: bytes, path: str) -> Document | None:
    """None if the file is not one. A whole reply of `market/read` stands for its market."""
    text = ""
    # A workbook is not text.
    with contextlib.suppress(pricing.InvalidInputError):
        text = decode(data).lstrip("\ufeff \t\r\n")
    if not text.startswith("{") or not any(key in text for key in KEYS_OF_A_MARKET):
        return None
    document: Document = json_in(data, path)
    inner = document.get("market")
    return inner if isinstance(inner, dict) else document


def _options_held(
    read_undated: Callable[[], list[Holdings]], sizes_ranges: bool
) -> list[str] | None:
    """The codes of the option products; None if the market's date is needed to tell."""
    try:
        files = [dataclasses.replace(file, today=ANY_DATE) for file in read_undated()]
    except pricing.InvalidInputError:
        return None
    products: list[Product] = []
    for file in files:
        has_unknown_symbol = len(file.product_of) < len(set(file.columns["symbol"]))
        if has_unknown_symbol:
            return None
        products += file.product_of.values()
    if sizes_ranges:
        held = {product.future for product in products}
        listed = files[0].products.terms.values()
        products += [each for each in listed if each.kind == "option" and each.future in held]
    return list(dict.fromkeys(product.code for product in products if not product.is_future))


def _fitted(
    fit: Callable[[list[str] | None], pricing.MarketFile], options: list[str] | None
) -> BookMarket:
    try:
        read = fit(options)
    except pricing.InvalidInputError as error:
        if error.field != "products":
            raise
        # No option that is held is quoted. The route names any position that has no vol of its own.
        read = fit([])
    # The products were not the user's choice, and the valuation names any that it misses.
    warnings = [warning for warning in read.warnings if warning.cause != "product_absent"]
    return BookMarket(read.market.to_dict(), warnings, is_fitted=True)


def read_markets(
    paths: list[str],
    arguments: argparse.Namespace,
    read_undated: Callable[[], list[Holdings]],
    sizes_ranges: bool = False,
) -> list[BookMarket]:
    """Each market, with the fixings of --fixings.

    A settlement file is fitted only for the products in the files that `read_undated` reads;
    and, if it `sizes_ranges` for a margin, for the monthly options on their futures.
    """
    fixings = read_fixings(arguments.fixings)
    options_held = cache(partial(_options_held, read_undated, sizes_ranges))
    markets = []
    for path in paths:
        data = contents(path)
        saved = _saved_market(data, path)
        if saved is not None:
            markets.append(BookMarket(with_fixings(saved, fixings), [], is_fitted=False))
            continue
        query = given(arguments, "rate")
        fit = partial(fit_settlements, [data], query, listing_of(arguments), fixings)
        try:
            market = _fitted(fit, options_held())
        except pricing.InvalidInputError as error:
            raise _unreadable(path, error) from None
        warnings = [warning.headed(Path(path).name) for warning in market.warnings]
        markets.append(market._replace(warnings=warnings))
    if arguments.rate is not None and not any(market.is_fitted for market in markets):
        raise pricing.InvalidInputError(
            "--rate is for a settlement file; a saved market has its own"
        )
    return markets


def _unreadable(path: str, error: pricing.InvalidInputError) -> pricing.InvalidInputError:
    message = f"{path} is not a saved market, and as a settlement file: {error}"
    if error.field in ChainRequest.model_fields:
        message += "; `throughzero market` has flags for that, and saves the market"
    return pricing.InvalidInputError(message)
