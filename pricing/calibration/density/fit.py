"""An arbitrage-free density, and the prices that follow from it: Guterding (2023).

The density is fitted at falling values of the regularisation, lambda, until the error stops
improving. The result is the smoothest of those fits whose error is close to the least.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.calibration.arbitrage import find_arbitrage
from pricing.calibration.density.grid import (
    grid_ends,
    make_grid,
    trapezoid_weights,
    undiscounted_puts,
)
from pricing.calibration.density.problem import (
    HEAVIEST_WEIGHT,
    DensityProblem,
    Trial,
    expected_payoffs,
)
from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.result_table import ResultTable, Table
from pricing.core.warnings import ResultWarning
from pricing.models.bachelier import Bachelier
from pricing.models.black import Black
from pricing.numerics.arrays import Floats, Indices
from pricing.numerics.blas import one_blas_thread
from pricing.quotes.checks import LARGEST_NUMBER
from pricing.quotes.fit_results import PricedFit
from pricing.quotes.prepared import one_expiry
from pricing.quotes.quotes import Quotes
from pricing.quotes.slices import Slice
from pricing.vanilla.implied_vols import VolResult, implied_vol

LEAST_QUOTES = 4
GRID_POINTS = 1000
LEAST_GRID_POINTS = 20
SINGULAR_VALUES = 150
LEAST_SINGULAR_VALUES = 4
SCANNED_REGULARIZATIONS = tuple(10.0**power for power in range(-5, -13, -1))
# An error is "close to the least" within this factor, plus this share of a standard deviation.
ELBOW_FACTOR = 2.0
ELBOW_FLOOR = 3e-6
# The scan ends once two further values of lambda leave the error this close to what it was.
PLATEAU_FACTOR = 1.05
PLATEAU_FLOOR = ELBOW_FLOOR / 10
# Rounding to a tick leaves an error of 0.29 ticks; this allows for its scatter.
ROUNDING_ERROR_IN_TICKS = 0.35
# More probability than this below zero is warned of, unless the quotes call for it.
NOTABLE_MASS = 0.001


@dataclass(kw_only=True)
class RegularizationScan(ResultTable):
    """One row for each value of the regularisation that gave a density, largest first."""

    regularization: Floats
    rmse: Floats
    """Weighted, in price units."""
    active: Indices
    """How many singular vectors the density uses."""


@dataclass(kw_only=True)
class DensitySmile(ResultTable):
    """A density's discounted prices at some strikes, and the implied vols of those prices."""

    strike: Floats
    call: Floats
    put: Floats
    normal_vol: VolResult
    black_vol: VolResult

    def columns(self) -> Table:
        return super().columns() | {
            "normal_vol": self.normal_vol.vol,
            "black_vol": self.black_vol.vol,
        }


@dataclass(kw_only=True)
class DensityFit(PricedFit):
    """What `calibrate_density` returns. Its `smile` gives prices and vols at any strikes.

    Attributes:
        expiry: The time to expiry, in years.
        forward: The forward, as given or from put-call parity, in price units.
        discount_factor: The discount factor, as given or from put-call parity.
        grid: The rising prices at which the density is given.
        density: Probability per price unit. Its integrals are by the trapezoid rule.
        mean: The density's mean, in price units.
        mass_below_zero: The probability of a negative price.
        singular_values: How many singular vectors the fit could use.
        regularization: The lambda that was chosen.
        scan: The `rmse` and the number of `active` vectors at each `regularization` tried.
        arbitrage: The rows of the quotes that form a mispriced "vertical_spread" or "butterfly".
        quoted_strikes: The distinct strikes of the quotes.
        fitted_price: The density's discounted price for each quote.
        rmse: The root mean square error over the quotes used, in price units.
        warnings: What a desk should know before it uses the fit.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=range(-30, 31, 5), vol=20, vol_model=pricing.Bachelier(), forward=0, expiry=0.25
    ... )
    >>> fit = pricing.calibrate_density(quotes)
    >>> fit.smile([0, 2.5]).call.round(2).tolist()
    [3.99, 2.86]
    """

    expiry: float
    forward: float
    discount_factor: float
    grid: Floats
    density: Floats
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
        if strike is None:
            strike = self.quoted_strikes
        else:
            strike = columns.as_series("output_strike", strike)
        is_too_large = np.abs(strike) > LARGEST_NUMBER
        columns.require("output_strike", strike, is_too_large, "within 1e100 of 0")

        mass = self.density * trapezoid_weights(self.grid)
        call = self.discount_factor * expected_payoffs(self.grid, mass, strike, np.array(True))
        put = self.discount_factor * expected_payoffs(self.grid, mass, strike, np.array(False))
        out_of_the_money = Options(
            forward=self.forward,
            expiry=self.expiry,
            discount_factor=self.discount_factor,
            strike=strike,
            is_call=strike >= self.forward,
        )
        price = np.where(out_of_the_money.is_call, call, put)
        return DensitySmile(
            strike=strike,
            call=call,
            put=put,
            normal_vol=implied_vol(Bachelier(), out_of_the_money, price=price),
            black_vol=implied_vol(Black(), out_of_the_money, price=price),
        )


def _has_reached_plateau(trials: list[Trial]) -> bool:
    if len(trials) < 3:
        return False
    return trials[-3].error < PLATEAU_FACTOR * trials[-1].error + PLATEAU_FLOOR


def _scan(problem: DensityProblem, given_regularization: float | None) -> list[Trial]:
    """The fit at the given lambda; or with none, at falling values until they gain nothing."""
    values = SCANNED_REGULARIZATIONS if given_regularization is None else [given_regularization]
    trials = []
    for regularization in values:
        trial = problem.solve(regularization)
        if trial is not None:
            trials.append(trial)
        if _has_reached_plateau(trials):
            break
    if not trials:
        raise InvalidInputError(
            "no density fits on this grid; widen it, raise singular_values, or leave both out"
        )
    return trials


def _elbow(trials: list[Trial], quoted: Slice, tick: float) -> Trial:
    """Section III A: the largest lambda whose error is still close to the least.

    To fit more closely than the quotes are rounded would only turn ticks into spikes (III D).
    """
    least_error = min(trial.error for trial in trials)
    rounding_error = ROUNDING_ERROR_IN_TICKS * tick / (quoted.discount_factor * quoted.deviation)
    allowed_error = max(ELBOW_FACTOR * least_error + ELBOW_FLOOR, rounding_error)
    return next(trial for trial in trials if trial.error <= allowed_error)


def _quotes_need_negative_prices(quoted: Slice) -> bool:
    """Whether some put costs more than it could if the put struck at zero were worthless."""
    put = undiscounted_puts(quoted)
    is_positive = quoted.strike > 0
    if quoted.forward <= 0 or not is_positive.any():
        return True
    if np.any((put > quoted.noise)[~is_positive]):
        return True
    # With no mass below zero, put / strike rises with the strike, up to 1.
    strike = quoted.strike[is_positive]
    least_ratio = (put - quoted.noise)[is_positive] / strike
    most_ratio = np.minimum((put + quoted.noise)[is_positive] / strike, 1.0)
    return bool(np.any(np.maximum.accumulate(least_ratio) > most_ratio + 1e-12))


def _warnings(
    quoted: Slice, problem: DensityProblem, mass_below_zero: float
) -> list[ResultWarning]:
    warnings = []
    if mass_below_zero > NOTABLE_MASS and not _quotes_need_negative_prices(quoted):
        text = (
            f"The density puts {mass_below_zero:.1%} of its mass below zero, though no quote calls "
            "for any there. If the price cannot be negative, set grid_min to 0."
        )
        warnings.append(ResultWarning("mass_below_zero", text, "grid_min"))
    if problem.capped_weights:
        text = (
            f"{problem.capped_weights} weights are over {HEAVIEST_WEIGHT:.0e} times those near the "
            "money, and count as that: the density cannot resolve prices so finely."
        )
        warnings.append(ResultWarning("capped_weights", text, "weight"))
    return warnings


def _scan_summary(trials: list[Trial], quoted: Slice) -> RegularizationScan:
    errors = np.array([trial.error for trial in trials])
    return RegularizationScan(
        regularization=np.array([trial.regularization for trial in trials]),
        rmse=quoted.discount_factor * quoted.deviation * errors,
        active=np.array([trial.active for trial in trials]),
    )


def _require_at_least(name: str, value: int, least: int) -> None:
    columns.require_parameter(name, value, value >= least, f"{least} or more")


@checked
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
    """The density of the price at one expiry. It is never negative, and its total mass is 1.

    Args:
        quotes: The quotes of one expiry, at four or more strikes.
        grid_min: The lowest price that the density may reach. By default the quotes decide.
        grid_max: The highest price, likewise.
        grid_points: How many prices the density is given at.
        singular_values: The most singular vectors that it may be built from.
        regularization: Guterding's lambda, from 0 to 1 and free of units. A larger one gives a
            smoother density. By default the quotes decide.
        match_forward: Whether its mean must be the forward, so that calls and puts agree on
            implied vol.
        moneyness_limit: Only strikes within this many price units of the forward are fitted.

    >>> import pricing
    >>> quotes = pricing.Quotes(
    ...     strike=range(-20, 41, 5), vol=20, vol_model=pricing.Bachelier(), forward=10, expiry=0.25
    ... )
    >>> round(pricing.calibrate_density(quotes).mass_below_zero, 2)
    0.16
    """
    _require_at_least("grid_points", grid_points, LEAST_GRID_POINTS)
    _require_at_least("singular_values", singular_values, LEAST_SINGULAR_VALUES)
    if regularization is not None:
        is_in_range = 0 <= regularization <= 1
        columns.require_parameter("regularization", regularization, is_in_range, "from 0 to 1")

    prepared = one_expiry(quotes, moneyness_limit, LEAST_QUOTES)
    (quoted,) = prepared.slices
    low, high = grid_ends(quoted, grid_min, grid_max)
    grid = make_grid(quoted, low, high, grid_points)
    if not np.all(np.diff(grid) > 0):
        raise InvalidInputError("grid_points are too many to tell apart", field="grid_points")

    with one_blas_thread():
        problem = DensityProblem(quoted, grid, singular_values, match_forward)
        trials = _scan(problem, regularization)
    typical_tick = 2 * float(np.median(quotes.rounding[quoted.rows]))
    chosen = _elbow(trials, quoted, typical_tick)

    options = prepared.options()
    payoffs = expected_payoffs(grid, chosen.mass, options.strike, options.is_call)
    quality = prepared.judged(quoted.discount_factor * payoffs)
    mass_below_zero = float(chosen.mass[grid < 0].sum())
    warnings = _warnings(quoted, problem, mass_below_zero)
    return DensityFit(
        expiry=quoted.expiry,
        forward=quoted.forward,
        discount_factor=quoted.discount_factor,
        grid=grid,
        density=chosen.mass / trapezoid_weights(grid),
        mean=float(grid @ chosen.mass),
        mass_below_zero=mass_below_zero,
        singular_values=problem.singular_values,
        regularization=chosen.regularization,
        scan=_scan_summary(trials, quoted),
        arbitrage=find_arbitrage(quoted),
        quoted_strikes=np.unique(options.strike[~np.isnan(options.strike)]),
        **quality.fields(prepared, warnings),
    )
