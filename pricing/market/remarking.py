"""Giving contracts the smiles that a trader marks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pricing.calibration.spline.bending import SHAPE_DEPTHS, Points, bent
from pricing.calibration.spline.curve import Curve
from pricing.contracts.contract import Contract
from pricing.contracts.lookup import distinct_contracts
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, shorten, within
from pricing.core.options import Options
from pricing.core.printing import Brief
from pricing.core.result_table import InputTable
from pricing.core.status import Status
from pricing.core.unusual import DECIMAL_VOL
from pricing.core.warnings import SUBJECTS, ResultWarning, merged
from pricing.market.futures import given_twice
from pricing.market.market import Market, Vol, written_instant
from pricing.market.marks import settlements_where
from pricing.market.plausibility import UNITS_OF_VOLS, Plausibility, usual_black_vol
from pricing.market.resolved import ResolvedMarket
from pricing.market.resolving import resolve_vols_alone
from pricing.market.skew import ATM, PLACES, POINTS
from pricing.market.smile_points import (
    QUOTED_IN,
    Sections,
    VolModel,
    butterfly,
    require_vol_model,
    risk_reversal,
)
from pricing.market.smiles import ResolvedVol
from pricing.models.black import Black
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats
from pricing.numerics.interruption import checkpoint
from pricing.numerics.normal import PEAK
from pricing.vanilla.dynamics import BLACK, NORMAL, equivalent_vols

SHAPES = "risk_reversal", "butterfly"
# Vols that agree to this share of themselves are the same, as they are when copied from a screen.
SAME_VOL = 2e-5
# A mark within this factor of the vol that a contract has is no slip of units.
ORDINARY_CHANGE = 3.0
# With no `vol_model`, a mark this many times from the normal vol and this near to the Black is one.
FAR_FROM_NORMAL_VOL = 1.9
NEAR_BLACK_VOL = 1.4
# As a share of the vol at the money.
LARGE_KINK = 0.04
KINKED = (
    "The 10-delta vols stay as they were, so these smiles now have a hump at 25 delta; mark "
    f"put_10 and call_10 too, to move the whole wing: {SUBJECTS}."
)
NO_SMILE = {
    Status.UNKNOWN_SYMBOL: "is no listed option contract, such as LOG27",
    Status.EXPIRED: "has expired, or has made all its fixings",
    Status.NO_FUTURE: "is on a future that has no price in market.futures",
    Status.NO_FIXINGS: "has made fixings that market.fixings lacks",
}


@checked
@dataclass(frozen=True, kw_only=True)
class SmileMarks(InputTable):
    """New vols for option contracts, as columns. Each is one value, or one value a contract.

    A row has either some of the five vols, or some of `atm`, `risk_reversal` and `butterfly`. What
    it leaves out, or sets to null, stays as it was. With no other of the five beside it, a change
    in `atm` is added to them all.

    >>> import pricing
    >>> pricing.SmileMarks(symbol=["LOG27", "LOH27"], atm=[21, None], risk_reversal=-1.5).atm
    [21, None]
    """

    symbol: ArrayLike
    put_10: ArrayLike | None = None
    put_25: ArrayLike | None = None
    atm: ArrayLike | None = None
    call_25: ArrayLike | None = None
    call_10: ArrayLike | None = None
    risk_reversal: ArrayLike | None = None
    butterfly: ArrayLike | None = None


@dataclass(kw_only=True)
class MarkedMarket(Brief):
    """What `mark_market` gives. Any function that takes a market takes this too.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> marked = pricing.mark_market(market, pricing.SmileMarks(symbol="LOG27", atm=21))
    >>> marked.market.vols[0].vol
    21.0
    """

    market: Market
    warnings: list[ResultWarning]


def _wanted_vols(now: Floats, vols: Floats, reversal: float, fly: float) -> Floats:
    """The five vols after a mark, from those before it. NaN is a vol that neither gives."""
    is_given = ~np.isnan(vols)
    if np.delete(is_given, ATM).any():
        wanted = np.where(is_given, vols, now)
        gaps = np.abs([risk_reversal(wanted) - reversal, butterfly(wanted) - fly])
        if np.any(~(gaps <= SAME_VOL * wanted[ATM]) & ~np.isnan([reversal, fly])):
            message = "give the vols of the wings, or risk_reversal and butterfly, but not both"
            raise InvalidInputError(message)
        return wanted
    wanted = now + (vols[ATM] - now[ATM]) if is_given[ATM] else now.copy()
    wanted[ATM] = vols[ATM] if is_given[ATM] else now[ATM]
    if math.isnan(reversal) and math.isnan(fly):
        return wanted
    if math.isnan(reversal):
        reversal = float(np.nan_to_num(risk_reversal(wanted)))
    if math.isnan(fly):
        fly = float(np.nan_to_num(butterfly(wanted)))
    wanted[ATM - 1] = wanted[ATM] + fly - reversal / 2
    wanted[ATM + 1] = wanted[ATM] + fly + reversal / 2
    return wanted


def _kink(vols: Floats) -> float:
    """How far a 25-delta vol stands above the mean of its neighbours, in vols at the money."""
    above_neighbours = vols[1:-1] - (vols[:-2] + vols[2:]) / 2
    at_25_delta = np.nan_to_num(above_neighbours[[0, -1]] / vols[ATM])
    return float(at_25_delta.max())


def _times_apart(one: float, other: float) -> float:
    return max(one / other, other / one)


class _Marking:
    """One contract's mark."""

    def __init__(
        self, contract: Contract, market: ResolvedMarket, vol_model: VolModel | None
    ) -> None:
        self.warnings: list[ResultWarning] = []
        self._contract = contract
        self._future = market.products.terms[contract.product.future]
        self._is_vol_model_stated = vol_model is not None
        self._vol_model = vol_model = vol_model or "normal"
        self._quoted_in = QUOTED_IN[vol_model]
        self._time = written_instant(market.time)
        self._judge = Plausibility(market)
        self._of = market.convention_of(contract)
        self._now = np.full(len(POINTS), np.nan)
        if market.smile_obstacle(contract) == Status.OK:
            self._section = Sections.of(contract, market)
            self._now = self._section.vols_at(PLACES, vol_model)[0]
        self._has_smile = bool(self._now[ATM] > 0)
        if not self._has_smile:
            self._now[:] = np.nan
            flat = ResolvedVol.flat(self._quoted_in, contract, self._of, market.time)
            self._section = Sections.of(contract, replace(market, vols={contract.symbol: flat}))
        self._forward, self._years = self._section.forward.item(), self._section.years.item()

    def entry(self, vols: Floats, reversal: float, fly: float, *, is_needed: bool) -> Vol | None:
        """The contract's new entry in the market's vols. Unless one `is_needed`, a mark that
        changes nothing gives None."""
        if self._quoted_in == BLACK and (self._contract.product.is_spread or self._forward <= 0):
            raise InvalidInputError("a spread, or a price of 0 or less, has no Black vol")
        wanted = _wanted_vols(self._now, vols, reversal, fly)
        if math.isnan(wanted[ATM]):
            raise InvalidInputError("the market has no vol for it, so give its atm", field="atm")
        if not is_needed and np.allclose(wanted, self._now, rtol=SAME_VOL, atol=0, equal_nan=True):
            return None
        self._require_plausible(wanted)
        if not self._is_vol_model_stated:
            self._require_no_black_vol(wanted[ATM])
        if np.isnan(vols[[0, -1]]).all() and _kink(wanted) > _kink(self._now) + LARGE_KINK:
            self.warnings.append(
                ResultWarning("kinked_smile", KINKED, "marks", [self._contract.symbol])
            )
        terms = {"symbol": self._contract.symbol, "as_of": self._time, "of": self._of}
        is_flat = np.nanmax(np.abs(wanted / wanted[ATM] - 1)) <= SAME_VOL
        if is_flat and self._section.smiles.model == self._quoted_in:
            return Vol(model=self._quoted_in, vol=float(wanted[ATM]), **terms)  # type: ignore[arg-type]
        if not self._has_smile:
            flat = replace(self._section.smiles, vol=wanted[[ATM]])
            self._section = self._section._replace(smiles=flat)
        return Vol(model=self._spline(wanted), **terms)  # type: ignore[arg-type]

    def _require_plausible(self, wanted: Floats) -> None:
        # The money is judged first, since a slip there is carried to the wings.
        for number in sorted(range(len(POINTS)), key=lambda number: number != ATM):
            point, vol, now = POINTS[number], wanted[number], self._now[number]
            if math.isnan(vol) or 1 / ORDINARY_CHANGE < vol / now < ORDINARY_CHANGE:
                continue
            if vol <= 0:
                raise InvalidInputError(f"{point} must be above 0, not {vol:.6g}", field=point)
            is_black = self._quoted_in == BLACK
            is_percentage = is_black and vol > DECIMAL_VOL.high
            normal_vol = np.array(vol * self._forward if is_black else vol)
            if is_percentage or self._judge.odd_normal_vols(self._contract.product, normal_vol):
                message = f"{point} is {vol:.6g}, which is no plausible {self._vol_model} vol of it"
                raise InvalidInputError(f"{message}. {UNITS_OF_VOLS}", field=point)

    def _require_no_black_vol(self, atm: float) -> None:
        """A Black vol may be a plausible normal one too, as gas's is, and crude's in percent."""
        if self._contract.product.is_spread or self._forward <= 0:
            return
        black_vol = usual_black_vol(self._future)
        if self._has_smile:
            black_vol = self._now[ATM] / self._forward
        normal_vol = black_vol * self._forward
        is_far = _times_apart(atm, normal_vol) > FAR_FROM_NORMAL_VOL
        is_near = any(_times_apart(atm, unit * black_vol) < NEAR_BLACK_VOL for unit in (1, 100))
        if is_far and is_near:
            raise InvalidInputError(
                f"atm is {atm:.6g}, which looks like its Black vol, as its normal vol is about "
                f"{normal_vol:.3g}; say which it is with vol_model. {UNITS_OF_VOLS}",
                field="atm",
            )

    def _points(self, wanted: Floats) -> Points:
        """In price units."""
        is_marked = ~np.isnan(wanted)
        depth = ndtri(PLACES)[is_marked]
        deviation = wanted[is_marked] * math.sqrt(self._years)
        if self._quoted_in == NORMAL:
            return Points(depth, deviation)
        log_moneyness = np.where(depth == 0, 0.0, deviation * (depth + deviation / 2))
        strike = self._forward * np.exp(log_moneyness)
        options = Options(forward=self._forward, strike=strike, expiry=1.0, is_call=True)
        deviation = equivalent_vols(BLACK, options, deviation, NORMAL)
        depth = (strike - self._forward) / deviation
        # At a high vol, Black's 25-delta put is struck above the forward.
        order = np.argsort(depth)
        return Points(depth[order], deviation[order])

    def _deviations_now(self, depths: Floats) -> Floats:
        (vols,) = self._section.vols_at(ndtr(depths), "normal")
        return np.asarray(vols * math.sqrt(self._years))

    def _curve_now(self) -> Curve:
        """Its shape is exact for a spline, Bachelier and Black, and is a start for the rest."""
        smiles = self._section.smiles
        if isinstance(smiles.model, Spline) and smiles.fitted_expiry is not None:
            return Curve(*smiles.model.curve_at(smiles.fitted_expiry.item()))
        bend = smiles.vol.item() * math.sqrt(self._years) if isinstance(smiles.model, Black) else 0
        knots = np.array([-1.0, 0.0, 1.0])
        return Curve(knots, bend * knots)

    def _spline(self, wanted: Floats) -> Spline:
        marks = self._points(wanted)
        advice = "; a vol that is not given stays as it was, so give all five to move the wings"
        if self._quoted_in == BLACK and (marks.depth < 0).sum() < (marks.depth > 0).sum() - 1:
            advice += ", or mark normal vols, as Black's 25-delta put is in the money here"
        if marks.has_arbitrage:
            vols = ", ".join(
                f"{point} {vol:.6g}" for point, vol in zip(POINTS, wanted, strict=True) if vol > 0
            )
            raise InvalidInputError(f"no smile that is free of arbitrage has {vols}{advice}")
        shape = Points(SHAPE_DEPTHS, self._deviations_now(SHAPE_DEPTHS))
        start = self._curve_now()
        start = start.scaled(PEAK * self._deviations_now(np.zeros(1)).item() / start.atm_value)
        is_kept = np.isfinite(shape.deviation) & self._has_smile
        shape = Points(shape.depth[is_kept], shape.deviation[is_kept])
        curve = bent(start, shape, marks, self._deviations_now(marks.depth))
        if curve is None:
            raise InvalidInputError(f"these vols are too near to arbitrage for a smile{advice}")
        return Spline(
            knots=curve.knots.tolist(),
            expiry=[self._years],
            atm_vol=[curve.atm_value / PEAK / math.sqrt(self._years)],
            log_slope=[curve.log_slope.tolist()],
        )


def _marked_contracts(symbols: Sequence[object], market: ResolvedMarket) -> list[Contract]:
    named, places = distinct_contracts(symbols, market.products, market.date)  # type: ignore[arg-type]
    contracts: dict[str, Contract] = {}
    for row, place in enumerate(places.tolist()):
        contract = named[place]
        obstacle = market.smile_obstacle(contract) if contract else Status.UNKNOWN_SYMBOL
        if contract is None or obstacle in NO_SMILE:
            message = f"{shorten(str(symbols[row]))!r} {NO_SMILE[obstacle]}"
            raise InvalidInputError(message, field="symbol", row=row)
        if contract.symbol in contracts:
            raise given_twice("symbol", contract.symbol, row)
        contracts[contract.symbol] = contract
    return list(contracts.values())


def _new_entries(
    marks: SmileMarks, market: ResolvedMarket, vol_model: VolModel | None
) -> tuple[dict[str, Vol | None], list[ResultWarning]]:
    given = {name: columns.as_numbers(name, getattr(marks, name)) for name in POINTS + SHAPES}
    symbols = columns.as_labels("symbol", marks.symbol)
    whole = columns.at_one_length(given | {"symbol": symbols})
    for name, column in given.items():
        columns.require(name, column, np.isinf(column), "a finite number")
    table = np.column_stack([whole[name] for name in given])
    contracts = _marked_contracts(whole["symbol"].tolist(), market)
    marked = {contract.symbol for contract in contracts}
    entries, warnings = {}, []
    for row, contract in enumerate(contracts):
        checkpoint()
        *vols, reversal, fly = table[row].tolist()
        # A weekly that is marked where it stands must not go on to follow a monthly that moves.
        monthly = market.followed_by(contract)
        is_needed = monthly is not None and monthly.symbol in marked
        try:
            marking = _Marking(contract, market, vol_model)
            entries[contract.symbol] = marking.entry(
                np.array(vols), reversal, fly, is_needed=is_needed
            )
        except InvalidInputError as error:
            message = f"{contract.symbol}: {error}"
            raise InvalidInputError(message, field=error.field, row=row) from None
        warnings += marking.warnings
    return entries, warnings


@checked
@np.errstate(all="ignore")
def mark_market(
    market: Market,
    marks: SmileMarks,
    *,
    vol_model: VolModel | None = None,
    products: Products | None = None,
) -> MarkedMarket:
    """The `market`, with each contract in `marks` at those vols, and without its settlements.

    The vols are as `market_smiles` gives them under that `vol_model`. With none they are normal
    vols, and one that looks like a Black vol is refused. A marked smile keeps the rest of its
    shape, and is free of arbitrage; marks that no such smile can have are refused. Other contracts
    stay as they were, but for weeklies that follow one. A contract that has no vol yet needs its
    `atm`. `products` comes from `load_products`.

    >>> import pricing
    >>> futures = pricing.Futures(symbol="CLG27", price=60.0)
    >>> market = pricing.Market(valuation_time="2026-12-21T15:00:00Z", futures=futures)
    >>> run = pricing.SmileMarks(symbol="LOG27", atm=0.35, risk_reversal=-0.04, butterfly=0.01)
    >>> marked = pricing.mark_market(market, run, vol_model="black")
    >>> pricing.market_smiles(marked, vol_model="black").put_25.round(4).tolist()
    [0.38]
    """
    require_vol_model(vol_model or "normal")
    resolved = resolve_vols_alone(market, products)
    with within("marks"):
        entries, warnings = _new_entries(marks, resolved, vol_model)
    vols = dict(zip(resolved.vols, market.vols, strict=True))
    vols |= {symbol: entry for symbol, entry in entries.items() if entry}
    settlements = settlements_where(
        market.settlements,
        lambda contract: contract.symbol not in entries,
        resolved.products,
        resolved.date,
    )
    marked = replace(market, vols=list(vols.values()), settlements=settlements)
    return MarkedMarket(market=marked, warnings=merged(resolved.warnings + warnings))
