"""Each contract's smile in a trader's terms: its vols at five deltas."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pricing.contracts.contract import Contract, times_of
from pricing.contracts.lookup import Labels, distinct_contracts
from pricing.contracts.product import Product
from pricing.contracts.products import Products
from pricing.contracts.symbols import symbol_of
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.options import Options
from pricing.core.status import RowResult, Status
from pricing.core.warnings import ResultWarning, merged
from pricing.market.market import Market
from pricing.market.resolved import ResolvedMarket, own_expiry
from pricing.market.resolving import resolve_vols_alone
from pricing.market.skew import ATM, PLACES, POINTS
from pricing.market.smiles import ResolvedVol, Smiles
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Floats, Table
from pricing.numerics.interruption import checkpoint
from pricing.vanilla.dynamics import BLACK, NORMAL
from pricing.vanilla.strikes import strike as strike_of_delta

VolModel = Literal["normal", "black"]
QUOTED_IN: dict[VolModel, Bachelier | Black] = {"normal": NORMAL, "black": BLACK}
NOT_LIVE = Status.EXPIRED, Status.NO_FUTURE


def require_vol_model(vol_model: VolModel) -> None:
    columns.require_choice("vol_model", vol_model, get_args(VolModel))


class Sections(NamedTuple):
    """Some contracts' smiles under one model, each with the forward and the years that it is at."""

    smiles: Smiles
    forward: Floats
    years: Floats

    @classmethod
    def of(cls, contract: Contract, market: ResolvedMarket) -> "Sections":
        """Of one that has a vol. Where an average's vol is that of its futures, this is their
        smile at the mean time of the fixings to come."""
        expiry_time = own_expiry(contract)
        smiles = market.smiles(contract, expiry_time)
        assert smiles is not None
        if not contract.fixings or smiles.of == "average":
            return cls(
                smiles, np.array([market.forward(contract)]), market.years_until(expiry_time)
            )
        ahead = contract.fixings_after(market.time)
        forward = np.mean([market.price(fixing.future) for fixing in ahead], keepdims=True)
        return cls(smiles, forward, market.years_until(times_of(ahead)).mean(keepdims=True))

    @classmethod
    def joined(cls, parts: Sequence["Sections"]) -> "Sections":
        smiles, forwards, years = zip(*parts, strict=True)
        return cls(Smiles.joined(smiles), np.concatenate(forwards), np.concatenate(years))

    def vols_at(self, places: ArrayLike, vol_model: VolModel) -> Table:
        """Contracts by places: the vol where a put's delta has each size; NaN if there is none.

        Half stands for the forward, under Black too.
        """
        rows, place = np.meshgrid(np.arange(len(self.years)), places, indexing="ij")
        smiles = self.smiles.take(rows.ravel())
        forward, years = self.forward[rows.ravel()], self.years[rows.ravel()]
        at_the_money = Options(forward=forward, strike=forward, expiry=years, is_call=True)
        model, options, vol = smiles.on(at_the_money).model_terms
        delta = np.where(place < 0.5, -place, 1 - place).ravel()
        strike = strike_of_delta(
            model,
            delta=delta,
            vol=vol,
            forward=forward,
            expiry=options.expiry,
            convention=vol_model,
        ).strike
        strike = np.where(place.ravel() == 0.5, forward, strike)
        options = Options(forward=forward, strike=strike, expiry=years, is_call=True)
        return smiles.on(options).equivalent_vols(QUOTED_IN[vol_model]).reshape(place.shape)


def sections_by_model(
    contracts: Sequence[Contract], market: ResolvedMarket
) -> Iterator[tuple[list[int], Sections]]:
    """With the contracts' places. Those that have no smile are left out."""
    by_model: dict[int, dict[int, Sections]] = defaultdict(dict)
    for place, contract in enumerate(contracts):
        checkpoint()
        if market.smile_obstacle(contract) == Status.OK:
            own = Sections.of(contract, market)
            by_model[id(own.smiles.model)][place] = own
    for alike in by_model.values():
        checkpoint()
        yield list(alike), Sections.joined(list(alike.values()))


def five_vols(
    contracts: Sequence[Contract], market: ResolvedMarket, vol_model: VolModel = "normal"
) -> Table:
    """Contracts by points; NaN where the market gives none."""
    vols = np.full((len(contracts), len(POINTS)), np.nan)
    for places, sections in sections_by_model(contracts, market):
        vols[places] = sections.vols_at(PLACES, vol_model)
    if vol_model == "black":
        # A spread changes sign, so a lognormal vol of it means nothing.
        vols[[contract.product.is_spread for contract in contracts]] = np.nan
    return vols


def risk_reversal(vols: Table) -> Floats:
    return vols[..., ATM + 1] - vols[..., ATM - 1]


def butterfly(vols: Table) -> Floats:
    return (vols[..., ATM + 1] + vols[..., ATM - 1]) / 2 - vols[..., ATM]


def live_contracts(product: Product, market: ResolvedMarket) -> Iterator[Contract]:
    """Those that have not expired, and whose futures have prices."""
    curve = market.curve(product.future)
    last_month = curve[-1].month_number if curve else 0
    for month in range(market.products.front_month(product, market.date), last_month + 1):
        checkpoint()
        contract = market.products.contract(symbol_of(product.code, month))
        if contract is not None and market.obstacle(contract, needs_vol=False) not in NOT_LIVE:
            yield contract


def _has_own_smile(contract: Contract, entry: ResolvedVol, market: ResolvedMarket) -> bool:
    """Under a spline, one that was fitted. A model with one shape gives every contract its own."""
    if market.smile_obstacle(contract) == Status.EXPIRED:
        return False
    place = entry.place(contract, own_expiry(contract), market.time)
    return place is None or not (place.is_between | place.is_beyond).any()


def contracts_with_smiles(market: ResolvedMarket) -> list[Contract]:
    """The live ones that have an entry or a smile of their own, by product and month."""
    by_product: dict[str, dict[int, Contract]] = defaultdict(dict)
    for name, entry in market.vols.items():
        if name == entry.product:
            live = live_contracts(market.products.terms[name], market)
            own = [contract for contract in live if _has_own_smile(contract, entry, market)]
        else:
            named = filter(None, [market.products.contract(name)])
            own = [each for each in named if market.smile_obstacle(each) != Status.EXPIRED]
        by_product[entry.product] |= {contract.month_number: contract for contract in own}
    return [by_month[month] for by_month in by_product.values() for month in sorted(by_month)]


@dataclass(kw_only=True)
class MarketSmiles(RowResult):
    """What `market_smiles` gives: one row for each option contract, with NaN where it has no vol.

    `forward` is the price of its future, spread or average, and `expiry` is in years. The five vols
    are those of the 10-delta and 25-delta puts, the forward, and the 25-delta and 10-delta calls.
    `risk_reversal` is `call_25` less `put_25`, and `butterfly` is their mean less `atm`.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LO", model=pricing.Bachelier(), vol=20)],
    ... )
    >>> smiles = pricing.market_smiles(market)
    >>> smiles.symbol.tolist(), smiles.atm.tolist(), smiles.risk_reversal.tolist()
    (['LOG27'], [20.0], [0.0])
    """

    symbol: Labels
    forward: Floats
    expiry: Floats
    put_10: Floats
    put_25: Floats
    atm: Floats
    call_25: Floats
    call_10: Floats
    risk_reversal: Floats
    butterfly: Floats


def smile_warnings(contracts: Sequence[Contract], market: ResolvedMarket) -> list[ResultWarning]:
    """What the market had to assume, to give these contracts their smiles."""
    warnings = list(market.warnings)
    for contract in contracts:
        entry = market.vol_of(contract)
        if entry and market.smile_obstacle(contract) == Status.OK:
            warnings += market.smile_warnings(contract, own_expiry(contract))
            warnings += market.stale_vols(contract.symbol, entry)
    return merged(warnings)


@checked
@np.errstate(all="ignore")
def market_smiles(
    market: Market,
    symbol: ArrayLike | None = None,
    *,
    vol_model: VolModel = "normal",
    products: Products | None = None,
) -> MarketSmiles:
    """The five vols of each option contract in `symbol`, on a `market`.

    By default, the contracts are all that the market has a smile or an entry for. A `vol_model` of
    "normal" gives vols in price units, at normal deltas; "black" gives decimals, at Black's deltas.
    An American option's vols are those of the European. `products` comes from `load_products`.

    >>> import pricing
    >>> market = pricing.Market(
    ...     valuation_time="2026-12-21T15:00:00Z",
    ...     futures=pricing.Futures(symbol="CLG27", price=60.0),
    ...     vols=[pricing.Vol(symbol="LO", model=pricing.Black(), vol=0.35)],
    ... )
    >>> smiles = pricing.market_smiles(market, "LOG27")
    >>> smiles.atm.round(2).tolist(), smiles.risk_reversal.round(2).tolist()
    ([20.99], [1.28])
    """
    require_vol_model(vol_model)
    resolved = resolve_vols_alone(market, products)
    if symbol is None:
        symbol = [contract.symbol for contract in contracts_with_smiles(resolved)]
    given = columns.as_labels("symbol", symbol)
    named, places = distinct_contracts(given, resolved.products, resolved.date)
    known = [place for place, contract in enumerate(named) if contract]
    contracts = list(filter(None, named))

    vols = np.full((len(named), len(POINTS)), np.nan)
    forward, expiry = np.full((2, len(named)), np.nan)
    status = np.full(len(named), Status.UNKNOWN_SYMBOL, np.uint8)
    vols[known] = five_vols(contracts, resolved, vol_model)
    status[known] = [resolved.smile_obstacle(contract) for contract in contracts]
    status[(status == Status.OK) & np.isnan(vols).any(axis=1)] = Status.OUTSIDE_MODEL_DOMAIN
    for place, contract in zip(known, contracts, strict=True):
        if status[place] != Status.EXPIRED:
            forward[place] = resolved.forward(contract)
            expiry[place] = resolved.years_until(own_expiry(contract)).item()

    spellings = np.array([contract and contract.symbol for contract in named], object)[places]
    vols = vols[places]
    return MarketSmiles(
        symbol=np.where(status[places] == Status.UNKNOWN_SYMBOL, given, spellings),
        forward=forward[places],
        expiry=expiry[places],
        **dict(zip(POINTS, np.ascontiguousarray(vols.T), strict=True)),
        risk_reversal=risk_reversal(vols),
        butterfly=butterfly(vols),
        status_number=status[places],
        warnings=smile_warnings(contracts, resolved),
    )
