"""`throughzero calibrate FILE`: the calibration routes, called with no server."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import orjson
from pydantic import ValidationError

import pricing
from app.commands import flag_of
from app.commands.table import describe_fits, describe_surface, printable
from app.formats.json_replies import encode
from app.routes import calibration as routes
from pricing.calibration.forwards import Loan, loans_of
from schemas.calibration import ForwardsRequest, SmileRequest, SurfaceRequest
from schemas.chains import ChainRequest
from schemas.common.base import Reply, Request
from schemas.common.faults import faults_of
from schemas.density import DensityRequest

Document = dict[str, Any]
QUIET_SECONDS = 0.5


def _call(
    route: Callable[[Any], Reply], kind: type[Request], body: Document, file: bytes = b""
) -> Document:
    """A route's reply, exactly as the service would send it."""
    try:
        request = kind.model_validate(body)
    except ValidationError as failure:
        raise pricing.InvalidInputError(faults_of(failure, kind)[0].message) from None
    if isinstance(request, ChainRequest):
        request.attach(file)
    reply: Document = orjson.loads(b"".join(encode(route(request))))
    return reply


class _Progress:
    """Lines on standard error, once the work has proved to be long."""

    def __init__(self) -> None:
        self._start = time.monotonic()

    def show(self, text: str) -> None:
        if time.monotonic() - self._start > QUIET_SECONDS:
            print(text, file=sys.stderr, flush=True)


def _loans(quotes: Document) -> dict[float, Loan]:
    try:
        return loans_of(ForwardsRequest.model_validate(quotes).to_quotes())
    except pricing.InvalidInputError:
        return {}  # Each expiry's own fit will say what is wrong with it.


def _fit_each_expiry(
    chain: Document, fit: Callable[[Document], Document], given: Document
) -> list[Document]:
    quotes, dated = chain["quotes"], {"valuation_date": chain["valuation_date"]}
    loans = {} if "rate" in given else _loans(quotes | dated)
    dates, progress, fits = sorted(set(quotes["expiry_date"])), _Progress(), []
    for number, date in enumerate(dates, start=1):
        progress.show(f"Fitting {date} ({number} of {len(dates)})")
        rows = [row for row, each in enumerate(quotes["expiry_date"]) if each == date]
        body = {name: [column[row] for row in rows] for name, column in quotes.items()}
        loan = loans.get(float(pricing.year_fraction(chain["valuation_date"], date)))
        try:
            reply = fit(
                body | dated | given | ({"discount_factor": loan.discount_factor} if loan else {})
            )
        except pricing.InvalidInputError as error:
            reply = {"error": str(error)}
        if loan and "warnings" in reply:
            reply["warnings"].append(loan.warning)
        fits.append({"expiry_date": date, "rows": rows, **reply})
    return fits


def _read(arguments: argparse.Namespace) -> Document:
    query = {name: getattr(arguments, name) for name in ChainRequest.model_fields}
    file = sys.stdin.buffer.read() if arguments.file == "-" else Path(arguments.file).read_bytes()
    chain = _call(routes.read_chain, ChainRequest, query, file)
    for name, holder in (("valuation_date", chain), ("expiry_date", chain["quotes"])):
        if name not in holder:
            raise pricing.InvalidInputError(f"the file has no {name}; give one", field=name)
    return chain


def _calibrate(arguments: argparse.Namespace) -> tuple[Document, list[str]]:
    chain = _read(arguments)
    given = {
        name: value
        for name in ("rate", "moneyness_limit")
        if (value := getattr(arguments, name)) is not None
    }
    held = dict(arguments.hold)
    if arguments.fit != "smile" and (arguments.model or arguments.match_atm):
        raise pricing.InvalidInputError("--model and --match-atm go with --fit smile")
    if arguments.fit == "surface":
        body = chain["quotes"] | given | {"valuation_date": chain["valuation_date"]}
        print(f"Fitting a surface to {len(body['strike']):,} quotes", file=sys.stderr)
        surface = _call(
            routes.calibrate_surface, SurfaceRequest, body | {"model": {"name": "additive", **held}}
        )
        return {"chain": chain, "surface": surface}, describe_surface(chain, surface)
    if arguments.fit == "density":
        if held:
            raise pricing.InvalidInputError("a density has no parameters to --hold")
        fits = _fit_each_expiry(
            chain, lambda body: _call(routes.calibrate_density, DensityRequest, body), given
        )
    else:
        model = {"name": arguments.model} if arguments.model else {"name": "sabr", "beta": 0}
        given |= {"model": model | held, "match_atm": arguments.match_atm}
        fits = _fit_each_expiry(
            chain, lambda body: _call(routes.calibrate_smile, SmileRequest, body), given
        )
    if all("error" in fit for fit in fits):
        raise pricing.InvalidInputError(" ".join([fits[-1]["error"] + ".", *chain["warnings"]]))
    return {"chain": chain, "fits": fits}, describe_fits(chain, fits)


def run(arguments: argparse.Namespace) -> int:
    # In `calibrate --json chain.csv`, the parser takes the chain for the flag's optional path.
    if arguments.file is None and arguments.json not in (None, "-"):
        arguments.file, arguments.json = arguments.json, "-"
    if arguments.file is None:
        print("throughzero: name a chain FILE to calibrate", file=sys.stderr)
        return 2
    try:
        result, lines = _calibrate(arguments)
        text = orjson.dumps(result, option=orjson.OPT_APPEND_NEWLINE)
        if arguments.json not in (None, "-"):
            Path(arguments.json).write_bytes(text)
    except OSError as error:
        print(f"throughzero: {error.filename}: {error.strerror}", file=sys.stderr)
        return 1
    except pricing.InvalidInputError as error:
        field = error.field or ""
        flag = f" ({flag_of(field)})" if field in ChainRequest.model_fields else ""
        print(printable(f"throughzero: {error}{flag}"), file=sys.stderr)
        return 1
    print(
        *map(printable, lines), sep="\n", file=sys.stderr if arguments.json == "-" else sys.stdout
    )
    if arguments.json == "-":
        sys.stdout.buffer.write(text)
    return 0
