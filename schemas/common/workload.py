"""What each route costs under each model, and the row limits that follow.

The library states what one price costs, and how many prices a row of each job needs. A request may
have as many rows as fit in `max_work_seconds`. American rows are checked a second time, since their
cost also depends on their vols and rates.
"""

from typing import ClassVar

import pricing
from pricing.core.limits import require_within
from pricing.files.documents.models import Model, ModelSchema, SplineModel
from pricing.numerics.arrays import Column
from pricing.vanilla.cost import PRICES_PER_ROW, Job, price_microseconds, solver_seconds
from schemas.common.base import Request
from schemas.common.limits import Limits

# A spline's tables take up to 20 kB an expiry.
MOST_SPLINE_EXPIRIES = 2_000


def require_model_within(model: ModelSchema, field: str = "expiry") -> None:
    if isinstance(model, SplineModel):
        expiries = max(len(model.expiry), len(model.log_slope))
        require_within(expiries, MOST_SPLINE_EXPIRIES, "expiries of a spline", field)


def microseconds_per_price(model: ModelSchema, exercise: str) -> float:
    return price_microseconds(model.builds, exercise == "american")


def row_limit(limits: Limits, job: Job, microseconds: float) -> int:
    """The most rows of a job in one request, if one price takes so many microseconds."""
    cap = limits.most_risk_rows() if job == "risk_arrays" else limits.max_rows
    return limits.affordable(microseconds * PRICES_PER_ROW[job], cap)


def american_seconds(
    job: Job, rows: int, model: pricing.Model, options: pricing.Options, vol: Column
) -> float:
    """The solver's time, which depends on the rows' terms as well as on their number."""
    if not len(options):
        return 0.0
    # A scan's columns can make many rows of one option.
    return solver_seconds(job, model, options, vol) * rows / len(options)


def require_quick_enough(limits: Limits, rows: int, seconds: float) -> None:
    """Refuse American rows that would take too long, and say how many of them would not."""
    if seconds > limits.max_work_seconds:
        microseconds_per_row = 1e6 * seconds / rows
        most_rows = limits.affordable(microseconds_per_row, limits.max_rows)
        require_within(rows, most_rows, "American rows with these vols and rates")


class ModelRequest(Request):
    """The base of the requests that apply one model to columns of options."""

    job: ClassVar[Job] = "price"
    """The kind of work, which says how many prices a row costs."""
    takes_arrow = True

    model: Model
    """The model's name and shape. Its level is the column `vol`."""

    def microseconds(self) -> float:
        """The cost of one price."""
        require_model_within(self.model)
        return microseconds_per_price(self.model, getattr(self, "exercise", "european"))

    def exercise_seconds(self) -> float:
        """The time that American exercise will take, in requests that have it."""
        return 0.0

    def admit(self, limits: Limits) -> float:
        rows = self.equal_rows()
        microseconds = self.microseconds()
        most_rows = row_limit(limits, self.job, microseconds)
        require_within(rows, most_rows, f"rows of {self.model.name}")
        exercise_seconds = self.exercise_seconds()
        require_quick_enough(limits, rows, exercise_seconds)
        pricing_seconds = rows * microseconds * PRICES_PER_ROW[self.job] * 1e-6
        return max(pricing_seconds, exercise_seconds)
