"""A market from an exchange's settlement files."""

import datetime
import math
import os
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.lookup import one_date
from pricing.contracts.products import Products
from pricing.contracts.shipped import standard_products
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, listed, shorten, within
from pricing.core.times import Moments
from pricing.core.warnings import ResultWarning, merged
from pricing.files.chains.chain import Chain
from pricing.files.chains.quote_file import QuoteFile
from pricing.files.chains.reader import MOST_BYTES, MOST_LINES
from pricing.files.chains.series import month_label
from pricing.files.chains.settlements import SettlementFile, read_settlements
from pricing.files.reader.layouts import GivenPairs, Layout, PricesPer, Unlisted, layout_of
from pricing.files.tables.dates import DateOrder
from pricing.files.tables.numbers import DecimalMark
from pricing.files.tables.sheets import FileLimits
from pricing.files.tables.text import Source
from pricing.market.fitting.fit import MarketFit, fit_market
from pricing.market.fitting.quotes import ContractQuotes, option_codes
from pricing.market.market import Fixings, Futures, Rates
from pricing.numerics.arrays import Floats

MOST_PRODUCTS_NAMED = 20
LIMITS = FileLimits(MOST_LINES, MOST_BYTES)


@dataclass(kw_only=True)
class MarketFile(MarketFit):
    """What `read_market` returns: a `MarketFit`, with what the files held.

    Attributes:
        quotes: The listed options' quotes, product by product. Rows are counted in these.
        unknown_products: The codes of the options that are not listed, as the files write them.
        layout: The text of a layout file that reads tomorrow's file in the same way. It is None for
            files whose layouts differ.

    >>> import pricing
    >>> read = pricing.read_market(
    ...     "Date,Product,Contract month,Type,Strike,Settle\\n"
    ...     "2026-12-21,CL,2027-02,,,58.87\\n"
    ...     "2026-12-21,LO,2027-02,call,60,1.51\\n"
    ...     "2026-12-21,XX,2027-02,call,60,1.51\\n",
    ...     rate=0.04,
    ... )
    >>> read.quotes.symbol, read.unknown_products
    (['LOG27'], ['XX'])
    """

    quotes: ContractQuotes
    unknown_products: list[str]
    layout: str | None = None


def _listed_futures(
    files: Sequence[SettlementFile], products: Products
) -> tuple[dict[str, float], list[ResultWarning]]:
    """The settlements of the listed futures. One that is given two prices has none.

    A column of forwards beside the options serves for a future that has no line of its own.
    """
    settlements: dict[str, set[float]] = {}
    forwards: dict[str, set[float]] = {}
    for file in files:
        for symbol, price in file.futures.items():
            contract = products.contract(symbol)
            if contract is not None and contract.product.is_future:
                settlements.setdefault(contract.symbol, set()).add(price)
        for symbol, price in file.forwards_beside_options():
            forwards.setdefault(symbol, set()).add(price)

    prices: dict[str, float] = {}
    warnings = []
    for symbol in settlements | forwards:
        seen = settlements.get(symbol) or forwards[symbol]
        if len(seen) > 1:
            text = "More than one settlement is given for {subjects}, so none is used."
            subject = f"{symbol} ({min(seen):.10g} and {max(seen):.10g})"
            warnings.append(ResultWarning("files_disagree", text, "futures", [subject]))
            continue
        (prices[symbol],) = seen
        others = [each for each in forwards.get(symbol, ()) if not math.isclose(each, min(seen))]
        if others:
            text = (
                "A future's own settlement is used, though the forward beside its options is "
                "another: {subjects}. Check that both are of one day."
            )
            subject = f"{symbol} ({prices[symbol]:.10g}, not {min(others):.10g})"
            warnings.append(ResultWarning("forward_differs", text, "futures", [subject]))
    return prices, warnings


def _one_trade_date(files: Sequence[SettlementFile]) -> datetime.date:
    days = sorted({file.trade_date for file in files})
    if len(days) > 1:
        message = (
            f"the files are of different days ({listed(list(map(str, days)))}); give one day's"
        )
        raise InvalidInputError(message, field="valuation_date")
    return days[0]


def _settlement_time(
    day: datetime.date, contracts: Sequence[Contract], products: Products
) -> tuple[datetime.datetime, list[ResultWarning]]:
    """The time of settlement on the calendar that most of the contracts have."""
    counts = Counter(contract.product.calendar for contract in contracts)
    ((name, _),) = counts.most_common(1)
    calendar = products.calendars[name]
    warnings = []
    if not calendar.is_open(day):
        text = f"{day} is no business day on the {name} calendar; give the trade date."
        warnings.append(ResultWarning("not_a_business_day", text, "valuation_date"))
    return calendar.settlement(day), warnings


def _early_file_warnings(
    files: Sequence[SettlementFile], time: datetime.datetime
) -> list[ResultWarning]:
    stamps = [f"{file.time:%Y-%m-%dT%H:%M:%SZ}" for file in files if file.time and file.time < time]
    if not stamps:
        return []
    text = (
        "The prices are taken to be the day's settlements, but they are stamped before it settled, "
        "at {subjects}. If they are the day before's, give valuation_date."
    )
    return [ResultWarning("before_settlement", text, "valuation_date", stamps)]


def _joined(chains: Sequence[Chain], name: str) -> Floats | None:
    """One column of all the chains; None if none has it."""
    parts = [getattr(chain, name) for chain in chains]
    if chains and all(part is None for part in parts):
        return None
    filled = [
        np.full(len(chain.strike), np.nan) if part is None else part
        for chain, part in zip(chains, parts, strict=True)
    ]
    return np.concatenate(filled) if filled else np.empty(0)


def _wanted_quotes(
    files: Sequence[SettlementFile], expiry_date: datetime.date | None, contract_month: str | None
) -> tuple[ContractQuotes, list[Contract], list[bool]]:
    """The quotes of listed contracts, the contract of each, and whether it is a settlement."""
    month = None if contract_month is None else month_label(contract_month)
    listed_chains = [chain for file in files for chain in file.chains.values()]
    chains = [listed_chain.chain for listed_chain in listed_chains]
    contracts = [contract for listed_chain in listed_chains for contract in listed_chain.contracts]
    wanted = {
        row: contract
        for row, contract in enumerate(contracts)
        if contract
        and expiry_date in (None, contract.expiry_date)
        and month in (None, contract.month)
    }
    if not wanted and (expiry_date or month):
        field = "expiry_date" if expiry_date else "contract_month"
        raise InvalidInputError(f"no listed option has that {field}", field=field)

    def column(name: str) -> Floats | None:
        joined = _joined(chains, name)
        return None if joined is None else joined[list(wanted)]

    quotes = ContractQuotes(
        symbol=[contract.symbol for contract in wanted.values()],
        is_call=np.asarray(column("is_call"), np.bool_),
        strike=np.asarray(column("strike")),
        price=column("price"),
        bid=column("bid"),
        ask=column("ask"),
    )
    flags = [flag for each in listed_chains for flag in each.is_settlement.tolist()]
    return quotes, list(wanted.values()), [flags[row] for row in wanted]


def _reading_warnings(
    files: Sequence[SettlementFile], chosen: list[str] | None
) -> list[ResultWarning]:
    """Of the files and the chosen products. It is an error if none of those is in the files."""
    warnings = [warning for file in files for warning in file.warnings + file.futures_warnings]
    found = dict.fromkeys(code for file in files for code in (*file.chains, *file.unreadable))
    for file in files:
        for code in found if chosen is None else chosen:
            warnings += file.product_warnings(code)
    absent = [code for code in chosen or () if code not in found]
    if absent and absent == chosen:
        present = listed(sorted(found), MOST_PRODUCTS_NAMED) or "none"
        message = f"no quote is of {listed(absent)}; the listed options here are {present}"
        raise InvalidInputError(message, field="products")
    if absent:
        text = "No quote is of {subjects}."
        warnings.append(ResultWarning("product_absent", text, "products", absent))
    if not found:
        text = "No listed option is quoted, so the market has futures and no vols."
        warnings.append(ResultWarning("no_options", text))
    return warnings


def _file_name(source: Source, place: int) -> str:
    is_path = isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source)
    return shorten(os.path.basename(str(source))) if is_path else f"file {place + 1}"


class SettlementDay:
    """One day's files, read once, from which any of their products can be fitted."""

    def __init__(self, files: Sequence[SettlementFile], products: Products) -> None:
        self._files = files
        self._products = products
        self.trade_date = _one_trade_date(files)

    @classmethod
    def read(
        cls,
        sources: Sequence[Source],
        layout: Layout,
        products: Products,
        valuation_date: datetime.date | None = None,
        limits: FileLimits = LIMITS,
    ) -> "SettlementDay":
        if not sources:
            raise InvalidInputError("give at least one file", field="data")
        files = []
        for place, source in enumerate(sources):
            with within(_file_name(source, place)) if len(sources) > 1 else nullcontext():
                file = QuoteFile(source, layout, limits, products, valuation_date)
                files.append(read_settlements(file, products, valuation_date))
        return cls(files, products)

    @property
    def _quoted(self) -> list[str]:
        """The codes of the listed option products."""
        return [code for file in self._files for code in (*file.chains, *file.unreadable)]

    def fit_quoted(self, codes: Sequence[str] | None, **terms: Any) -> MarketFile:
        """The market, fitted for those of some option products that are quoted."""
        quoted = self._quoted
        wanted = dict.fromkeys(quoted if codes is None else codes)
        return self.fit([code for code in wanted if code in quoted], **terms)

    def fit(
        self,
        only: list[str] | None,
        *,
        expiry_date: datetime.date | None = None,
        contract_month: str | None = None,
        **terms: Any,
    ) -> MarketFile:
        """`terms` are further arguments of `fit_market`."""
        files, products = self._files, self._products
        futures, future_warnings = _listed_futures(files, products)
        quotes, contracts, are_settlements = _wanted_quotes(files, expiry_date, contract_month)
        unknown = list(dict.fromkeys(code for file in files for code in file.unknown_products))
        if not futures:
            raise InvalidInputError(_why_no_market(files, unknown, future_warnings))
        warnings = _reading_warnings(files, only) + future_warnings
        # With no options, the futures' calendars give the time.
        contracts = contracts or list(filter(None, map(products.contract, futures)))
        time, time_warnings = _settlement_time(self.trade_date, contracts, products)
        time_warnings += _early_file_warnings(files, time)
        fit = fit_market(
            valuation_time=time,
            futures=Futures(symbol=list(futures), price=list(futures.values())),
            quotes=quotes,
            are_settlements=are_settlements,
            only=only,
            products=products,
            **terms,
        )
        fit.warnings = merged(warnings + time_warnings + fit.warnings)
        # Files of futures and of options differ in their columns, so no one layout fits several.
        layouts = {file.layout for file in files}
        layout = layouts.pop() if len(layouts) == 1 else None
        return MarketFile(**vars(fit), quotes=quotes, unknown_products=unknown, layout=layout)

    def fit_for(
        self,
        symbols: Sequence[str],
        *,
        with_monthlies: bool,
        rate: float | None,
        fixings: Sequence[Fixings],
    ) -> MarketFile:
        """The market, fitted only for the options that a book of `symbols` needs.

        `with_monthlies`, the monthly options on the book's futures are fitted too.
        """
        products = self._products
        contracts = [
            products.contract(symbol, self.trade_date) for symbol in dict.fromkeys(symbols)
        ]
        held = list(dict.fromkeys(contract.product.code for contract in contracts if contract))
        options = [code for code in held if not products.terms[code].is_future]
        monthlies = products.monthlies_under(held) if with_monthlies else []
        # A weekly that is not quoted takes its monthly's smile.
        monthlies += filter(None, (products.terms[code].follows for code in options))
        # The valuation names any position whose product is not quoted.
        codes = options + monthlies
        if not options and rate is None:
            with suppress(InvalidInputError):
                return self.fit_quoted(codes, fixings=fixings)
            # The quotes imply no rate, and nothing that is held is discounted.
            rate = 0.0
        return self.fit_quoted(codes, rate=rate, fixings=fixings)


@checked
def read_market(
    data: Source | Sequence[Source],
    *,
    valuation_date: Moments | None = None,
    only: Collection[str] | None = None,
    rate: float | None = None,
    rates: Rates | None = None,
    fixings: Sequence[Fixings] = (),
    expiry_date: Moments | None = None,
    contract_month: str | None = None,
    layout: Source | None = None,
    columns: GivenPairs | None = None,
    where: GivenPairs | None = None,
    unique: str | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    strike_scale: float | None = None,
    price_scale: float | None = None,
    prices_per: PricesPer | None = None,
    call_flag: int | None = None,
    unlisted: Unlisted | None = None,
    products: Products | None = None,
    most_lines: int = MOST_LINES,
    most_bytes: int = MOST_BYTES,
    most_contracts: int | None = None,
) -> MarketFile:
    """The market in an exchange's settlement file, as of the settlement.

    `only`, `rate`, `rates`, `fixings` and `most_contracts` are as for `fit_market`. These are as
    for `read_chain`, and apply to every file: `valuation_date`, `layout`, `columns`, `where`,
    `unique`, `sheet`, `date_order`, `decimal_mark`, `strike_scale`, `price_scale`, `prices_per`,
    `call_flag`, `unlisted`, `products`, `most_lines` and `most_bytes`.

    Args:
        data: A path, an open file or its contents; or a list of them, all of one day, such as one
            of futures and one of options.
        expiry_date: Only contracts that expire on this day are fitted.
        contract_month: Only contracts of this month, such as "2030-09", are fitted.

    >>> import pricing
    >>> read = pricing.read_market(
    ...     "Date,Product,Contract month,Type,Strike,Settle\\n"
    ...     "2026-12-21,CL,2027-02,,,58.87\\n"
    ...     "2026-12-21,LO,2027-02,call,60,1.51\\n",
    ...     rate=0.04,
    ... )
    >>> read.market.valuation_time, read.products.symbol.tolist()
    ('2026-12-21T19:30:00Z', ['LO'])
    """
    settings = layout_of(
        layout,
        columns=columns,
        where=where,
        unique=unique,
        sheet=sheet,
        date_order=date_order,
        decimal_mark=decimal_mark,
        strike_scale=strike_scale,
        price_scale=price_scale,
        prices_per=prices_per,
        call_flag=call_flag,
        unlisted=unlisted,
    )
    products = products or standard_products()
    if only is None and settings.product is not None:
        only = [settings.product]
    chosen = None if only is None else option_codes(only, products)
    sources: list[Source] = list(data) if isinstance(data, list | tuple) else [data]  # type: ignore[list-item]
    day = one_date("valuation_date", valuation_date)
    limits = FileLimits(most_lines, most_bytes)
    return SettlementDay.read(sources, settings, products, day, limits).fit(
        chosen,
        expiry_date=one_date("expiry_date", expiry_date),
        contract_month=contract_month,
        rate=rate,
        rates=rates,
        fixings=fixings,
        most_contracts=most_contracts,
    )


def _why_no_market(
    files: Sequence[SettlementFile], unknown_products: list[str], disputes: list[ResultWarning]
) -> str:
    faults = merged([warning for file in files for warning in file.futures_warnings] + disputes)
    if faults:
        return f"no listed future has a settlement here. {faults[0]}"
    if any(file.chains or file.unreadable for file in files):
        return "no listed future has a settlement here; give the futures' file with the options'"
    if unknown_products:
        names = listed([shorten(code) for code in unknown_products])
        return f"no product here is listed ({names}); add them in a products file"
    return (
        "no listed future or option is named here; a settlement file needs a symbol, or a "
        "product and a contract month, on each line"
    )
