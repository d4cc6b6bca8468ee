"""A product's terms, as a products file gives them."""

import datetime
from dataclasses import dataclass, field

from pricing.terms.options import Exercise, Premium


@dataclass(frozen=True, kw_only=True)
class Product:
    """`products.toml` explains the fields that give the last trading day."""

    code: str
    kind: str
    """The name of a file in `kinds/`."""
    calendar: str
    contract_size: float
    tick: float
    name: str = ""
    underlying: str | None = None
    exercise: Exercise = "european"
    premium: Premium = "up_front"
    months_before: int = 0
    day: int | None = None
    business_days_back: int = 0
    avoids_year_end: bool = False
    time: datetime.time | None = None
    """Of expiry, if it is not the calendar's."""
    unconfirmed: list[str] = field(default_factory=list)

    @property
    def is_future(self) -> bool:
        return self.kind == "future"

    @property
    def future(self) -> str:
        """The code, such as CL, of the future that it is or is on."""
        return self.underlying or self.code
