"""One model's vol as another's: the vol at which both give the same price."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pricing.columns import require_not_negative
from pricing.errors import InvalidInputError
from pricing.inversion import VolResult, vols_of_time_values
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.displaced import Displaced, plain_equivalent
from pricing.models.sabr import Sabr
from pricing.numerics.arrays import Floats
from pricing.options import Options
from pricing.prices import obstacles
from pricing.status import Status, first_that_applies

Method = Literal["exact", "approximate"]
# A time value below this has too few digits left to carry a vol.
SMALLEST_TIME_VALUE = 1e-305


def _skew_terms(model: Black, options: Options) -> tuple[Floats, Floats]:
    """sqrt(F K), and 1 + ln(K/F)^2 / 24, after the shift."""
    forward, strike = options.forward + model.shift, options.strike + model.shift
    return np.sqrt(forward) * np.sqrt(strike), 1 + np.log(strike / forward) ** 2 / 24


def _to_normal(model: Model, options: Options, vol: Floats) -> Floats:
    """Choi et al. (2022), eq. 17 and 19; for SABR, eq. 10."""
    if isinstance(model, Sabr):
        return model.normal_vol(options.forward, options.strike, options.expiry, vol)
    plain, factor = plain_equivalent(model)
    vol = vol * factor
    if isinstance(plain, Bachelier):
        return vol
    mean, skew = _skew_terms(plain, options)
    return vol * mean * skew / (1 + vol * vol * options.expiry / 24)


def _from_normal(model: Model, options: Options, normal: Floats) -> Floats:
    """Eq. 18. After eq. 19, it is eq. 20."""
    plain, factor = plain_equivalent(model)
    if isinstance(plain, Bachelier):
        return normal / factor
    mean, skew = _skew_terms(plain, options)
    leading = normal / mean
    return leading * (1 + leading * leading * options.expiry / 24) / skew / factor


def _require_approximation(model: Model, to: Model) -> None:
    flat = Bachelier | Black | Displaced
    if not (isinstance(model, flat | Sabr) and isinstance(to, flat)):
        raise InvalidInputError(
            f"no closed approximation takes {model.name} to {to.name}; use method 'exact'. They "
            "exist among bachelier, black and displaced, and from sabr to those",
            field="method",
        )


@np.errstate(all="ignore")
def convert_vol(
    model: Model, options: Options, *, vol: ArrayLike, to: Model, method: Method = "exact"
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
    options, (level,) = options.align(vol=vol)
    require_not_negative("vol", level)
    known = obstacles(model, options, level)
    value = model.time_value(options.forward, options.strike, options.expiry, level)
    value = np.where((known > 0) | (options.expiry == 0), np.nan, np.where(level == 0, 0.0, value))
    found = vols_of_time_values(to, options, np.where(np.isnan(value), 1.0, value), value)
    status, converted = found.status_number, found.vol
    moving = (level > 0) & (options.strike > model.floor)
    faint = moving & (value < SMALLEST_TIME_VALUE) & (status == 0)
    if method == "approximate" or (isinstance(model, Sabr | Bachelier) and to == Bachelier()):
        # These need no price, so they reach strikes whose time value underflows.
        formula = _from_normal(to, options, _to_normal(model, options, level))
        converted, faint = np.where(moving, formula, converted), faint & False
    status = first_that_applies(
        (known > 0, known),
        (options.expiry == 0, Status.EXPIRED),
        (np.isnan(value), model.failure),
        (status > 0, status),
        (faint, Status.NOT_CONVERGED),
        (~np.isfinite(converted), Status.NOT_FINITE),
    )
    return VolResult(vol=np.where(status == 0, converted, np.nan), status_number=status)
