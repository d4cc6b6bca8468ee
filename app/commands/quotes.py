"""A chain file and its flags, as the fields of a request to fit it."""

import argparse

import pricing
from app.commands import Document, flag_of, progress
from app.commands.calls import call, contents, given, listing_of
from app.routes import calibration as routes
from schemas.chains import ChainRequest


def read_quotes(arguments: argparse.Namespace) -> tuple[Document, Document]:
    """The reply of `chains/read`, and the fields that a fit of its quotes takes besides them."""
    progress.say("Reading the chain")
    query = given(arguments, *ChainRequest.model_fields)
    file = contents(arguments.file)
    chain = call(routes.read_chain, ChainRequest, query, file, listing_of(arguments))
    _require_dates(chain)
    quotes = chain["quotes"]

    fields = given(arguments, "rate", "forward", "spot", "exercise", "tick", "moneyness_limit")
    fields["valuation_date"] = chain["valuation_date"]
    has_underlying = "forward" in fields or "spot" in fields or "forward" in quotes
    if not has_underlying and not _has_call_put_pairs(quotes):
        raise _no_forward(chain)
    if "spot" in fields:
        quotes.pop("forward", None)
    if "forward" in fields and len(set(quotes["expiry_date"])) > 1:
        raise pricing.InvalidInputError(
            "--forward is of one expiry; choose it with --expiry-date, or give --spot"
        )
    if chain.get("exercise") == "american" and "exercise" not in fields and "spot" not in fields:
        fields["exercise"] = "american"
    return chain, fields


def _require_dates(chain: Document) -> None:
    missing = []
    if "valuation_date" not in chain:
        missing.append("valuation_date")
    if "expiry_date" not in chain["quotes"]:
        missing.append("expiry_date")
    if missing:
        flags = " and ".join(map(flag_of, missing))
        raise pricing.InvalidInputError(f"the file has no {' and no '.join(missing)}; give {flags}")


def _has_call_put_pairs(quotes: Document) -> bool:
    options = set(zip(quotes["expiry_date"], quotes["strike"], quotes["option_type"], strict=True))
    strikes = {(expiry, strike) for expiry, strike, _option_type in options}
    return len(options) > len(strikes)


def _no_forward(chain: Document) -> pricing.InvalidInputError:
    message = "the file has no call and put at one strike, so nothing gives the forward; "
    if "underlying_price" not in chain:
        return pricing.InvalidInputError(message + "give --forward or --spot")
    price = f"{chain['underlying_price']:.10g}"
    advice = f"give --forward {price} if its underlying is a future, or --spot {price} if a share"
    return pricing.InvalidInputError(message + advice)
