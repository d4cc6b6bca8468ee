"""The three kinds of position that a margin takes, and what each brings to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.models.base import Model
from pricing.numerics.arrays import Flags, Floats
from pricing.risk.arrays import risk_arrays
from pricing.risk.scenarios import SCENARIO_COUNT, Scan
from pricing.terms import columns
from pricing.terms.errors import InvalidInputError
from pricing.terms.options import Options
from pricing.terms.status import Status
from pricing.terms.warnings import ResultWarning
from pricing.vanilla.prices import Vols, with_vols


class Exposure(NamedTuple):
    loss: Floats
    """By scenario, in money."""
    delta: Floats
    """In contracts, one value a position."""
    month: Floats
    value: float
    short_calls: float
    short_puts: float
    warnings: list[ResultWarning]


class Months:
    """Numbers the month labels of one commodity."""

    def __init__(self) -> None:
        self.known: dict[object, int] = {}

    def numbers(self, month: ArrayLike) -> Floats:
        labels = columns.as_array("month", month)
        listed = labels.reshape(-1).tolist()
        for label in dict.fromkeys(listed):
            self.known.setdefault(label, len(self.known))
        found = np.fromiter(map(self.known.get, listed), np.float64, len(listed))
        return found.reshape(labels.shape)


def net_shorts(quantity: Floats, is_call: Flags, *terms: Floats) -> tuple[float, float]:
    """The short calls and the short puts that remain once rows with equal terms are netted."""
    # Most books hold each option once, which one sort of the first term can show.
    if (quantity > 0).any() and not np.diff(np.sort(terms[0])).all():
        order = np.lexsort((is_call, *terms))
        keys = np.array([is_call, *terms])[:, order]
        starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
        quantity, is_call = np.add.reduceat(quantity[order], starts), is_call[order][starts]
    short = np.maximum(-quantity, 0.0)
    return float(short @ is_call), float(short @ ~is_call)


def _finite_columns(rows: dict[str, Floats], **given: ArrayLike) -> list[Floats]:
    """The given columns and then `rows`, at one length."""
    numbers = {name: columns.as_numbers(name, values) for name, values in given.items()} | rows
    for name, values in numbers.items():
        columns.require_finite(name, values)
    length = columns.common_length(numbers)
    return [columns.spread(each, length) for each in numbers.values()]


@dataclass(frozen=True, kw_only=True)
class OptionPositions:
    """`quantity` is in contracts, negative if short. `month` labels the underlying future.

    `price` holds settlement prices, for net option value; left out, the model's are used.
    """

    model: Model
    options: Options
    vol: Vols = ...
    quantity: ArrayLike
    month: ArrayLike
    price: ArrayLike | None = None

    def exposure(self, scan: Scan, size: float, months: Months) -> Exposure:
        options, (vol,) = with_vols(self.model, self.options, self.vol, False)
        options, (vol, quantity, month, price, *_) = options.align(
            vol=vol,
            quantity=self.quantity,
            month=months.numbers(self.month),
            price=0.0 if self.price is None else self.price,
            **scan.ranges(),
        )
        columns.require_finite("quantity", quantity)
        columns.require_finite("price", price)
        columns.require_not_negative("price", price)
        arrays = risk_arrays(self.model, options, vol=vol, scan=scan, contract_size=size)
        if len(failed := np.flatnonzero(arrays.status_number)):
            status = Status(arrays.status_number[failed[0]])
            outside = status == Status.OUTSIDE_MODEL_DOMAIN
            mend = "; use bachelier or arcsinh, or a shift" if outside else ""
            raise InvalidInputError(
                f"row {failed[0]} of options ({len(failed):,} in all) cannot be valued today and "
                f"in every scenario: {status.code}{mend}. A margin that omits a position is wrong",
                field="options",
                row=int(failed[0]),
            )
        return Exposure(
            quantity @ arrays.loss,
            quantity * arrays.composite_delta,
            month,
            size * float(quantity @ (arrays.price if self.price is None else price)),
            *net_shorts(quantity, options.is_call, options.strike, options.expiry, month),
            arrays.warnings,
        )


@dataclass(frozen=True, kw_only=True)
class FuturePositions:
    forward: ArrayLike
    quantity: ArrayLike
    month: ArrayLike

    def exposure(self, scan: Scan, size: float, months: Months) -> Exposure:
        ranges = {name: each for name, each in scan.ranges().items() if name.startswith("price")}
        forward, quantity, *_, month = _finite_columns(
            {"month": months.numbers(self.month)},
            forward=self.forward,
            quantity=self.quantity,
            **ranges,
        )
        gain = size * np.sum(quantity * scan.price_moves(forward))
        loss = np.array([0.0 - each.weight * each.price_move * gain for each in scan.scenarios()])
        return Exposure(loss, quantity, month, 0.0, 0.0, 0.0, scan.warnings(forward))


@dataclass(frozen=True, kw_only=True)
class PublishedPositions:
    """Positions with an exchange's arrays: `loss` is rows by 16, in money for one long contract.

    `is_call` is null for a future. `price`, in price units, counts toward net option value.
    """

    loss: ArrayLike
    quantity: ArrayLike
    month: ArrayLike
    composite_delta: ArrayLike
    price: ArrayLike | None = None
    is_call: ArrayLike | None = None

    def _table(self) -> Floats:
        loss = columns.as_numbers("loss", self.loss, grid=True)
        if loss.size and (loss.ndim != 2 or loss.shape[1] != SCENARIO_COUNT):
            raise InvalidInputError("loss must hold 16 values for each row", field="loss")
        if not np.isfinite(loss).all():
            raise InvalidInputError("loss must hold finite numbers", field="loss")
        return loss.reshape(-1, SCENARIO_COUNT)

    def exposure(self, size: float, months: Months) -> Exposure:
        loss = self._table()
        calls, untyped = columns.as_flags("is_call", self.is_call)
        price = columns.as_numbers("price", 0.0 if self.price is None else self.price)
        # With no types at all, whatever has a price is taken for an option.
        future = np.array([False]) if untyped is None or self.is_call is None else untyped
        columns.common_shape({"option_type": calls, "price": price})
        quantity, delta, price, row, month, side = _finite_columns(
            {
                "loss": columns.as_numbers("loss", np.arange(len(loss))),
                "month": months.numbers(self.month),
                "option_type": np.where(future, -1.0, calls),
            },
            quantity=self.quantity,
            composite_delta=self.composite_delta,
            price=np.where(future, 0.0, price),
        )
        columns.require_not_negative("price", price)
        loss, held = loss[row.astype(np.intp)], (side >= 0) & (self.is_call is not None)
        warnings = []
        if self.price is None and held.any():
            text = "published has no price, so it adds nothing to net option value."
            warnings.append(ResultWarning("no_published_price", text, "published.price"))
        return Exposure(
            quantity @ loss,
            quantity * delta,
            month,
            size * float(quantity @ price),
            # An array stands for its option: there are no other terms to tell two apart.
            *net_shorts(quantity[held], side[held] > 0, *loss[held].T, month[held]),
            warnings,
        )
