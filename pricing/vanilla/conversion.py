"""One model's vol as another's: the vol at which both give the same price."""

from typing import Literal

import numpy as np

from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.displaced import Displaced, plain_equivalent
from pricing.models.sabr import Sabr
from pricing.numerics.arrays import Bytes, Column, Floats
from pricing.terms.blocks import in_blocks
from pricing.terms.columns import spread
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import Status, first_that_applies
from pricing.terms.warnings import ResultWarning
from pricing.vanilla.european.prices import obstacles
from pricing.vanilla.european.vols import vols_of_time_values
from pricing.vanilla.implied_vols import VolResult
from pricing.vanilla.prices import Vols, check_input, with_vols

Method = Literal["exact", "approximate"]
# A time value below this has too few digits left to carry a vol.
SMALLEST_TIME_VALUE = 1e-305
LARGEST_ERROR = 0.01


def _skew_terms(model: Black, options: Options) -> tuple[Floats, Floats]:
    """sqrt(F K) and ln(K / F), after the shift."""
    forward, strike = options.forward + model.shift, options.strike + model.shift
    return np.sqrt(forward) * np.sqrt(strike), np.log(strike / forward)


def _as_plain(model: Model, options: Options, vol: Floats) -> tuple[Bachelier | Black, Floats]:
    """The Bachelier or Black vols that a model stands for, with no approximation."""
    if isinstance(model, Sabr):
        return model.quoted_in, model.smile(options.forward, options.strike, options.expiry, vol)
    plain, factor = plain_equivalent(model)
    return plain, vol * factor


def _by_formula(
    source: Bachelier | Black, target: Bachelier | Black, options: Options, vol: Floats
) -> tuple[Floats, Floats]:
    """Choi et al. (2022), eq. 17 to 20; and their relative error far from the money.

    There the exact factor is sinh(L / 2) / (L / 2), of which they keep 1 + L^2 / 24.
    """
    error = np.ones(len(vol))
    if source.floor == target.floor:
        return vol, error - 1
    if isinstance(source, Black):
        mean, log = _skew_terms(source, options)
        skew = 1 + log * log / 24
        vol = vol * mean * skew / (1 + vol * vol * options.expiry / 24)
        error *= skew * 0.5 * log / np.sinh(0.5 * log)
    if isinstance(target, Black):
        mean, log = _skew_terms(target, options)
        leading, skew = vol / mean, 1 + log * log / 24
        vol = leading * (1 + leading * leading * options.expiry / 24) / skew
        error /= skew * 0.5 * log / np.sinh(0.5 * log)
    return vol, error - 1


def _inaccuracy(error: Floats) -> list[ResultWarning]:
    rows = np.flatnonzero(error > LARGEST_ERROR)
    if not len(rows):
        return []
    worst = rows[error[rows].argmax()]
    text = (
        f"The approximation is over 1% out on {len(rows):,} of the rows, and by "
        f"{error[worst]:.0%} on row {worst}. Use method 'exact'."
    )
    return [ResultWarning("poor_approximation", text, "method")]


def _require_approximation(model: Model, to: Model) -> None:
    flat = Bachelier | Black | Displaced
    if not (isinstance(model, flat | Sabr) and isinstance(to, flat)):
        raise InvalidInputError(
            f"no closed approximation takes {model.name} to {to.name}; use method 'exact'. They "
            "exist among bachelier, black and displaced, and from sabr to those",
            field="method",
        )


@np.errstate(all="ignore")
def _convert_block(
    job: tuple[Model, Model, Method], options: Options, vol: Column
) -> tuple[Floats, Bytes, Floats]:
    """Vols, statuses, and the relative error of an approximation."""
    (model, to, method), level = job, spread(vol, len(options))
    known = obstacles(model, options, level)
    value = model.time_value(options.forward, options.strike, options.expiry, level)
    value = np.where((known > 0) | (options.expiry == 0), np.nan, np.where(level == 0, 0.0, value))
    converted, status = vols_of_time_values(
        to, options, np.where(np.isnan(value), 1.0, value), value
    )
    moving = (level > 0) & (options.strike > model.floor)
    faint = moving & (value < SMALLEST_TIME_VALUE) & (status == 0)
    error = np.zeros(len(level))
    if method == "approximate" or to == (model.quoted_in if isinstance(model, Sabr) else model):
        # These need no price, so they reach strikes whose time value underflows.
        formula = level
        if to != model:
            (source, plain), (target, factor) = (
                _as_plain(model, options, level),
                plain_equivalent(to),
            )
            formula, far_error = _by_formula(source, target, options, plain)
            formula = formula / factor
            error = np.abs(np.where(faint, far_error, formula / converted - 1))
        converted, faint = np.where(moving, formula, converted), faint & False
    status = first_that_applies(
        (known > 0, known),
        (options.expiry == 0, Status.EXPIRED),
        (np.isnan(value), model.failure),
        (status > 0, status),
        (faint, Status.NOT_CONVERGED),
        (~np.isfinite(converted), Status.NOT_FINITE),
    )
    counted = (status == 0) & (method == "approximate")
    return np.where(status == 0, converted, np.nan), status, np.where(counted, error, 0.0)


def convert_vol(
    model: Model, options: Options, *, vol: Vols = ..., to: Model, method: Method = "exact"
) -> VolResult:
    """The vols under `to` that match `vol` under `model`. From a smile model, this is its smile.

    Calls and puts give the same answer. Whether a vol exists is settled exactly under both methods.
    """
    if method not in ("exact", "approximate"):
        raise InvalidInputError("method must be 'exact' or 'approximate'", field="method")
    if options.is_american:
        raise InvalidInputError("vols are converted for european exercise only", field="exercise")
    if method == "approximate":
        _require_approximation(model, to)
    options, (level,) = with_vols(model, options, vol)
    warnings, size = check_input(model, options, level), min(model.block_rows, to.block_rows)
    found, status, error = in_blocks(_convert_block, size, (model, to, method), options, level)
    result = VolResult(vol=found, status_number=status, warnings=warnings + _inaccuracy(error))
    return result.shaped(options.shape)
