"""A fixings file: a table with the columns product, date and price."""

import csv
import datetime
import io
import math
from typing import Any

from pricing.core.errors import InvalidInputError
from pricing.files.tables.text import decode
from pricing.market.market import Fixings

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


def read_fixings(data: bytes) -> list[Fixings]:
    reader = csv.DictReader(io.StringIO(decode(data), newline=""), restval="")
    by_product: dict[str, dict[str, Any]] = {}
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
        raise InvalidInputError(
            f"line {max(reader.line_num, 1)}: fixings need the header product,date,price "
            "and lines such as CLG27,2027-01-14,59.80"
        ) from None
    return [Fixings(**entry) for entry in by_product.values()]
