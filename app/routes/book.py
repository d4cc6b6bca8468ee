"""Listed contracts, and books of them."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request

import pricing
from pricing.core.errors import within
from schemas.book import (
    BookMarginRequest,
    BookRequest,
    ExplainRequest,
    ReportRequest,
    ScenariosRequest,
)
from schemas.book_replies import (
    BookValueReply,
    ExplainReply,
    ReportReply,
    ScenariosReply,
    ScenarioTable,
)
from schemas.common.row_errors import row_errors
from schemas.contracts import ContractsReply, ContractsRequest, ProductsReply
from schemas.files import FILE_BODY
from schemas.history import (
    HistoryFileReply,
    HistoryFileRequest,
    ValueAtRiskReply,
    ValueAtRiskRequest,
)
from schemas.margin import MarginReply

router = APIRouter(prefix="/v1", tags=["books"])


@router.get("/products", response_model_exclude_none=True)
async def list_products(request: Request) -> ProductsReply:
    """Give each listed product's terms, and say which of them are not confirmed."""
    products: ProductsReply = request.app.state.products
    return products


@router.post("/contracts")
def contracts(request: ContractsRequest) -> ContractsReply:
    """Give the expiry, futures, size and style of each symbol."""
    given = request.given("symbol", "valuation_date")
    return ContractsReply.of(pricing.contract_terms(**given, products=request.products()))


@router.post("/book/value")
def book_value(request: BookRequest) -> BookValueReply:
    """Value futures and listed options together, with greeks on the futures that hedge them."""
    result = pricing.book_value(dynamics=request.dynamics, units=request.units, **request.terms())
    return BookValueReply.model_validate(result, from_attributes=True)


@router.post("/book/scenarios")
def book_scenarios(request: ScenariosRequest) -> ScenariosReply:
    """Revalue a book under moves of price, vol and time; and give its value at risk."""
    result = pricing.book_scenarios(
        scenarios=request.scenarios.to_scenarios(),
        **request.terms(),
        **request.given("dynamics", "confidence"),
    )
    table = ScenarioTable.model_validate(result.scenarios, from_attributes=True)
    fields: dict[str, Any] = vars(result) | {"scenarios": table}
    return ScenariosReply(**fields, errors=row_errors(result))


@router.post("/book/value-at-risk")
def book_value_at_risk(request: ValueAtRiskRequest) -> ValueAtRiskReply:
    """Give a book's value at risk from history, with its worst days and a backtest."""
    result = pricing.book_value_at_risk(**request.arguments())
    return ValueAtRiskReply.model_validate(result, from_attributes=True)


@router.post("/history/read", openapi_extra=FILE_BODY)
def read_history(request: Annotated[HistoryFileRequest, Query()]) -> HistoryFileReply:
    """Read a file of past prices and vols into a history for value at risk."""
    return HistoryFileReply.of(pricing.read_history(**request.arguments()))


@router.post("/book/explain")
def book_explain(request: ExplainRequest) -> ExplainReply:
    """Split a book's profit between two markets into time, price, vol and rate."""
    with within("later_market"):
        later_market = request.later_market.to_market()
    trades = request.trades.to_positions() if request.trades else None
    result = pricing.book_explain(later_market=later_market, trades=trades, **request.terms())
    return ExplainReply.of(result)


@router.post("/book/margin")
def book_margin(request: BookMarginRequest) -> MarginReply:
    """Give a SPAN-style requirement, netting all the products on each future.

    SPAN is a trademark of CME. This is not an exchange's margin figure.
    """
    arguments = request.terms() | request.margin_arguments()
    result = pricing.book_margin(dynamics=request.dynamics, **arguments)
    return MarginReply.model_validate(result, from_attributes=True)


@router.post("/book/report")
def book_report(request: ReportRequest) -> ReportReply:
    """Give a book's value, totals, ladders, breakevens and margin in one reply.

    A margin is SPAN-style. SPAN is a trademark of CME, and this is not an exchange's figure.
    """
    return ReportReply.of(pricing.book_report(**request.arguments()))
