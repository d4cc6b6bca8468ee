"""Refusing more work than a caller may ask for."""

import math

from pricing.terms.errors import InvalidInputError


def affordable(seconds: float, microseconds_each: float, cap: int) -> int:
    """How many items of this cost fit in the time: at most `cap`, or rounded down to one digit."""
    count = max(seconds * 1e6 / microseconds_each, 1)
    if count >= cap:
        return cap
    unit = int(10 ** int(math.log10(count)))
    return int(count) // unit * unit


def require_within(count: int, limit: int, what: str, field: str | None = None) -> None:
    if count > limit:
        raise InvalidInputError(
            f"{count:,} {what} are over the limit of {limit:,}; ask for fewer in each request",
            field=field,
        )
