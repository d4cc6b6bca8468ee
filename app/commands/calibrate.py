"""`throughzero calibrate FILE`: the calibration routes, called with no server.

A surface is one call for the whole chain. Smiles and densities are one call for each expiry, so an
expiry that cannot be fitted is reported beside those that can.
"""

import argparse
from collections.abc import Callable
from functools import partial

import pricing
from app.commands import Document, progress
from app.commands.calls import add_warnings, call
from app.commands.fit_lines import describe_fits, describe_surface
from app.commands.quotes import read_quotes
from app.commands.report import Report, reported
from app.routes import calibration as routes
from pricing.quotes.forwards import FallbackRate, fallback_rate_of
from schemas.calibration import ForwardsRequest, SmileRequest, SurfaceRequest
from schemas.density import DensityRequest

DEFAULT_SMILE = {"name": "sabr", "beta": 0}
DEFAULT_SURFACE = "additive"
NO_FALLBACK = FallbackRate(median_rate=None, discount_factors={})


def _fallback_rate(chain: Document, exercise: str) -> FallbackRate:
    """The discounting for expiries that give none, which only the whole chain can supply."""
    body = chain["quotes"] | {"valuation_date": chain["valuation_date"], "exercise": exercise}
    try:
        return fallback_rate_of(ForwardsRequest.model_validate(body).to_quotes())
    except pricing.InvalidInputError:
        # Each expiry's own fit will say what is wrong with it.
        return NO_FALLBACK


def _fit_each_expiry(
    chain: Document, fit: Callable[[Document], Document], fields: Document
) -> list[Document]:
    """Each expiry's date and rows, with the reply of its fit or else an `error`."""
    quotes = chain["quotes"]
    exercise = fields.get("exercise", "european")
    fallback = NO_FALLBACK if "rate" in fields else _fallback_rate(chain, exercise)
    dates = sorted(set(quotes["expiry_date"]))
    fits = []
    for number, date in enumerate(dates, start=1):
        progress.say(f"Fitting {date} ({number} of {len(dates)})")
        rows = [row for row, row_date in enumerate(quotes["expiry_date"]) if row_date == date]
        body: Document = {name: [column[row] for row in rows] for name, column in quotes.items()}
        body |= fields
        expiry = float(pricing.year_fraction(chain["valuation_date"], date))
        needs_fallback = expiry in fallback.discount_factors
        if needs_fallback:
            body["discount_factor"] = fallback.discount_factors[expiry]
        try:
            reply = fit(body)
        except pricing.InvalidInputError as error:
            reply = {"error": str(error)}
        if needs_fallback and "warnings" in reply:
            add_warnings(reply, *fallback.warnings([date]))
        fits.append({"expiry_date": date, "rows": rows, **reply})
    return fits


def _is_one_surface(arguments: argparse.Namespace) -> bool:
    if arguments.fit == "surface":
        return True
    # Spline smiles are fitted together, so that thin expiries borrow from the others.
    return bool(
        arguments.fit == "smile" and arguments.model == "spline" and not arguments.match_atm
    )


def _fit_surface(chain: Document, fields: Document, arguments: argparse.Namespace) -> Report:
    model = {"name": arguments.model or DEFAULT_SURFACE} | dict(arguments.hold)
    body = chain["quotes"] | fields | {"model": model}
    progress.say(f"Fitting a surface to {len(body['strike']):,} quotes")
    surface = call(routes.calibrate_surface, SurfaceRequest, body)
    return Report({"chain": chain, "surface": surface}, describe_surface(chain, surface))


@reported
def run(arguments: argparse.Namespace) -> Report:
    """Read the chain file, and make the fit that the flags ask for."""
    chain, fields = read_quotes(arguments)
    if arguments.fit != "smile" and arguments.match_atm:
        raise pricing.InvalidInputError("--match-atm goes with --fit smile")
    if _is_one_surface(arguments):
        return _fit_surface(chain, fields, arguments)
    if arguments.fit == "density":
        if arguments.hold or arguments.model:
            raise pricing.InvalidInputError("a density has no --model, and nothing to --hold")
        fit = partial(call, routes.calibrate_density, DensityRequest)
    else:
        model = {"name": arguments.model} if arguments.model else DEFAULT_SMILE
        fields |= {"model": model | dict(arguments.hold), "match_atm": arguments.match_atm}
        fit = partial(call, routes.calibrate_smile, SmileRequest)
    fits = _fit_each_expiry(chain, fit, fields)
    if all("error" in reply for reply in fits):
        # The reader's warnings often hold the cause.
        sentences = [fits[-1]["error"] + ".", *chain["warnings"]]
        raise pricing.InvalidInputError(" ".join(sentences))
    return Report({"chain": chain, "fits": fits}, describe_fits(chain, fits))
