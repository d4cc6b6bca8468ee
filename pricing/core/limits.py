"""Limits on the work that one call may ask for, from an estimate of what each item costs."""

import math

from pricing.core.errors import InvalidInputError


def affordable(seconds: float, microseconds_each: float, cap: int) -> int:
    """How many items of this cost fit in the time, from 1 to `cap`.

    Costs are rough, so a count below the cap keeps only its first digit: 37,412 becomes 30,000.
    """
    count = max(int(seconds * 1e6 / microseconds_each), 1)
    if count >= cap:
        return cap
    power_of_ten = int(10 ** int(math.log10(count)))
    return count // power_of_ten * power_of_ten


def require_within(count: int, limit: int, what: str, field: str | None = None) -> None:
    """Refuse a count that is over its limit. `what` is a plural, such as "rows"."""
    if count > limit:
        raise InvalidInputError(
            f"{count:,} {what} are over the limit of {limit:,}; ask for fewer in each request",
            field=field,
        )
