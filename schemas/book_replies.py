"""What the routes of a book give."""

from typing import Annotated, Any

from numpy.typing import NDArray

from schemas.common.base import Reply
from schemas.common.columns import Numbers, Results, RowNumbers, written_as
from schemas.common.row_errors import RowsReply
from schemas.common.warnings import WarnedReply

Names = Annotated[NDArray[Any], written_as(list[str])]
Ids = Annotated[NDArray[Any], written_as(list[str | None])]


class PositionValues(Reply):
    """Columns, in the order of the positions. A figure that has no meaning is null."""

    id: Ids
    """As given."""
    price: Numbers
    """Of one unit, in price units."""
    value: Numbers
    """In money; 0 for a future."""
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
    """The normal vol that gives its price, in price units per √year."""
    black_vol: Results
    """The Black vol that gives its price, as a decimal. A spread has none."""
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
    """From the later models and vols."""
    rate: Numbers
    """From the later rates."""


class TradeProfits(Reply):
    """Columns, in the order of the trades."""

    id: Ids
    """As given."""
    pnl: Numbers
    """In money, from the trade's price to the later market."""


class ExplainReply(WarnedReply):
    """A book's profit between two markets, split by cause."""

    pnl: float
    """The change in value, in money; the sum of `time`, `price`, `vol`, `rate` and `trades`."""
    time: float
    """From the later time alone. Fixings that pass are at the earlier prices."""
    price: float
    """Then from the later futures prices and fixings."""
    vol: float
    """Then from the later models and vols."""
    rate: float
    """Then from the later rate."""
    trades: float
    """The trades' profit, from their prices to the later market."""
    delta: float
    """The part of `price` that the earlier deltas explain."""
    gamma: float
    """The rest of `price`."""
    positions: PositionProfits
    """Each position's share."""
    trade_profits: TradeProfits
    """Each trade's share."""
