"""A whole settlement file at once: every listed product's quotes, and the futures."""

import datetime
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError
from pricing.core.warnings import ResultWarning
from pricing.files.chains.chain import Skipped
from pricing.files.chains.futures import Futures
from pricing.files.chains.parsing import Parser
from pricing.files.chains.reader import ListedChain, read_quotes
from pricing.files.chains.scales import GivenScales
from pricing.files.chains.series import Wanted

# A skipped line with fewer cells than this is a title or a note, and no loss.
FEWEST_CELLS_OF_A_QUOTE = 4
# A market has its own words for these, which name the contracts.
RESTATED_WARNINGS = {"unreadable_future", "repeated_options"}


@dataclass
class Settlements:
    """What an exchange's file holds for one day."""

    trade_date: datetime.date
    futures: dict[str, float]
    """Settlements by symbol, such as CLG27. Those of unlisted products are among them."""
    time: datetime.datetime | None = None
    """The file's own time stamp, such as that of its printing."""
    chains: dict[str, ListedChain] = field(default_factory=dict)
    """By the listed product's own code, in order of first quote."""
    unknown_products: list[str] = field(default_factory=list)
    """The codes of the options that are not listed, as the file writes them."""
    unreadable: dict[str, InvalidInputError] = field(default_factory=dict)
    """Why a listed product gave no chain. `product_warnings` reports these."""
    faults: dict[str, list[Skipped]] = field(default_factory=dict)
    """The lines of each chain that could not be read."""
    warnings: list[ResultWarning] = field(default_factory=list)
    """About the file as a whole."""
    futures_warnings: list[ResultWarning] = field(default_factory=list)
    """About the listed futures whose settlements cannot be read."""

    def product_warnings(self, code: str) -> list[ResultWarning]:
        """What was lost or assumed in reading one product."""
        if code in self.unreadable:
            text = "These products could not be read: {subjects}."
            subject = f"{code} ({self.unreadable[code]})"
            return [ResultWarning("unreadable_product", text, subjects=[subject])]
        if code not in self.chains:
            return []
        own = self.chains[code].chain.warnings
        return [
            *(warning.headed(code) for warning in own if warning.cause not in RESTATED_WARNINGS),
            *_skipped_warnings(self.faults[code]),
            *_expiry_warnings(code, self.chains[code]),
        ]

    def forwards_beside_options(self) -> Iterator[tuple[str, float]]:
        """The future and the forward of each quote that has a forward and is on one future."""
        for chain, contracts in self.chains.values():
            forwards = [] if chain.forward is None else chain.forward.tolist()
            for contract, forward in zip(contracts, forwards, strict=False):
                if contract is None or not math.isfinite(forward):
                    continue
                if [leg.weight for leg in contract.legs] == [1.0]:
                    yield contract.legs[0].future, forward


def _skipped_warnings(skipped: Sequence[Skipped]) -> list[ResultWarning]:
    if not skipped:
        return []
    lines = [f"line {line} ({reason})" for line, reason in sorted(skipped)]
    return [ResultWarning("skipped_lines", "These could not be read: {subjects}.", subjects=lines)]


def _expiry_warnings(code: str, listed: ListedChain) -> list[ResultWarning]:
    """Where the file's expiries are of no listed contract, or are not those of the rules."""
    chain, contracts = listed
    days = [None] * len(contracts) if chain.expiry_date is None else chain.expiry_date.tolist()
    unlisted: dict[str, None] = {}
    differing: dict[str, None] = {}
    for contract, day in zip(contracts, days, strict=True):
        if contract is None:
            unlisted[f"{code} expiring on {day}" if day else code] = None
        elif day not in (None, contract.expiry_date):
            differing[f"{contract.symbol} ({contract.expiry_date} for {day})"] = None
    warnings = []
    if unlisted:
        text = "Quotes whose month or expiry is no listed contract's are left out: {subjects}."
        warnings.append(ResultWarning("unlisted_contract", text, "contract_month", list(unlisted)))
    if differing:
        text = (
            "The products' own expiry dates are used, which are not the file's: {subjects}. "
            "A products file can change them."
        )
        warnings.append(ResultWarning("expiry_differs", text, "expiry_date", list(differing)))
    return warnings


def _lost_lines(parser: Parser) -> list[Skipped]:
    """The lines that look like quotes, but are of no product and no future."""
    records = parser.records
    header = records.table.header.cells
    full_lines = {
        row.line
        for row in records.table.body
        if len(row.cells) - row.cells.count("") >= FEWEST_CELLS_OF_A_QUOTE and row.cells != header
    }
    full_lines -= set(records.futures().lines)
    lost = [skipped for skipped in records.skipped if skipped.line in full_lines]
    unnamed = set(parser.lines[parser.products() == ""].tolist())
    return lost + [Skipped(line, "no product") for line in unnamed]


def _own_days(parser: Parser) -> set[datetime.date]:
    """The days in the column of dates; or else that of a title."""
    # A file of futures alone has no other lines.
    dated = parser if len(parser.lines) else parser.of(parser.records.futures())
    days: set[datetime.date] = set(dated.days("valuation_date").tolist()) - {None}
    return days or set(filter(None, [dated.first_day()]))


def _trade_date(days: set[datetime.date]) -> datetime.date:
    if len(days) > 1:
        raise InvalidInputError(
            f"the file holds quotes from {min(days)} to {max(days)}; choose one day with "
            "valuation_date",
            field="valuation_date",
        )
    if not days:
        raise InvalidInputError("the file has no valuation_date; give one", field="valuation_date")
    return min(days)


def _time_stamp(parser: Parser, day: datetime.date) -> datetime.datetime | None:
    days = parser.days("valuation_date")
    dated = set(days.tolist()) - {None}
    if dated:
        return parser.latest_time(days) if dated == {day} and None not in days.tolist() else None
    title = parser.date_in_notes() if parser.records.is_cme_report else None
    return title.time if title and title.day == day else None


def read_settlements(
    parser: Parser,
    products: Products,
    *,
    valuation_date: datetime.date | None = None,
    only: Collection[str] | None = None,
    scales: GivenScales | None = None,
) -> Settlements:
    """Every product in a file that `reader.parse_chain_file` has parsed, or `only` some codes.

    Each product's prices and units are judged apart, so that one cannot spoil another.
    """
    own_days = _own_days(parser)
    trade_date = valuation_date or _trade_date(own_days)
    # The day that is given stands in for a file's only one.
    futures = Futures(parser, min(own_days) if len(own_days) == 1 else trade_date, products)
    settlements = Settlements(trade_date, futures.settlements, _time_stamp(parser, trade_date))
    settlements.warnings = _skipped_warnings(_lost_lines(parser))
    if len(own_days) == 1 and trade_date not in own_days:
        text = f"A file is dated {{subjects}}, and is taken to be of {trade_date}."
        dated = [str(min(own_days))]
        settlements.warnings.append(ResultWarning("date_overridden", text, "valuation_date", dated))
    listed_faults = set(filter(products.contract, futures.faults))
    settlements.futures_warnings = futures.fault_warnings(listed_faults)

    quotes_by_spelling: dict[str, list[int]] = {}
    for quote, code in enumerate(parser.products().tolist()):
        quotes_by_spelling.setdefault(code, []).append(quote)
    quotes_by_code: dict[str, list[int]] = {}
    for code, quotes in quotes_by_spelling.items():
        product = products.listed_option(code)
        if product is not None:
            quotes_by_code.setdefault(product.code, []).extend(quotes)
        elif code:
            settlements.unknown_products.append(code)

    wanted = Wanted(valuation_date)
    for code, quotes in quotes_by_code.items():
        if only is not None and code not in only:
            continue
        own_parser = parser.of(parser.records.only(quotes))
        try:
            settlements.chains[code] = read_quotes(
                own_parser, wanted, scales or GivenScales(None, None), products, futures
            )
        except InvalidInputError as error:
            settlements.unreadable[code] = error
        settlements.faults[code] = own_parser.faults
    return settlements
