"""Fitting a market to settlement files, as `market/read` does to one."""

from collections.abc import Collection
from pathlib import Path

import pricing
from app.commands import Document, progress
from app.commands.calls import validated
from schemas.listing import Listing
from schemas.market_fit import MarketFileRequest


def fit_settlements(
    files: list[Path | bytes],
    query: Document,
    listing: Listing,
    fixings: list[Document],
    only: Collection[str] | None = None,
) -> pricing.MarketFile:
    """`query` is the route's. `only` names the option products to fit, and may name none."""
    progress.say("Reading the settlements and fitting the market")
    request = validated(MarketFileRequest, query).listed_in(listing)
    arguments: Document = request.arguments() | {
        "data": files,
        "fixings": [pricing.Fixings(**entry) for entry in fixings],
        # That limit keeps one caller from holding up a server.
        "most_contracts": None,
    }
    if only is not None:
        arguments["only"] = only
    return pricing.read_market(**arguments)
