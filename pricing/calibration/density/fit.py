"""An arbitrage-free density, and the prices that follow from it: Guterding (2023)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.calibration.arbitrage import find_arbitrage
from pricing.calibration.density.grid import grid_ends, make_grid, trapezoid_weights
from pricing.calibration.density.problem import HEAVIEST, DensityProblem, Trial, payoff_sums
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Floats, Indices
from pricing.quotes.prepared import one_expiry
from pricing.quotes.quotes import LARGEST_NUMBER, PricedFit, Quotes
from pricing.quotes.slices import Slice
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.vanilla.implied_vols import VolResult, implied_vol

LEAST_QUOTES = 4
GRID_POINTS = 1000
LEAST_GRID_POINTS = 20
SINGULAR_VALUES = 150
LEAST_SINGULAR_VALUES = 4
SCAN = tuple(10.0**power for power in range(-5, -13, -1))
# An error is "close to the least" within this factor, or this share of a standard deviation.
ELBOW_FACTOR = 2.0
ELBOW_FLOOR = 3e-6
# Rounding to a tick leaves an error of 0.29 ticks; this allows for its scatter.
ROUNDING_ERROR = 0.35
NOTABLE_MASS = 0.001


@dataclass(kw_only=True)
class RegularizationScan:
    regularization: Floats
    rmse: Floats
    """Weighted, in price units."""
    active: Indices
    """How many singular vectors the density uses."""


@dataclass(kw_only=True)
class DensitySmile:
    strike: Floats
    call: Floats
    put: Floats
    normal_vol: VolResult
    black_vol: VolResult


@dataclass(kw_only=True)
class DensityFit(PricedFit):
    expiry: float
    forward: float
    discount_factor: float
    grid: Floats
    density: Floats
    """Per price unit. Its integrals are by the trapezoid rule."""
    mean: float
    mass_below_zero: float
    singular_values: int
    regularization: float
    scan: RegularizationScan
    arbitrage: dict[str, Indices]
    quoted_strikes: Floats

    @np.errstate(all="ignore")
    def smile(self, strike: ArrayLike | None = None) -> DensitySmile:
        """Prices and vols from the density at any strikes; by default, the quoted ones."""
        strike = (
            self.quoted_strikes if strike is None else columns.as_series("output_strike", strike)
        )
        columns.require(
            "output_strike", strike, np.abs(strike) > LARGEST_NUMBER, "within 1e100 of 0"
        )
        mass = self.density * trapezoid_weights(self.grid)
        call, put = (
            self.discount_factor * payoff_sums(self.grid, mass, strike, np.array(side))
            for side in (True, False)
        )
        options = Options(
            forward=self.forward,
            expiry=self.expiry,
            discount_factor=self.discount_factor,
            strike=strike,
            is_call=strike >= self.forward,
        )
        outside = np.where(options.is_call, call, put)
        return DensitySmile(
            strike=strike,
            call=call,
            put=put,
            normal_vol=implied_vol(Bachelier(), options, price=outside),
            black_vol=implied_vol(Black(), options, price=outside),
        )


def _scan(problem: DensityProblem, regularization: float | None) -> list[Trial]:
    trials = []
    for each in SCAN if regularization is None else [regularization]:
        if trial := problem.solve(each):
            trials.append(trial)
        # On the plateau, a smaller lambda buys nothing.
        if len(trials) > 2 and trials[-3].error < 1.05 * trials[-1].error + ELBOW_FLOOR / 10:
            break
    if not trials:
        raise InvalidInputError(
            "no density fits on this grid; widen it, raise singular_values, or leave both out"
        )
    return trials


def _elbow(trials: list[Trial], rounding: float) -> Trial:
    """Section III A: the largest lambda whose error is still close to the least.

    To fit more closely than the quotes' `rounding` would only turn ticks into spikes (III D).
    """
    allowed = max(ELBOW_FACTOR * min(trial.error for trial in trials) + ELBOW_FLOOR, rounding)
    return next(trial for trial in trials if trial.error <= allowed)


def _quotes_need_negative_prices(part: Slice) -> bool:
    """Whether some put costs more than it could if the put struck at zero were worthless."""
    put = part.time_value + np.maximum(part.strike - part.forward, 0.0)
    above = part.strike > 0
    if part.forward <= 0 or np.any((put > part.noise)[~above]) or not above.any():
        return True
    # With no mass below zero, put / strike rises with the strike, up to 1.
    least, most = ((put + side * part.noise)[above] / part.strike[above] for side in (-1, 1))
    return bool(np.any(np.maximum.accumulate(least) > np.minimum(most, 1.0) + 1e-12))


def _warnings(part: Slice, problem: DensityProblem, below_zero: float) -> list[str]:
    found = []
    if below_zero > NOTABLE_MASS and not _quotes_need_negative_prices(part):
        found.append(
            f"The density puts {below_zero:.1%} of its mass below zero, though no quote calls for "
            "any there. If the price cannot be negative, set grid_min to 0."
        )
    if problem.capped:
        found.append(
            f"{problem.capped} weights are over {HEAVIEST:.0e} times those near the money, and "
            "count as that: the density cannot resolve prices so finely."
        )
    return found


def _scan_summary(trials: list[Trial], part: Slice) -> RegularizationScan:
    return RegularizationScan(
        regularization=np.array([trial.regularization for trial in trials]),
        rmse=part.discount_factor * part.deviation * np.array([trial.error for trial in trials]),
        active=np.array([trial.active for trial in trials]),
    )


@np.errstate(all="ignore")
def calibrate_density(
    quotes: Quotes,
    *,
    grid_min: float | None = None,
    grid_max: float | None = None,
    grid_points: int = GRID_POINTS,
    singular_values: int = SINGULAR_VALUES,
    regularization: float | None = None,
    match_forward: bool = True,
    moneyness_limit: float | None = None,
) -> DensityFit:
    """The density of the forward at one expiry: non-negative, of total mass 1, and free of units.

    The grid and the regularisation are chosen from the quotes unless they are given.
    `match_forward` makes its mean the forward, so that calls and puts agree on implied vol.
    """
    for name, value, least in (
        ("grid_points", grid_points, LEAST_GRID_POINTS),
        ("singular_values", singular_values, LEAST_SINGULAR_VALUES),
    ):
        columns.require_parameter(name, value, value >= least, f"{least} or more")
    if regularization is not None:
        columns.require_parameter(
            "regularization", regularization, 0 <= regularization <= 1, "from 0 to 1"
        )
    market = one_expiry(quotes, moneyness_limit, LEAST_QUOTES)
    (part,) = market.slices
    grid = make_grid(part, *grid_ends(part, grid_min, grid_max), grid_points)
    if not np.all(np.diff(grid) > 0):
        raise InvalidInputError("grid_points are too many to tell apart", field="grid_points")
    problem = DensityProblem(part, grid, singular_values, match_forward)
    trials = _scan(problem, regularization)
    rounding = ROUNDING_ERROR * 2 * float(np.median(quotes.rounding[part.rows]))
    chosen = _elbow(trials, rounding / (part.discount_factor * part.deviation))
    options = market.options()
    fitted = part.discount_factor * payoff_sums(grid, chosen.mass, options.strike, options.is_call)
    below_zero = float(chosen.mass[grid < 0].sum())
    return DensityFit(
        expiry=part.expiry,
        forward=part.forward,
        discount_factor=part.discount_factor,
        grid=grid,
        density=chosen.mass / trapezoid_weights(grid),
        mean=float(grid @ chosen.mass),
        mass_below_zero=below_zero,
        singular_values=problem.singular_values,
        regularization=chosen.regularization,
        scan=_scan_summary(trials, part),
        arbitrage=find_arbitrage(part),
        quoted_strikes=np.unique(options.strike[~np.isnan(options.strike)]),
        **market.judged(fitted).fields(market, _warnings(part, problem, below_zero)),
    )
