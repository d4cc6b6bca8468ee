"""What each route costs under each model, and the row limits that follow."""

from typing import ClassVar, Literal

from schemas.common.base import Request
from schemas.common.limits import Limits, require_within
from schemas.common.models import Model, ModelSchema

Job = Literal["price", "greeks", "implied_vol", "risk_arrays"]
# The most prices that a row of each job takes.
PRICES_PER_ROW: dict[Job, int] = {"price": 1, "greeks": 20, "implied_vol": 40, "risk_arrays": 50}
AMERICAN_MICROSECONDS = 4.0


def cost_of(model: ModelSchema, exercise: str) -> float:
    return max(model.microseconds, AMERICAN_MICROSECONDS if exercise == "american" else 0.0)


def row_limit(limits: Limits, job: Job, microseconds: float) -> int:
    cap = min(limits.max_risk_rows, limits.max_rows) if job == "risk_arrays" else limits.max_rows
    return limits.affordable(microseconds * PRICES_PER_ROW[job], cap)


class ModelRequest(Request):
    job: ClassVar[Job] = "price"
    takes_arrow = True

    model: Model
    """The model's name and shape. Its level is the column `vol`."""

    def microseconds(self) -> float:
        """The cost of one price."""
        return cost_of(self.model, getattr(self, "exercise", "european"))

    def admit(self, limits: Limits) -> float:
        rows, cost = self.equal_rows(), self.microseconds()
        require_within(rows, row_limit(limits, self.job, cost), f"rows of {self.model.name}")
        return rows * cost * PRICES_PER_ROW[self.job] * 1e-6
