"""Credits between commodities whose deltas offset one another, as SPAN gives them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pricing.core import columns
from pricing.core.arguments import checked
from pricing.core.errors import InvalidInputError, shorten, within
from pricing.numerics.arrays import Floats
from pricing.span.scenarios import EXTREME_UP, VOL_ALONE


@checked
@dataclass(frozen=True, kw_only=True)
class Credit:
    """A credit for spreads between two `commodities`, given by name.

    One spread is long the first number of `ratio` in contracts of one, and short the second in the
    other, or the reverse. `rate` is the share of each side's price risk that is forgiven.

    >>> import pricing
    >>> pricing.Credit(commodities=["corn", "soybeans"], ratio=[2, 1], rate=0.55).rate
    0.55
    """

    commodities: Sequence[str]
    ratio: Sequence[float]
    rate: float

    def __post_init__(self) -> None:
        if isinstance(self.commodities, str) or len(set(self.commodities)) != 2:
            raise InvalidInputError("commodities must be two different names", field="commodities")
        ratio = columns.as_series("ratio", self.ratio)
        if len(ratio) != 2 or len(self.commodities) != 2:
            raise InvalidInputError(
                "ratio must have a number for each of two commodities", field="ratio"
            )
        columns.require_positive("ratio", ratio)
        columns.require_parameter("rate", self.rate, 0 <= self.rate <= 1, "from 0 to 1")


class DeltaRisk(NamedTuple):
    """What a commodity brings to the credits."""

    net_delta: float
    """Its composite delta, in contracts."""
    price_risk: float
    """The part of its scan risk that comes from price, in money."""
    contract_range: float
    """The largest price range of one contract, in money; NaN if it cannot be told."""

    @property
    def per_contract(self) -> float:
        """Uncapped, a book of much gamma and little delta would be forgiven for one future."""
        return min(self.price_risk / abs(self.net_delta), self.contract_range)


def price_risk(loss: Floats) -> float:
    """The worst loss with the vol's part averaged out, less the loss from time alone."""
    worst = int(loss.argmax())
    if worst >= EXTREME_UP:
        at_worst_price = loss[worst]
    else:
        first_of_pair = worst - worst % 2
        at_worst_price = loss[first_of_pair : first_of_pair + 2].mean()
    return max(float(at_worst_price - loss[VOL_ALONE].mean()), 0.0)


def credits_by_commodity(
    credits: Sequence[Credit], risks: Mapping[str, DeltaRisk]
) -> dict[str, float]:
    """In money. Credits are in order of priority, and each uses up the delta that it spreads."""
    credited = dict.fromkeys(risks, 0.0)
    delta_left = {name: risk.net_delta for name, risk in risks.items()}
    for number, credit in enumerate(credits):
        with within(f"credits[{number}]"):
            _require_known(credit, risks)
        first, second = credit.commodities
        if delta_left[first] * delta_left[second] >= 0:
            continue
        ratios = dict(zip(credit.commodities, map(float, credit.ratio), strict=True))
        spreads = min(abs(delta_left[name]) / ratio for name, ratio in ratios.items())
        for name, ratio in ratios.items():
            if math.isnan(risks[name].contract_range):
                message = f"{name} needs a scan with its price_range, which caps its credit"
                raise InvalidInputError(message, field=f"credits[{number}]")
            delta_used = spreads * ratio
            delta_left[name] -= math.copysign(delta_used, delta_left[name])
            credited[name] += delta_used * risks[name].per_contract * credit.rate
    return credited


def _require_known(credit: Credit, risks: Mapping[str, DeltaRisk]) -> None:
    for name in credit.commodities:
        if name not in risks:
            message = f"{shorten(str(name))!r} is not the name of any of the commodities"
            raise InvalidInputError(message, field="commodities")
