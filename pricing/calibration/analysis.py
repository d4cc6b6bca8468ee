"""A chain in one call: each quote's vols and greeks, the term structure, and the surface.

A spline is fitted to every expiry. Each quote's own price then gives its implied vols, and the
spline gives its fitted vols and its greeks, and each expiry's risk reversal and butterfly.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.calibration.surface import SurfaceFit, SurfaceSlices, spline_surface
from pricing.core.arguments import checked
from pricing.core.options import Options
from pricing.core.result_table import Table, option_types
from pricing.core.status import RowResult, Status
from pricing.models.base import Model
from pricing.models.spline import Spline
from pricing.numerics.arrays import Bytes, Floats
from pricing.quotes.prepared import PreparedQuotes
from pricing.quotes.quotes import Quotes
from pricing.vanilla.conversion import convert_vol
from pricing.vanilla.dynamics import (
    BLACK,
    NORMAL,
    Dynamics,
    equivalent_vols,
    normal_vols,
    require_dynamics,
)
from pricing.vanilla.greeks import NAMES, Units, greeks, in_units, require_units
from pricing.vanilla.implied_vols import implied_vol
from pricing.vanilla.prices import with_vols
from pricing.vanilla.strikes import QUOTED_IN, Convention, strike

WING_DELTA = 0.25
GREEK_NAMES = tuple(name for name in NAMES if name != "price")


@dataclass(kw_only=True)
class TermStructure(SurfaceSlices):
    """Each expiry's 25-delta figures, in normal vol and delta, or in Black's where so named."""

    risk_reversal: Floats
    butterfly: Floats
    black_atm_vol: Floats
    black_risk_reversal: Floats
    black_butterfly: Floats


@dataclass(kw_only=True)
class ChainAnalysis(SurfaceFit):
    """What `analyze_chain` returns: a `SurfaceFit`, and arrays with one value for each quote.

    Attributes:
        slices: Those of a `SurfaceFit`, with each expiry's 25-delta `risk_reversal` and `butterfly`
            in normal vol, and `black_atm_vol`, `black_risk_reversal` and `black_butterfly`.
        tick: The step that the quotes are rounded to, or 0.
        normal_vol: The quote's implied vol, in price units per root year. `normal_vol_bid` and
            `normal_vol_ask` are those of its two sides, or None if the quotes have no such side.
        fitted_normal_vol: The normal vol of the fitted smile at the quote's strike.
        black_vol: The quote's Black vol, as a decimal. `black_vol_bid`, `black_vol_ask` and
            `fitted_black_vol` are as for normal vols.
        delta: This, `gamma`, `vega`, `theta`, `rho`, `vanna` and `volga` are in `units`, at the
            fitted prices. Vega is to the smile's at-the-money vol, or to the strike's own vol
            under other `dynamics`.
        status_number: Why a quote lacks its normal vol, or else its Black vol.
        quote_columns: Each quote's `strike`, `option_type`, `expiry` in years and `price`, with
            which `columns()` begins.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-5, 0, 5], price=[1.98, 3.99, 6.98], is_call=False, forward=0, rate=0, expiry=1
    ... )
    >>> table = pricing.analyze_chain(quotes).columns()
    >>> table["normal_vol"].round(1).tolist(), str(table["vol_status"][0])
    ([10.0, 10.0, 10.0], 'outside_model_domain')
    """

    slices: TermStructure
    tick: float
    normal_vol: Floats
    normal_vol_bid: Floats | None
    normal_vol_ask: Floats | None
    fitted_normal_vol: Floats
    black_vol: Floats
    black_vol_bid: Floats | None
    black_vol_ask: Floats | None
    fitted_black_vol: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    rho: Floats
    vanna: Floats
    volga: Floats
    status_number: Bytes
    quote_columns: Table = field(default_factory=dict, repr=False)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The results by quote. `status` says whether it was used, and `vol_status` is as above."""
        results = self.quote_columns | {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) and not name.endswith("_number")
        }
        results.update(super().columns())
        results["vol_status"] = RowResult(status_number=self.status_number).status
        return results


class _SmileSummary(NamedTuple):
    """The three figures by which a desk quotes a smile, for each expiry."""

    atm_vol: Floats
    risk_reversal: Floats
    butterfly: Floats


class _QuoteVols(NamedTuple):
    """Each quote's vols in one convention, and the `Status` of the vol of its price."""

    quoted: Floats
    bid: Floats | None
    ask: Floats | None
    fitted: Floats
    status_number: Bytes


def _smile_summary(model: Model, slices: SurfaceSlices, convention: Convention) -> _SmileSummary:
    wing_strikes = strike(
        model,
        delta=[[WING_DELTA], [-WING_DELTA]],
        convention=convention,
        forward=slices.forward,
        expiry=slices.expiry,
    ).strike
    strikes = np.vstack([slices.forward, wing_strikes])
    options = Options(strike=strikes, is_call=True, forward=slices.forward, expiry=slices.expiry)
    atm_vol, call_vol, put_vol = convert_vol(model, options, to=QUOTED_IN[convention]).vol
    return _SmileSummary(
        atm_vol=atm_vol,
        risk_reversal=call_vol - put_vol,
        butterfly=0.5 * (call_vol + put_vol) - atm_vol,
    )


def _term_structure(fit: SurfaceFit) -> TermStructure:
    normal = _smile_summary(fit.model, fit.slices, "normal")
    black = _smile_summary(fit.model, fit.slices, "black")
    return TermStructure(
        **vars(fit.slices),
        risk_reversal=normal.risk_reversal,
        butterfly=normal.butterfly,
        black_atm_vol=black.atm_vol,
        black_risk_reversal=black.risk_reversal,
        black_butterfly=black.butterfly,
    )


def _quote_vols(
    quotes: Quotes, prepared: PreparedQuotes, options: Options, smile: Model, convention: Convention
) -> _QuoteVols:
    """`options` are the quotes of the fitted expiries, with the exercise that they really have."""
    vol_model = QUOTED_IN[convention]
    rows = prepared.terms.rows

    def vols_of_side(prices: Floats | None) -> Floats | None:
        if prices is None:
            return None
        # A price of 0 is how files say that there is no such side.
        side_price = np.where(prices[rows] > 0, prices[rows], np.nan)
        return prepared.by_quote(implied_vol(vol_model, options, price=side_price).vol)

    implied = implied_vol(vol_model, options, price=quotes.price[rows])
    fitted = convert_vol(smile, prepared.options(), to=vol_model)
    # A quote that is in no fitted expiry has expired, or lacks a forward or a term.
    status = np.where(quotes.expiry <= 0, Status.EXPIRED, Status.MISSING_VALUE).astype(np.uint8)
    status[rows] = implied.status_number
    return _QuoteVols(
        quoted=prepared.by_quote(implied.vol),
        bid=vols_of_side(quotes.bid),
        ask=vols_of_side(quotes.ask),
        fitted=prepared.by_quote(fitted.vol),
        status_number=status,
    )


def _raw_greeks(model: Model, options: Options, vol: Floats) -> dict[str, Floats]:
    risks = greeks(model, options, vol=vol)
    return {name: getattr(risks, name) for name in GREEK_NAMES}


def _fitted_greeks(smile: Model, options: Options, dynamics: Dynamics) -> dict[str, Floats]:
    """Raw greeks by name, at the smile's prices, under the model that `dynamics` names."""
    options, (vol,) = with_vols(smile, options, None)
    if dynamics == "model":
        return _raw_greeks(smile, options, vol)
    normal = _raw_greeks(NORMAL, options, normal_vols(smile, options, vol))
    if dynamics == "normal":
        return normal
    black_vol = equivalent_vols(smile, options, vol, BLACK)
    black = _raw_greeks(BLACK, options, black_vol)
    has_black_vol = np.isfinite(black_vol)
    return {name: np.where(has_black_vol, black[name], normal[name]) for name in GREEK_NAMES}


@checked
@np.errstate(all="ignore")
def analyze_chain(
    quotes: Quotes,
    *,
    floor: float | None = None,
    one_underlying: bool = False,
    moneyness_limit: float | None = None,
    dynamics: Dynamics = "model",
    units: Units = "desk",
) -> ChainAnalysis:
    """Fit a spline to quotes of any expiries, and give what a desk's chain screen shows.

    Args:
        quotes: The chain.
        floor: The price below which the fit puts no mass.
        one_underlying: Whether all expiries are on one underlying, so that the fit must hold no
            calendar arbitrage.
        moneyness_limit: Only strikes within this many price units of the forward are fitted.
        dynamics: Whose greeks to give. "model" is the smile's. "normal" is Bachelier's and "black"
            is Black's, at the vol that gives each strike its fitted price. A strike that has no
            Black vol takes Bachelier's.
        units: Of the greeks: "desk" or "raw", as for `pricing.greeks`.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=[-5, 0, 5], price=[1.98, 3.99, 6.98], is_call=False, forward=0, rate=0, expiry=1
    ... )
    >>> pricing.analyze_chain(quotes).delta.round(1).tolist()
    [-0.3, -0.5, -0.7]
    """
    require_dynamics(dynamics)
    require_units(units)
    prepared = PreparedQuotes(quotes, moneyness_limit, Spline)
    fit = spline_surface(prepared, floor, one_underlying)
    options = prepared.options("american" if quotes.is_american else "european")
    normal = _quote_vols(quotes, prepared, options, fit.model, "normal")
    black = _quote_vols(quotes, prepared, options, fit.model, "black")
    has_normal_vol = normal.status_number == Status.OK
    risks = in_units(_fitted_greeks(fit.model, options, dynamics), units)
    greek_columns: dict[str, Any] = {name: prepared.by_quote(risks[name]) for name in GREEK_NAMES}
    surface_fields: dict[str, Any] = vars(fit) | {"slices": _term_structure(fit)}
    return ChainAnalysis(
        **surface_fields,
        **greek_columns,
        quote_columns={
            "strike": quotes.strike,
            "option_type": option_types(quotes.is_call),
            "expiry": quotes.expiry,
            "price": quotes.price,
        },
        tick=quotes.tick,
        normal_vol=normal.quoted,
        normal_vol_bid=normal.bid,
        normal_vol_ask=normal.ask,
        fitted_normal_vol=normal.fitted,
        black_vol=black.quoted,
        black_vol_bid=black.bid,
        black_vol_ask=black.ask,
        fitted_black_vol=black.fitted,
        status_number=np.where(has_normal_vol, black.status_number, normal.status_number),
    )
