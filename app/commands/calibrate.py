"""`throughzero calibrate FILE`: the calibration routes, called with no server."""

import argparse
import sys
import time
from collections.abc import Callable

import pricing
from app.commands.calls import Document, Report, add_warnings, call, read_quotes
from app.commands.table import describe_fits, describe_surface
from app.routes import calibration as routes
from pricing.quotes.forwards import Loan, loans_of
from schemas.calibration import ForwardsRequest, SmileRequest, SurfaceRequest
from schemas.density import DensityRequest

QUIET_SECONDS = 0.5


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
            add_warnings(reply, loan.warning)
        fits.append({"expiry_date": date, "rows": rows, **reply})
    return fits


def run(arguments: argparse.Namespace) -> Report:
    (chain, given), held = read_quotes(arguments), dict(arguments.hold)
    if arguments.fit != "smile" and arguments.match_atm:
        raise pricing.InvalidInputError("--match-atm goes with --fit smile")
    # A spline is one surface, whose thin expiries borrow from the others.
    if arguments.fit == "surface" or (arguments.fit, arguments.model, arguments.match_atm) == (
        "smile",
        "spline",
        False,
    ):
        body = chain["quotes"] | given | {"model": {"name": arguments.model or "additive", **held}}
        print(f"Fitting a surface to {len(body['strike']):,} quotes", file=sys.stderr)
        surface = call(routes.calibrate_surface, SurfaceRequest, body)
        return Report({"chain": chain, "surface": surface}, describe_surface(chain, surface))
    if arguments.fit == "density":
        if held or arguments.model:
            raise pricing.InvalidInputError("a density has no --model, and nothing to --hold")
        fits = _fit_each_expiry(
            chain, lambda body: call(routes.calibrate_density, DensityRequest, body), given
        )
    else:
        model = {"name": arguments.model} if arguments.model else {"name": "sabr", "beta": 0}
        given |= {"model": model | held, "match_atm": arguments.match_atm}
        fits = _fit_each_expiry(
            chain, lambda body: call(routes.calibrate_smile, SmileRequest, body), given
        )
    if all("error" in fit for fit in fits):
        raise pricing.InvalidInputError(" ".join([fits[-1]["error"] + ".", *chain["warnings"]]))
    return Report({"chain": chain, "fits": fits}, describe_fits(chain, fits))
