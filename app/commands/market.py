"""`throughzero market FILE...`: fit a market to one day's settlement files, and save it."""

import argparse
from pathlib import Path

import pricing
from app.commands import STANDARD_STREAM, Document
from app.commands.calls import as_document, contents, given, json_in, listing_of
from app.commands.fixings import read_fixings
from app.commands.report import Report, reported
from app.commands.settlements import fit_settlements
from app.commands.text import codes_by_row, counted, left_out_lines, rows_of, section, warning_lines
from pricing.core.errors import listed
from schemas.chains import ChainRequest
from schemas.market_fit import MarketFileReply

MOST_UNKNOWN_SHOWN = 12


def _share(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"


def _year_and_month(future: Document) -> tuple[str, str]:
    """The month letters, F to Z, sort as the months do."""
    symbol = future["symbol"]
    return symbol[-2:], symbol[-3]


def _curve_rows(futures: Document) -> list[Document]:
    """Each commodity's first and last future."""
    # The market has the project's own spelling, which ends in a month letter and two digits.
    curves: dict[str, list[Document]] = {}
    for future in rows_of(futures):
        curves.setdefault(future["symbol"][:-3], []).append(future)
    rows = []
    for name, curve in curves.items():
        curve.sort(key=_year_and_month)
        first, last = curve[0], curve[-1]
        row = {"commodity": name, "months": len(curve)}
        row |= {"first": first["symbol"], "first price": first["price"]}
        row |= {"last": last["symbol"], "last price": last["price"]}
        rows.append(row)
    return rows


def _product_rows(products: Document) -> list[Document]:
    return [
        {
            "product": product["symbol"],
            "contracts": product["contracts"],
            "quotes used": f"{product['quotes']:,}",
            "used, within half a tick": _share(product["inside"]),
            "all, within a tick": _share(product["within_tick"]),
        }
        for product in rows_of(products)
    ]


def _rates_line(reply: Document) -> str:
    market = reply["market"]
    rates = market["rates"]["rate"] if market.get("rates") else [market.get("rate", 0.0)]
    levels = dict.fromkeys(f"{rate:.2%}" for rate in (min(rates), max(rates)))
    return f"Rate {' to '.join(levels)}: {reply['rate_source']}"


def _lines(reply: Document) -> list[str]:
    market = reply["market"]
    futures = counted(len(market["futures"]["symbol"]), "future")
    quotes = counted(len(reply["quotes"]["strike"]), "option quote")
    lines = [
        f"{futures} and {quotes} at {market['valuation_time']}",
        _rates_line(reply),
        *section("Futures", _curve_rows(market["futures"])),
        *section("Options, and how closely they are fitted", _product_rows(reply["products"])),
    ]
    notes = left_out_lines([reply])
    if reply["unknown_products"]:
        names = listed(reply["unknown_products"], MOST_UNKNOWN_SHOWN)
        notes.append(f"Not listed, and so not read: {names}")
    if notes:
        lines += ["", *notes]
    return lines + warning_lines(reply["warnings"])


def _default_path(market: Document) -> str:
    """It is named for the day. The user did not choose it, so no other market is written over."""
    path = f"market-{market['valuation_time'][:10]}.json"
    if Path(path).exists() and json_in(contents(path), path) != market:
        raise pricing.InvalidInputError(
            f"{path} holds another market, and is left as it is; name a file with --output"
        )
    return path


@reported
def run(arguments: argparse.Namespace) -> Report:
    if arguments.output == STANDARD_STREAM:
        raise pricing.InvalidInputError("--output needs a path; --json writes to standard output")
    files = [contents(path) if path == STANDARD_STREAM else Path(path) for path in arguments.files]
    query = given(arguments, *ChainRequest.model_fields, "products", "rate")
    fit = fit_settlements(files, query, listing_of(arguments), read_fixings(arguments.fixings))
    reply = as_document(MarketFileReply.of_file(fit))
    path = arguments.output or _default_path(reply["market"])
    fit.market.save(path)

    fitted_prices = reply["fitted_price"]
    left_out = codes_by_row(reply["excluded"], len(fitted_prices))
    quotes = reply["quotes"] | {"fitted_price": fitted_prices, "left_out": left_out}
    return Report(
        document=reply,
        lines=[*_lines(reply), "", f"Saved the market as {path}"],
        tables={
            "quotes": quotes,
            "futures": reply["market"]["futures"],
            "products": reply["products"],
        },
        warnings=reply["warnings"],
    )
