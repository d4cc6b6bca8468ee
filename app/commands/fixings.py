"""The file of --fixings: a table with the columns product, date and price."""

import csv
import datetime
import io
import math

import pricing
from app.commands import Document
from app.commands.calls import contents
from pricing.files.tables.text import decode

HEADINGS = "product", "date", "price"
Fixing = tuple[str, datetime.date, float]


def _fixing(row: dict[str, str]) -> Fixing:
    """Raises ValueError if the row is anything else."""
    # A cell past the last heading, as a decimal comma makes, has the heading None.
    if None in row:
        raise ValueError
    product, date, price = (row[heading].strip() for heading in HEADINGS)
    if not product or not math.isfinite(float(price)):
        raise ValueError
    return product, datetime.date.fromisoformat(date), float(price)


def read_fixings(path: str | None) -> list[Document]:
    """The file as a market's `fixings`."""
    if path is None:
        return []
    text = decode(contents(path)).removeprefix("\ufeff")
    reader = csv.DictReader(io.StringIO(text, newline=""), restval="")
    by_product: dict[str, Document] = {}
    try:
        reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or []]
        if any(reader.fieldnames.count(heading) != 1 for heading in HEADINGS):
            raise ValueError
        for row in reader:
            product, date, price = _fixing(row)
            entry = by_product.setdefault(product, {"product": product, "date": [], "price": []})
            entry["date"].append(date.isoformat())
            entry["price"].append(price)
    except (ValueError, csv.Error):
        raise pricing.InvalidInputError(
            f"{path}, line {max(reader.line_num, 1)}: fixings need the header product,date,price "
            "and lines such as CLG27,2027-01-14,59.80"
        ) from None
    return list(by_product.values())


def with_fixings(market: Document, fixings: list[Document]) -> Document:
    own = market.get("fixings", [])
    # The market's own schema will say what is wrong with anything but a list.
    if not fixings or not isinstance(own, list):
        return market
    return market | {"fixings": own + fixings}
