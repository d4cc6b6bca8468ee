"""The market of a book."""

import datetime

import pricing
from app.commands import Document
from app.commands.calls import contents, json_in


def read_market(path: str) -> Document:
    market = json_in(contents(path), path)
    if not isinstance(market, dict):
        raise pricing.InvalidInputError(f"{path} is not a market")
    return market


def date_of(market: Document) -> datetime.date | None:
    """It places a one-digit year. A market that has none is refused later, by its own schema."""
    try:
        return datetime.date.fromisoformat(str(market.get("valuation_time"))[:10])
    except ValueError:
        return None
