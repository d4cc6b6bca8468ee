"""`throughzero book`: a book's value, greeks by future and ladder; and `sample-book`."""

import argparse
import datetime
import math
import sys
from functools import partial
from pathlib import Path

import orjson

import pricing
from app.commands.calls import Document, Report, add_warnings, call, contents, given, listing_of
from app.commands.cluster import cluster_executor
from app.commands.table import aligned, printable
from app.routes import book as routes
from pricing.tables.text import decode
from schemas.book import BookRequest, ScenariosRequest
from schemas.position_files import FilePositions

SAMPLES = Path(__file__).with_name("sample_book")
# As shares of the largest futures price.
LADDER = -0.5, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2, 0.5


def _market(path: str) -> object:
    try:
        return orjson.loads(decode(contents(path)).removeprefix("\ufeff"))
    except (orjson.JSONDecodeError, pricing.InvalidInputError) as error:
        raise pricing.InvalidInputError(f"{path} is not JSON: {error}") from None


def _valuation_date(market: object) -> datetime.date | None:
    """It places a one-digit year. A market that has none is refused later, by its own schema."""
    time = market.get("valuation_time") if isinstance(market, dict) else None
    try:
        return datetime.date.fromisoformat(str(time)[:10])
    except ValueError:
        return None


def _round_moves(market: Document) -> list[float]:
    prices = market["futures"]["price"]
    level = max(
        (abs(each or 0) for each in (prices if isinstance(prices, list) else [prices])), default=0
    )
    return [float(f"{share * level:.1g}") for share in LADDER] if 0 < level < math.inf else [0.0]


def _money(amount: float | None) -> str | None:
    return None if amount is None else f"{round(amount):,}"


def _lines(value: Document, moves: Document, ladder: Document) -> list[str]:
    days, futures = moves["days"], value["futures"]
    rungs = [
        {"price move": move}
        | {
            f"in {day:g} days" if day else "now": _money(ladder["pnl"][row * len(days) + place])
            for place, day in enumerate(days)
        }
        for row, move in enumerate(moves["price_move"])
    ]
    greeks = [
        {"future": symbol, "delta": f"{delta:,.2f}", "gamma": f"{gamma:,.3f}"}
        for symbol, delta, gamma in zip(*futures.values(), strict=True)
    ]
    gaps = [f"-: {each['message']}" for each in ladder["errors"]]
    return [
        f"Value {_money(value['value'])}; theta {_money(value['theta'])} a day; vega "
        f"{_money(value['relative_vega'])} for vols up by 1% of themselves",
        "",
        *aligned(greeks),
        "",
        *aligned(rungs),
        *gaps,
        *["Try --dynamics normal."]
        * any(each["code"] == "outside_model_domain" for each in ladder["errors"]),
        *(f"Warning: {each}" for each in value["warnings"]),
    ]


def run(arguments: argparse.Namespace) -> Report:
    listing = listing_of(arguments)
    market = _market(arguments.market)
    file = pricing.read_position_file(
        contents(arguments.file),
        valuation_date=_valuation_date(market),
        products=listing.products(),
        keep_symbols=True,
        **given(arguments, "decimal_mark", "columns", "sheet"),
    )
    positions = FilePositions.of(file.positions).model_dump(exclude_none=True)
    body: Document = {"positions": positions, "market": market}
    value = call(routes.book_value, BookRequest, body, listing=listing)
    add_warnings(value, *file.warnings)
    moves = {
        "price_move": arguments.moves or _round_moves(body["market"]),
        "days": arguments.days,
        "grid": True,
    }
    with cluster_executor(arguments.scheduler) as executor:
        ladder = call(
            partial(routes.scenarios_reply, executor=executor),
            ScenariosRequest,
            body | {"scenarios": moves, "dynamics": arguments.dynamics},
            listing=listing,
        )
    document: Document = {"value": value, "scenarios": moves, "ladder": ladder}
    document["skipped"] = [line._asdict() for line in file.skipped]
    return Report(document, _lines(value, moves, ladder), body["positions"] | value["positions"])


def write_samples(arguments: argparse.Namespace) -> int:
    targets = {Path(arguments.folder) / each.name: each for each in sorted(SAMPLES.iterdir())}
    try:
        for target, sample in targets.items():
            if target.exists() and target.read_bytes() != sample.read_bytes():
                raise FileExistsError(0, "it exists, and is left as it is", str(target))
        Path(arguments.folder).mkdir(parents=True, exist_ok=True)
        for target, sample in targets.items():
            target.write_bytes(sample.read_bytes())
    except OSError as error:
        print(printable(f"throughzero: {error.filename}: {error.strerror}"), file=sys.stderr)
        return 1
    print(printable(f"Wrote a made-up book: {' and '.join(map(str, targets))}"))
    return 0
