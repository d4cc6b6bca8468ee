"""One model fitted to one expiry."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from pricing.calibration.arbitrage import smile_arbitrage
from pricing.calibration.shapes import SHAPES, Free, Held, bound_warnings, split_shape
from pricing.calibration.spline.surface import fit_spline
from pricing.models.base import Model
from pricing.models.spline import Spline
from pricing.numerics.arrays import Floats
from pricing.quotes.prepared import PreparedQuotes, one_expiry
from pricing.quotes.quotes import PricedFit, Quotes
from pricing.quotes.slices import Slice
from pricing.solvers.least_squares import Range, minimise
from pricing.terms.errors import InvalidInputError
from pricing.vanilla.prices import price

# The level, as a multiple of the model's rough equivalent of the at-the-money normal vol.
LEVEL = Free(Range(1e-3, 1e3, logarithmic=True), (1.0, 1.0, 0.7))


@dataclass(kw_only=True)
class SmileFit(PricedFit):
    model: Model
    vol: float
    expiry: float
    forward: float
    discount_factor: float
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
    scale: Floats = np.sqrt(part.weight / part.weight.mean()) / part.quoted_size
    vols = np.empty(len(part.rows))

    def candidate(values: list[float]) -> tuple[Model, float]:
        model = kind(**fixed, **dict(zip(free, values, strict=False)))
        return model, levels.matching(model) if match_atm else levels.rough(model) * values[-1]

    def errors(values: list[float]) -> Floats:
        model, vol = candidate(values)
        vols.fill(vol if vol > 0 else math.nan)
        return part.misses(model.time_value(*part.terms, vols))[0] * scale

    moving = [*free.values(), *([] if match_atm else [LEVEL])]
    starts = zip(*(each.starts for each in moving), strict=True)
    solution = minimise(errors, [each.range for each in moving], starts)
    return *candidate(solution.values), solution.converged


def _fit_parameters(
    kind: type[Model], market: PreparedQuotes, held: Held, match_atm: bool
) -> tuple[Model, float, bool, list[str]]:
    if unknown := set(held) - {field.name for field in fields(kind)}:  # type: ignore[arg-type]
        raise InvalidInputError(f"{kind.name} has no parameter {min(unknown)}", field="model")
    (part,) = market.slices
    free, fixed = split_shape(SHAPES[kind](part, held) if kind in SHAPES else {}, held)
    trials = [
        kind(**fixed, **{name: each.starts[turn] for name, each in free.items()}) for turn in (0, 1)
    ]
    # A floor that no free parameter moves rules out the strikes below it.
    if trials[0].floor == trials[1].floor >= min(part.forward, part.strike[0]):
        market.above(trials[0].floor)
    market.require_quotes(len(free) + 1, list(free))
    (part,) = market.slices
    model, vol, converged = fit_slice(kind, part, free, fixed, match_atm)
    warnings = [
        f"{name} is set to {value:g}, not fitted: these quotes do not determine it."
        for name, value in fixed.items()
        if name not in held
    ]
    return (
        model,
        vol,
        converged,
        warnings + bound_warnings(free, model) + smile_arbitrage(model, vol, part),
    )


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

    `pricing.Spline` has no parameters to hold, but takes `floor` in `held`.
    """
    market, held = one_expiry(quotes, moneyness_limit, 1, kind), held or {}
    model: Model
    if kind is Spline:
        if match_atm or held.keys() - {"floor", "one_underlying"}:
            raise InvalidInputError(
                "a spline fits every quote; it takes floor, but no match_atm and no parameters",
                field="model",
            )
        spline, converged, warnings = fit_spline(market, held.get("floor"), False)
        model, vol = spline, spline.atm_vol[0]
    else:
        model, vol, converged, warnings = _fit_parameters(kind, market, held, match_atm)
    judgement = market.judged(
        price(model, market.options(), vol=vol if vol > 0 else math.nan).price
    )
    if not math.isfinite(judgement.rmse):
        raise InvalidInputError(
            f"{kind.name} cannot price these quotes with the parameters that are held"
            + (", at the market's at-the-money price" if match_atm else ""),
            field="model",
        )
    (part,) = market.slices
    return SmileFit(
        model=model,
        vol=vol,
        expiry=part.expiry,
        forward=part.forward,
        discount_factor=part.discount_factor,
        converged=converged,
        **judgement.fields(market, warnings),
    )
