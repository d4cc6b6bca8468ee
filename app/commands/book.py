"""`throughzero book`: a book's value, greeks by future and ladder; and `sample-book`."""

import argparse
import math
import sys
from functools import partial
from pathlib import Path

import orjson

import pricing
from app.commands.calls import Document, Report, add_warnings, call, contents, listing_of
from app.commands.cluster import cluster_executor
from app.commands.table import aligned, printable
from app.routes import book as routes
from schemas.book import BookRequest, ScenariosRequest

SAMPLES = Path(__file__).with_name("sample_book")
# As shares of the largest futures price.
LADDER = -0.5, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2, 0.5


def _columns(positions: pricing.Positions) -> Document:
    found: Document = {
        name: values for name, values in vars(positions).items() if values is not None
    }
    found = orjson.loads(orjson.dumps(found))
    if "is_call" in found:
        found["option_type"] = [
            {True: "call", False: "put"}.get(each) for each in found.pop("is_call")
        ]
    return {"id": found.pop("id"), **found}


def _market(path: str) -> object:
    try:
        return orjson.loads(contents(path).decode("utf-8-sig", "replace"))
    except orjson.JSONDecodeError as error:
        raise pricing.InvalidInputError(f"{path} is not JSON: {error}") from None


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
    positions, warnings = pricing.read_positions(
        contents(arguments.file), decimal_mark=arguments.decimal_mark
    )
    body: Document = {"positions": _columns(positions), "market": _market(arguments.market)}
    value = call(routes.book_value, BookRequest, body, listing=listing)
    add_warnings(value, *warnings)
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
    document = {"value": value, "scenarios": moves, "ladder": ladder}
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
