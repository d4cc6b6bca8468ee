"""One model's vol as another's: the vol at which both give the same price.

The exact method takes the time value under one model and inverts it under the other. The
approximate method uses the closed formulas of Choi et al. (2022). It still does the exact work,
which settles whether a vol exists and measures how far out the formula is.
"""

from typing import Literal, NamedTuple

import numpy as np

from pricing.core.arguments import checked
from pricing.core.blocks import in_blocks
from pricing.core.columns import spread
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.status import Status, first_that_applies
from pricing.core.warnings import ResultWarning
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.displaced import Displaced, plain_equivalent
from pricing.models.sabr import Sabr
from pricing.numerics.arrays import Bytes, Column, Flags, Floats
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.european.vols import vols_of_time_values
from pricing.vanilla.implied_vols import VolResult
from pricing.vanilla.prices import Vols, check_input, with_vols

Method = Literal["exact", "approximate"]
# A time value below this has too few digits left to carry a vol.
SMALLEST_TIME_VALUE = 1e-305
# An approximation that is out by more than this share of the vol gets a warning.
LARGEST_ERROR = 0.01


class _Conversion(NamedTuple):
    """What every block of rows shares: the two models, and the method."""

    source: Model
    target: Model
    method: Method

    @property
    def uses_formula(self) -> bool:
        """Whether a formula gives the vol: by request, or because it is exact for these models."""
        if self.method == "approximate":
            return True
        if isinstance(self.source, Sabr):
            return self.target == self.source.quoted_in
        return self.target == self.source


def _mean_and_log_moneyness(model: Black, options: Options) -> tuple[Floats, Floats]:
    """sqrt(F K) and ln(K / F), after the shift."""
    forward = options.forward + model.shift
    strike = options.strike + model.shift
    return np.sqrt(forward) * np.sqrt(strike), np.log(strike / forward)


def _skew_factor(log_moneyness: Floats) -> tuple[Floats, Floats]:
    """The paper's 1 + L^2 / 24, and its ratio to sinh(L / 2) / (L / 2), which it stands for."""
    skew = 1 + log_moneyness * log_moneyness / 24
    return skew, skew * 0.5 * log_moneyness / np.sinh(0.5 * log_moneyness)


def _as_plain(model: Model, options: Options, vol: Floats) -> tuple[Bachelier | Black, Floats]:
    """The Bachelier or Black vols that a model stands for, with no approximation."""
    if isinstance(model, Sabr):
        return model.quoted_in, model.smile(options.forward, options.strike, options.expiry, vol)
    plain, vol_factor = plain_equivalent(model)
    return plain, vol * vol_factor


def _between_plain_models(
    source: Bachelier | Black, target: Bachelier | Black, options: Options, vol: Floats
) -> tuple[Floats, Floats]:
    """Choi et al. (2022), eq. 17 to 20; and their relative error far from the money.

    A Black vol first becomes a normal vol, and that becomes the target's Black vol if it has one.
    """
    if source.floor == target.floor:
        return vol, np.zeros(len(vol))
    ratio_to_exact = np.ones(len(vol))
    if isinstance(source, Black):
        mean, log_moneyness = _mean_and_log_moneyness(source, options)
        skew, skew_ratio = _skew_factor(log_moneyness)
        vol = vol * mean * skew / (1 + vol * vol * options.expiry / 24)
        ratio_to_exact *= skew_ratio
    if isinstance(target, Black):
        mean, log_moneyness = _mean_and_log_moneyness(target, options)
        skew, skew_ratio = _skew_factor(log_moneyness)
        first_order = vol / mean
        vol = first_order * (1 + first_order * first_order * options.expiry / 24) / skew
        ratio_to_exact /= skew_ratio
    return vol, ratio_to_exact - 1


def _by_formula(
    conversion: _Conversion, options: Options, vol: Floats, exact_vol: Floats, underflows: Flags
) -> tuple[Floats, Floats]:
    """The target's vols by formula, and their relative errors.

    Where the time value `underflows`, the exact vol is unknown, so the error is an estimate.
    """
    if conversion.target == conversion.source:
        return vol, np.zeros(len(vol))
    source, source_vol = _as_plain(conversion.source, options, vol)
    target, vol_factor = plain_equivalent(conversion.target)
    target_vol, estimated_error = _between_plain_models(source, target, options, source_vol)
    converted = target_vol / vol_factor
    return converted, np.abs(np.where(underflows, estimated_error, converted / exact_vol - 1))


@np.errstate(all="ignore")
def _convert_block(
    conversion: _Conversion, options: Options, vol: Column
) -> tuple[Floats, Bytes, Floats]:
    """Vols, statuses, and the relative error of an approximation."""
    source = conversion.source
    vol = spread(vol, options.rows)
    obstacle = obstacles(source, options, vol)
    has_obstacle = obstacle > 0
    is_expired = options.expiry == 0

    time_value = source.time_value(options.forward, options.strike, options.expiry, vol)
    time_value = np.where(vol == 0, 0.0, time_value)
    time_value = np.where(has_obstacle | is_expired, np.nan, time_value)
    # A NaN price would be reported as a missing input, so such a row gets a stand-in.
    price = np.where(np.isnan(time_value), 1.0, time_value)
    converted, target_status = vols_of_time_values(conversion.target, options, price, time_value)

    has_time_value = (vol > 0) & (options.strike > source.floor)
    underflows = has_time_value & (time_value < SMALLEST_TIME_VALUE) & (target_status == 0)
    if conversion.uses_formula:
        by_formula, error = _by_formula(conversion, options, vol, converted, underflows)
        converted = np.where(has_time_value, by_formula, converted)
        # A formula needs no price, so it reaches strikes whose time value underflows.
        is_out_of_reach = np.zeros_like(underflows)
    else:
        error = np.zeros(len(vol))
        is_out_of_reach = underflows

    status = first_that_applies(
        (has_obstacle, obstacle),
        (is_expired, Status.EXPIRED),
        (np.isnan(time_value), source.failure),
        (target_status > 0, target_status),
        (is_out_of_reach, Status.NOT_CONVERGED),
        (~np.isfinite(converted), Status.NOT_FINITE),
    )
    is_ok = status == 0
    is_approximate = is_ok & (conversion.method == "approximate")
    return np.where(is_ok, converted, np.nan), status, np.where(is_approximate, error, 0.0)


def _approximation_warnings(error: Floats) -> list[ResultWarning]:
    poor_rows = np.flatnonzero(error > LARGEST_ERROR)
    if not len(poor_rows):
        return []
    worst_row = poor_rows[error[poor_rows].argmax()]
    text = (
        f"The approximation is over {LARGEST_ERROR:.0%} out on {len(poor_rows):,} of the rows, and "
        f"by {error[worst_row]:.0%} on row {worst_row}. Use method 'exact'."
    )
    return [ResultWarning("poor_approximation", text, "method")]


def _require_approximation(model: Model, to: Model) -> None:
    plain_models = Bachelier | Black | Displaced
    if not (isinstance(model, plain_models | Sabr) and isinstance(to, plain_models)):
        raise InvalidInputError(
            f"no closed approximation takes {model.name} to {to.name}; use method 'exact'. They "
            "exist among bachelier, black and displaced, and from sabr to those",
            field="method",
        )


@checked
def convert_vol(
    model: Model, options: Options, *, vol: Vols = ..., to: Model, method: Method = "exact"
) -> VolResult:
    """The vols under `to` that match `vol` under `model`. From a smile model, this is its smile.

    Calls and puts give the same answer. Whether a vol exists is settled exactly under both methods.

    Args:
        model: The model in which `vol` is quoted.
        options: The options' terms, with European exercise.
        vol: One value, or one a row, in the units of `model`. A `Spline` needs none.
        to: The model whose vols are wanted, in its own units.
        method: "exact" matches prices. "approximate" uses closed formulas, which exist among
            `Bachelier`, `Black` and `Displaced`, and from `Sabr` to those.

    >>> import pricing
    >>> options = pricing.Options(forward=20, strike=[10, 20], expiry=0.5, is_call=True)
    >>> normal = pricing.convert_vol(pricing.Black(), options, vol=0.8, to=pricing.Bachelier())
    >>> normal.vol.round(3).tolist()
    [11.39, 15.789]
    """
    if method not in ("exact", "approximate"):
        raise InvalidInputError("method must be 'exact' or 'approximate'", field="method")
    if options.is_american:
        raise InvalidInputError("vols are converted for european exercise only", field="exercise")
    if method == "approximate":
        _require_approximation(model, to)
    options, (vols,) = with_vols(model, options, vol)
    warnings = check_input(model, options, vols)
    conversion = _Conversion(model, to, method)
    block_rows = min(model.block_rows, to.block_rows)
    converted, status, error = in_blocks(_convert_block, block_rows, conversion, options, vols)
    warnings += _approximation_warnings(error)
    return VolResult(vol=converted, status_number=status, warnings=warnings).shaped(options.shape)
