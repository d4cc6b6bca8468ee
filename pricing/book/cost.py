"""Refusing a book whose work would take too long, before any of it is done."""

import math

from pricing.book.valuation import Valuation
from pricing.terms.limits import affordable, require_within


def require_affordable(
    max_work_seconds: float | None, valuation: Valuation, repricings: int, scenarios: int = 0
) -> None:
    """The work is to price every position `repricings` times, and then once in each scenario."""
    if max_work_seconds is None or not valuation.groups:
        return
    seconds = 1e-6 * repricings * valuation.microseconds()
    what = "estimated seconds for these positions"
    require_within(math.ceil(seconds), math.ceil(max_work_seconds), what, "positions")
    each_scenario = valuation.microseconds(in_scenarios=True)
    most_scenarios = affordable(max_work_seconds, each_scenario, cap=scenarios)
    require_within(scenarios, most_scenarios, "scenarios of this book", "scenarios")
