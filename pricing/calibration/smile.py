"""One model fitted to one expiry."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from pricing.calibration.arbitrage import smile_arbitrage
from pricing.calibration.least_squares import Range, minimise, root_mean_square
from pricing.calibration.market import Market, one_expiry, poor_fit
from pricing.calibration.quotes import Exclusion, Fit, Quotes
from pricing.calibration.shapes import SHAPES, Free, Held, bound_warnings, split_shape
from pricing.calibration.slices import Slice
from pricing.models.base import Model
from pricing.numerics.arrays import Floats
from pricing.terms.errors import InvalidInputError
from pricing.vanilla.prices import price

# The level, as a multiple of the model's rough equivalent of the at-the-money normal vol.
LEVEL = Free(Range(1e-3, 1e3, logarithmic=True), (1.0, 1.0, 0.7))


@dataclass(kw_only=True)
class SmileFit(Fit):
    model: Model
    vol: float
    expiry: float
    forward: float
    discount_factor: float
    fitted_price: Floats
    """For every quote, used or not."""
    rmse: float
    converged: bool


class _Levels:
    """A model's vol, from the market's at-the-money vol."""

    def __init__(self, part: Slice) -> None:
        self._forward, self._expiry = np.array([part.forward]), np.array([part.expiry])
        self._normal, self._value = np.array([part.atm_vol]), np.array([part.atm_value])

    def rough(self, model: Model) -> float:
        return float(model.vol_guess(self._forward, self._forward, self._normal)[0])

    def matching(self, model: Model) -> float:
        """Where the price is proportional to the vol this is Choi et al.'s eq. 26 and 27."""
        terms = self._forward, self._forward, self._expiry
        vol = np.array([self.rough(model)])
        vol *= self._value / model.time_value(*terms, vol)
        if abs(model.time_value(*terms, vol)[0] / self._value[0] - 1) < 1e-14:
            return float(vol[0])
        return float(model.implied_vol(*terms, self._value)[0])


def fit_slice(
    kind: type[Model],
    part: Slice,
    free: Mapping[str, Free],
    fixed: Mapping[str, float],
    match_atm: bool,
) -> tuple[Model, float, bool]:
    """The best model and vol, and whether the search converged."""
    levels = _Levels(part)
    scale: Floats = np.sqrt(part.weight / part.weight.mean()) / part.atm_value
    vols = np.empty(len(part.rows))

    def candidate(values: list[float]) -> tuple[Model, float]:
        model = kind(**fixed, **dict(zip(free, values, strict=False)))
        return model, levels.matching(model) if match_atm else levels.rough(model) * values[-1]

    def errors(values: list[float]) -> Floats:
        model, vol = candidate(values)
        vols.fill(vol if vol > 0 else math.nan)
        return (model.time_value(*part.terms, vols) - part.time_value) * scale

    moving = [*free.values(), *([] if match_atm else [LEVEL])]
    starts = zip(*(each.starts for each in moving), strict=True)
    solution = minimise(errors, [each.range for each in moving], starts)
    return *candidate(solution.values), solution.converged


def _above_floor(market: Market, part: Slice, floor: float) -> Slice:
    if part.forward <= floor:
        raise InvalidInputError(
            f"the forward, {part.forward:g}, is not above {floor:g}, the lowest price that this "
            "model allows; use bachelier, arcsinh, nsvh or sabr at beta 0, or a larger shift",
            field="model",
        )
    market.reasons[part.rows[part.strike <= floor]] = Exclusion.OUTSIDE_MODEL_DOMAIN
    return part.keeping(part.strike > floor)


@np.errstate(all="ignore")
def calibrate_smile(
    kind: type[Model],
    quotes: Quotes,
    *,
    held: Held | None = None,
    match_atm: bool = False,
    moneyness_limit: float | None = None,
) -> SmileFit:
    """Fit a model, such as `pricing.Sabr`, by weighted least squares on prices.

    Parameters in `held` stay as given, and the rest are fitted; `shift`, `formula` and `alpha`
    are conventions, and keep their defaults. `match_atm` fixes the vol so that the at-the-money
    price is the market's. A poor fit is returned with its `rmse`, not refused.
    """
    held = held or {}
    if unknown := set(held) - {field.name for field in fields(kind)}:  # type: ignore[arg-type]
        raise InvalidInputError(f"{kind.name} has no parameter {min(unknown)}", field="model")
    market, part = one_expiry(quotes, moneyness_limit, 1)
    free, fixed = split_shape(SHAPES[kind](part, held) if kind in SHAPES else {}, held)
    trials = [
        kind(**fixed, **{name: each.starts[turn] for name, each in free.items()}) for turn in (0, 1)
    ]
    # A floor that no free parameter moves rules out the strikes below it.
    if trials[0].floor == trials[1].floor >= min(part.forward, part.strike[0]):
        part = _above_floor(market, part, trials[0].floor)
    market.require_quotes(len(free) + 1, list(free))
    if not len(part.smile[0]):
        raise InvalidInputError("no quote inside the model's domain has time value", field="price")
    market.warnings += [
        f"{name} is set to {value:g}, not fitted: these quotes do not determine it."
        for name, value in fixed.items()
        if name not in held
    ]
    model, vol, converged = fit_slice(kind, part, free, fixed, match_atm)
    fitted = np.full(len(quotes), np.nan)
    if 0 < vol < math.inf:
        rows, options = market.priced_options(part)
        fitted[rows] = price(model, options, vol=vol).price
    rmse = root_mean_square(fitted[part.rows] - quotes.price[part.rows])
    if not math.isfinite(rmse):
        raise InvalidInputError(
            f"{kind.name} cannot price these quotes with the parameters that are held"
            + (", at the market's at-the-money price" if match_atm else ""),
            field="model",
        )
    return SmileFit(
        model=model,
        vol=vol,
        expiry=part.expiry,
        forward=part.forward,
        discount_factor=part.discount_factor,
        fitted_price=fitted,
        rmse=rmse,
        converged=converged,
        exclusion_number=market.reasons,
        warnings=[
            *market.warnings,
            *bound_warnings(free, model),
            *smile_arbitrage(model, vol, part),
            *poor_fit(rmse, [part]),
        ],
    )
