"""What the routes of a book give."""

from typing import Annotated, Any, Self

from numpy.typing import NDArray

import pricing
from pricing import Status
from pricing.book import ladders
from schemas.common.base import Reply
from schemas.common.columns import Numbers, Results, ResultTable, RowNumbers, written_as
from schemas.common.row_errors import MESSAGES, RowsReply
from schemas.common.warnings import WarnedReply, Warnings
from schemas.margin import MarginReply
from schemas.position_files import BookPositions

Names = Annotated[NDArray[Any], written_as(list[str])]
Ids = Annotated[NDArray[Any], written_as(list[str | None])]


class PositionValues(Reply):
    """Columns, in the order of the positions. A figure that has no meaning is null."""

    id: Ids
    """As given."""
    price: Numbers
    """Of one unit, in price units: its settlement, if the market has that."""
    fitted_price: Numbers
    """Its price on the vols alone, from which its own vols and its greeks come."""
    value: Numbers
    """In money; 0 for a future."""
    basis: Numbers
    """In money: the part of `value` by which `price` differs from `fitted_price`."""
    delta: Numbers
    """In the position's own contracts, against its own future, spread or average."""
    gamma: Numbers
    """The change in that delta per price unit of that future, spread or average."""
    black_delta: Results
    """The delta under `dynamics: black`, which is the one that exchanges publish."""
    vega: Numbers
    """In money, per 0.01 (raw: 1.0) of the position's own vol, in its model's units."""
    theta: Numbers
    """In money, per calendar day (raw: per year), at this instant's rate."""
    decay: Numbers
    """In money: the profit if one calendar day passes and nothing moves."""
    relative_vega: Numbers
    """In money, for the position's vol rising by 1% of itself."""
    normal_vol: Results
    """The normal vol that gives its fitted price, in price units per √year."""
    black_vol: Results
    """The Black vol that gives its fitted price, as a decimal. A spread has none."""
    normal_vega: Results
    """In money, per 1.0 of normal vol."""
    black_vega: Results
    """In money, per 0.01 (raw: 1.0) of Black vol."""
    open_profit: Results
    """In money, since `trade_price`."""


class FutureGreeks(Reply):
    """Columns, in the market's order."""

    symbol: Names
    """With a two-digit year."""
    delta: Numbers
    """In contracts of that future."""
    gamma: Numbers
    """The change in that delta per price unit of that future alone."""
    black_delta: Results
    """The delta under `dynamics: black`, which is the one that exchanges publish."""
    commodity: Names
    """Such as `CL`."""
    month: Names
    """Such as `2027-02`."""
    price: Results
    """The market's, in price units."""


class ContractValues(Reply):
    """Sums over each option contract's positions, in order of its first position."""

    symbol: Names
    """With a two-digit year."""
    value: Results
    """In money."""
    theta: Results
    """In money, per calendar day (raw: per year), at this instant's rate."""
    decay: Results
    """In money: the profit if one calendar day passes and nothing moves."""
    relative_vega: Results
    """In money, for its vols rising by 1% of themselves."""
    normal_vega: Results
    """In money, per 1.0 of normal vol."""
    black_vega: Results
    """In money, per 0.01 (raw: 1.0) of Black vol; null if any of its positions has none."""
    product: Names
    """Such as `LO`."""
    commodity: Names
    """Such as `CL`; for a spread between two, the first."""
    expiry_date: Names
    """The contract's last trading day, as an ISO date."""
    smile_vega: ResultTable
    """Contracts × 5, in money: for the vol rising by 1% of itself at the 10-delta put, the 25-delta
    put, the forward, the 25-delta call and the 10-delta call. They add up to `relative_vega`."""


class CommodityGreeks(Reply):
    """Columns, with a row for each future product, in the market's order."""

    name: Names
    """Such as `CL`."""
    delta: Numbers
    """In contracts, for all its months moving together."""
    gamma: Numbers
    """The change in that delta per price unit of all its months."""


class BookValueReply(WarnedReply):
    """A book's value and greeks."""

    value: float
    """In money."""
    basis: float
    """In money: the part of `value` by which the settlements differ from the vols."""
    theta: float
    """In money, per calendar day (raw: per year), at this instant's rate. Near expiry that can be
    far more than the options are worth, so show `decay` for a day."""
    decay: float
    """In money: the profit if one calendar day passes and nothing moves."""
    relative_vega: float
    """In money, for all vols rising by 1% of themselves."""
    open_profit: float | None
    """In money, since the trade prices; null unless every position has a `trade_price`."""
    positions: PositionValues
    """Each position's share."""
    futures: FutureGreeks
    """The greeks, on the futures that hedge them."""
    contracts: ContractValues
    """Value, decay and vega by option contract."""
    commodities: CommodityGreeks
    """Delta and gamma by commodity."""


class ScenarioTable(Reply):
    """Columns, with each scenario's moves."""

    price_move: Numbers
    """In price units."""
    price_move_relative: Numbers
    """As a share of each price's size."""
    spread_move: Numbers
    """In price units, for each month apart."""
    vol_factor: Numbers
    """What the vols were multiplied by."""
    days: Numbers
    """Calendar days."""
    futures_moves_row: RowNumbers | None = None
    """The scenario's row of `futures_moves`, counted from 0; absent if they were not given."""
    smile_factors_row: RowNumbers | None = None
    """Likewise, its place in the columns of `smile_factors`."""


class ScenariosReply(RowsReply):
    """A book's profit in each scenario, and the risk figures that follow."""

    pnl: Results
    """The profit in each scenario, in money; null where a position has no value."""
    value_at_risk: float | None
    """The k-th worst loss, k = ⌈scenarios × (1 − confidence)⌉. It is null if any scenario is, or
    if there are fewer than 1 / (1 − confidence) scenarios."""
    expected_shortfall: float | None
    """The mean of the k worst losses; null whenever `value_at_risk` is."""
    scenarios: ScenarioTable
    """The moves that each profit is for."""


class PositionProfits(Reply):
    """Columns, in the order of the positions, in money."""

    id: Ids
    """As given."""
    pnl: Numbers
    """The sum of the four parts."""
    time: Numbers
    """From the later time alone."""
    price: Numbers
    """From the later futures prices and fixings."""
    vol: Numbers
    """From the later models, vols and settlements."""
    rate: Numbers
    """From the later rates."""
    basis: Numbers
    """The part of `vol` that is a change in basis. The next three are the rest of it."""
    vol_level: Numbers
    """From its contract's at-the-money vol."""
    vol_shape: Numbers
    """From the other four points of its smile."""
    vol_other: Numbers
    """What the five points miss."""
    outcome: Ids
    """Null while it is live. An option has `lapsed`, paid `cash` or `delivered` futures, and a
    future has `expired`."""


class TradeProfits(Reply):
    """Columns, in the order of the trades."""

    id: Ids
    """As given."""
    pnl: Numbers
    """In money, from the trade's price to the later market."""
    outcome: Ids
    """As a position's."""


class AccountProfits(Reply):
    """Columns, with a row for each account; empty if no position or trade has one."""

    name: Ids
    """Null for what has no account."""
    pnl: Numbers
    """In money, with its trades."""


class ExplainReply(WarnedReply):
    """A book's profit between two markets, split by cause."""

    pnl: float
    """The change in value, in money; the sum of `time`, `price`, `vol`, `rate` and `trades`."""
    time: float
    """From the later time alone. Fixings that pass are at the earlier prices."""
    price: float
    """Then from the later futures prices and fixings."""
    vol: float
    """Then from the later models, vols and settlements."""
    rate: float
    """Then from the later rate."""
    trades: float
    """The trades' profit, from their prices to the later market."""
    delta: float
    """The part of `price` that the earlier deltas explain."""
    gamma: float
    """The rest of `price`."""
    basis: float
    """The part of `vol` by which the settlements moved against the vols."""
    vol_level: float
    """The part of `vol` from each contract's change in its at-the-money vol."""
    vol_shape: float
    """The part of `vol` from the other four points of each smile."""
    vol_other: float
    """The rest of `vol`, after those two and `basis`."""
    positions: PositionProfits
    """Each position's share."""
    trade_profits: TradeProfits
    """Each trade's share."""
    accounts: AccountProfits
    """Each account's share."""
    later_positions: BookPositions
    """The book on the later market, after the trades, expiries and deliveries. It has one row for
    each account and instrument that is not flat, at its average trade price."""

    @classmethod
    def of(cls, explanation: pricing.BookExplanation) -> Self:
        later = {"later_positions": BookPositions.of(explanation.later_positions)}
        return cls.model_validate(vars(explanation) | later, from_attributes=True)


class CommodityTotals(CommodityGreeks):
    """Columns, with a row for each commodity that is held, in the market's order. The money of a
    spread between two commodities is counted under the first."""

    value: Numbers
    """In money."""
    theta: Numbers
    """In money, per calendar day (raw: per year), at this instant's rate."""
    decay: Numbers
    """In money: the profit if one calendar day passes and nothing moves."""
    relative_vega: Numbers
    """In money, for its vols rising by 1% of themselves."""
    open_profit: Results
    """In money; null unless each position that it moves has a `trade_price`."""


class AccountTotals(Reply):
    """Columns, with a row for each account in order of its first position; empty if no position
    has one."""

    name: Ids
    """Null for the positions that have no account."""
    value: Numbers
    """In money."""
    decay: Numbers
    """In money: the profit if one calendar day passes and nothing moves."""
    relative_vega: Numbers
    """In money, for its vols rising by 1% of themselves."""
    open_profit: Results
    """In money; null unless each of its positions has a `trade_price`."""
    requirement: Numbers | None = None
    """Its margin if it stood alone; absent if the report has no margin. The book's margin nets the
    accounts, so it is not the sum of these."""


class AccountDeltas(Reply):
    """Columns, with a row for each account and each commodity that it holds."""

    account: Ids
    """Null for the positions that have no account."""
    commodity: Names
    """Such as `CL`."""
    delta: Numbers
    """In contracts, for all its months moving together."""
    gamma: Numbers
    """The change in that delta per price unit of all its months."""


class LargestBasis(Reply):
    """Columns, with a row for each of at most ten positions, largest first."""

    row: RowNumbers
    """Its place in `positions`, counted from 0."""
    id: Ids
    """As given."""
    symbol: Names
    """As given."""
    price: Numbers
    """In price units, at its settlement."""
    fitted_price: Numbers
    """In price units, on the vols."""
    basis: Numbers
    """The difference, in money."""


class LadderError(Reply):
    """The moves that lack a profit for one reason."""

    code: str
    """The reason, for programs, as in a row error. A release may add reasons."""
    message: str
    """The reason, for people."""
    rows: RowNumbers
    """Places in `move`, counted from 0."""


class Ladder(Reply):
    """The profit, in money, of the positions that one commodity moves. At expiry, the futures have
    moved and then stayed there until the last option has expired."""

    commodity: str
    """Such as `CL`."""
    kind: str
    """`price`: every month moves alike. `spread`: every one-month spread rises by the move, and
    `first_future` stays where it is."""
    move: Numbers
    """In price units; or, if `is_relative`, as a share of the size of each future's price."""
    is_relative: bool
    """Whether the moves are those of `price_move_relative`."""
    is_rung: Annotated[NDArray[Any], written_as(list[bool])]
    """For each move, whether it belongs in a table. The others come from `points`."""
    sizing: str | None
    """The step and where it came from, for people; null if the moves were given."""
    days: Numbers
    """Calendar days that pass."""
    pnl: ResultTable
    """Moves × days; null where a position has no value."""
    at_expiry: Results
    """For each move, undiscounted."""
    last_expiry: str | None
    """The ISO date on which the last option expires; null if there is no option."""
    worst_at_expiry: float | None
    """The lowest profit at expiry, after a move of any size in price units; null if the loss has
    no bound."""
    best_at_expiry: float | None
    """The highest; null if the gain has no bound."""
    holds_on_any_path: bool
    """Whether those two hold whatever the market does, as they do if all its positions settle on
    one price on one day. If not, they hold only for this ladder's kind of move."""
    breakeven_moves: Numbers
    """Every move, in price units, at which the profit at expiry changes sign, in rising order. A
    stretch with no profit gives its ends."""
    first_future: str
    """The commodity's earliest future in the market that still trades."""
    breakevens: Numbers
    """The breakevens as prices of `first_future`; empty in a spread ladder."""
    future: str | None
    """The earliest future in which the book has risk; null in a spread ladder."""
    prices: Results
    """The price of `future` after each move; empty in a spread ladder."""
    future_breakevens: Numbers
    """The breakevens as prices of `future`; empty in a spread ladder."""
    errors: list[LadderError]
    """One entry for each reason that `pnl` holds a null."""

    @classmethod
    def of(cls, ladder: ladders.Ladder) -> Self:
        errors = [
            LadderError(code=code, message=MESSAGES[Status[code.upper()]], rows=rows)
            for code, rows in ladder.errors.items()
        ]
        return cls.model_validate(vars(ladder) | {"errors": errors})


class ReportReply(WarnedReply):
    """All that a desk reads of a book on one market."""

    value: BookValueReply
    """As `book/value` gives it."""
    margin: MarginReply | None
    """As `book/margin` gives it; null unless `commodities` was given."""
    totals: CommodityTotals
    """The book's figures by commodity."""
    accounts: AccountTotals
    """The book's figures by account."""
    account_deltas: AccountDeltas
    """Each account's delta and gamma by commodity."""
    largest_basis: LargestBasis
    """The positions whose settlements are furthest from the vols, in money."""
    ladders: list[Ladder]
    """For each commodity in the market's order, its price ladder. A spread ladder follows if the
    book has risk in more than one of its months, or if `spread_move` was given."""
    warnings: Warnings
    """Those of all the parts, each once."""

    @classmethod
    def of(cls, report: pricing.BookReport) -> Self:
        fields = vars(report) | {"ladders": [*map(Ladder.of, report.ladders)]}
        return cls.model_validate(fields, from_attributes=True)
