"""A history's file, and a book's value at risk from history."""

import datetime
import math
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field
from typing_extensions import TypeAliasType

import pricing
from pricing.book import value_at_risk
from pricing.core.limits import require_within
from pricing.files.documents.base import Strict
from pricing.files.documents.columns import WHOLE, DateColumn, PriceColumn, SymbolColumn
from schemas.book import BOOK, HeldBookRequest
from schemas.book_replies import Names
from schemas.common.base import Reply
from schemas.common.columns import Numbers, Results, written_as
from schemas.common.limits import Limits
from schemas.common.warnings import WarnedReply
from schemas.files import FileRequest

Scaling = TypeAliasType("Scaling", value_at_risk.Scaling)
VolSource = TypeAliasType("VolSource", value_at_risk.VolSource)
# As text, since an array of dates would be written as their midnights.
Days = Annotated[
    np.ndarray,
    written_as(list[datetime.date]),
    AfterValidator(lambda days: days.astype(str).tolist()),
]
# Symbols name the months of a century, so no history has more days than these.
MOST_DAYS = 36_500
EXAMPLE_FILE = """Made-up sample data
Date,CLG27,CLH27
18 Dec 2026,59.72,59.45
21 Dec 2026,60.10,59.80
"""


def _made_up_history() -> dict[str, list[Any]]:
    """Seven days of three futures and one option."""
    rows: list[tuple[Any, ...]] = []
    for number, day in enumerate((11, 14, 15, 16, 17, 18, 21)):
        date, wave = f"2026-12-{day}", math.sin(2 * number)
        for place, symbol in enumerate(("CLF27", "CLG27", "CLH27")):
            rows.append(
                (date, symbol, round(60.4 - 0.3 * place + (1 - 0.05 * place) * wave, 2), None)
            )
        rows.append((date, "LOG27", None, round(21 - 0.5 * wave, 2)))
    return dict(
        zip(("date", "symbol", "price", "atm"), map(list, zip(*rows, strict=True)), strict=True)
    )


class History(Strict):
    """Columns, with a row for each contract on each day, in any order; at most `max_rows`."""

    date: DateColumn
    """ISO dates. Those after the market's are never used."""
    symbol: SymbolColumn
    """A listed future or option contract, such as `CLK20` or `LOM20`."""
    price: PriceColumn | None = None
    """A future's settlement, in price units; null for an option."""
    put_10: PriceColumn | None = None
    """An option contract's normal vol at the 10-delta put, as `market/smiles` gives it."""
    put_25: PriceColumn | None = None
    """The same at the 25-delta put."""
    atm: PriceColumn | None = None
    """The same at the forward. An option's row needs this one; a wing left out moves with it."""
    call_25: PriceColumn | None = None
    """The same at the 25-delta call."""
    call_10: PriceColumn | None = None
    """The same at the 10-delta call."""


class HistoryFileRequest(FileRequest):
    """A history that `throughzero history` wrote, or a vendor's table of futures, as the body. It
    may hold `max_chain_bytes`, and `max_chain_lines` lines or prices."""

    examples: ClassVar[dict[str, Any]] = {"A column for each contract": EXAMPLE_FILE}
    file_kind: ClassVar[str] = "history file"

    def arguments(self) -> dict[str, Any]:
        """Those of `pricing.read_history`."""
        return self.given(*HistoryFileRequest.model_fields) | self.file_arguments()


class HistoryColumns(Reply):
    """Columns in file order, valid as the `history` of `book/value-at-risk`."""

    date: Days
    """ISO dates."""
    symbol: Names
    """In this service's own spelling; as the file writes it, if it names no listed product."""
    price: Results
    """A future's settlement, in price units; null for an option."""
    put_10: Results
    """An option contract's normal vol at the 10-delta put; null if the row has none."""
    put_25: Results
    """The same at the 25-delta put."""
    atm: Results
    """The same at the forward."""
    call_25: Results
    """The same at the 25-delta call."""
    call_10: Results
    """The same at the 10-delta call."""


class HistoryFileReply(Reply):
    """A history, which is checked for gaps and slips when a book uses it."""

    history: HistoryColumns
    """What the file holds."""

    @classmethod
    def of(cls, history: pricing.History) -> Self:
        columns = history.columns()
        return cls(history=HistoryColumns(**columns | {"symbol": columns["symbol"].tolist()}))


class ValueAtRiskRequest(HeldBookRequest):
    """A book, and past days of its futures and options. The scenarios of the whole history, the
    window and the backtest count against `max_work_seconds`."""

    examples: ClassVar = {
        "A made-up week, which is far too short for a real figure": BOOK
        | {"history": _made_up_history(), "confidence": 0.8, "scaling": "none", "backtest_days": 1}
    }

    history: History
    """It must reach to within a week of the market, with no gap."""
    confidence: float = Field(default=0.99, gt=0, lt=1)
    """The history needs 1 / (1 − `confidence`) daily moves."""
    window: Annotated[int, Field(ge=1, le=MOST_DAYS), WHOLE] = 500
    """How many of the latest daily moves are scenarios."""
    scaling: Scaling = "ewma"
    """`ewma` brings each move to today's level of risk, and `none` takes it as it was."""
    backtest_days: Annotated[int, Field(ge=0, le=MOST_DAYS), WHOLE] = 0
    """How many of the latest moves to test the figure on."""
    vols: VolSource = "history"
    """`history` moves each smile at five points, and needs vols in the history for a book with
    options. `fixed` moves only the futures."""

    def admit(self, limits: Limits) -> float:
        require_within(self.history.rows(), limits.max_rows, "rows of history", "history")
        return super().admit(limits)

    def arguments(self) -> dict[str, Any]:
        """Those of `pricing.book_value_at_risk`."""
        settings = self.given("confidence", "window", "scaling", "backtest_days", "vols")
        return self.terms() | settings | {"history": pricing.History(**vars(self.history))}


class DailyProfits(Reply):
    """Columns, with a row for each daily move."""

    date: Days
    """The day on which the move ended."""
    pnl: Numbers
    """Today's book's profit in that move, in money."""


class CommodityRisk(Reply):
    """Columns, in money. An option on two commodities is counted under the first."""

    name: Names
    """Such as `CL`."""
    value_at_risk: Numbers
    """Of that commodity's positions alone."""
    shortfall_share: Numbers
    """Its part of the book's expected shortfall. These add up to it."""


class Backtest(DailyProfits):
    """Today's book on each of the latest days. The profits are unscaled."""

    value_at_risk: Numbers
    """From the moves before that day's, scaled as of then."""
    exceptions: int
    """On how many days the loss was larger."""
    expected_exceptions: float
    """The days × (1 − `confidence`)."""
    zone: str
    """Basel's: `green`, `amber` or `red`."""


class ValueAtRiskReply(WarnedReply):
    """One day's risk, by filtered historical simulation. It is not an exchange's margin."""

    value_at_risk: float
    """The k-th worst loss, in money, where k = ⌈scenarios × (1 − confidence)⌉."""
    expected_shortfall: float
    """The mean of the k worst losses."""
    confidence: float
    """As it was asked for."""
    horizon_date: Annotated[str, written_as(datetime.date)]
    """The next trading day, to which time passes in every scenario."""
    scenarios: DailyProfits
    """The window's moves, oldest first, with any scaling."""
    commodities: CommodityRisk
    """Each one's own figure, and its share."""
    worst_days: DailyProfits
    """The ten worst days of the whole history, unscaled, the worst first."""
    backtest: Backtest | None = None
    """Absent unless `backtest_days` is above 0."""
