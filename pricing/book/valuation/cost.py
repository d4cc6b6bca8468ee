"""Refusing a book whose work would take too long, before any of it is done."""

from pricing.book.valuation.valuation import Valuation
from pricing.core.errors import InvalidInputError
from pricing.core.limits import affordable, require_within


def require_affordable(
    max_work_seconds: float | None,
    valuation: Valuation,
    repricings: int,
    scenarios: int = 0,
    vol_factor: float = 1.0,
) -> None:
    """Two kinds of work must each fit in the time: pricing every position `repricings` times, and
    pricing it once in each scenario. `vol_factor` is the most that a scenario raises vols."""
    if max_work_seconds is None or not valuation.groups:
        return
    seconds = 1e-6 * repricings * valuation.microseconds()
    if seconds > max_work_seconds:
        raise InvalidInputError(
            f"{seconds:,.1f} estimated seconds for these positions are over the limit of "
            f"{max_work_seconds:g}; ask for fewer in each request",
            field="positions",
        )
    if not scenarios:
        return
    each_scenario = valuation.microseconds(max(vol_factor, 1.0))
    most_scenarios = affordable(max_work_seconds, each_scenario, cap=scenarios)
    require_within(scenarios, most_scenarios, "scenarios of this book", "scenarios")
