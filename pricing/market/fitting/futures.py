"""Which of a market's futures look mistyped."""

import math
from statistics import median

from pricing.core.warnings import ResultWarning
from pricing.market.resolved import ResolvedMarket

# A price is compared with those of this many months, so that one bad neighbour misleads nobody.
NEIGHBOURS = 4
# A slipped decimal point gives a factor of 10. Seasons and squeezes seldom give this much.
OUT_OF_SCALE = 5.0
# Months that scatter by more than this share of their level, as near zero, set no scale.
WIDEST_SCATTER = 0.25


def _is_out_of_scale(price: float, neighbours: list[float]) -> bool:
    """Only sizes are compared, since a price may truly cross zero."""
    level = median(map(abs, neighbours))
    scatter = median(abs(abs(each) - level) for each in neighbours)
    if scatter >= WIDEST_SCATTER * level:
        return False
    return not level / OUT_OF_SCALE < abs(price) < level * OUT_OF_SCALE


def scale_warnings(market: ResolvedMarket) -> list[ResultWarning]:
    """A future with no options has nothing but the months around it to show a slip."""
    subjects = []
    for places in market.places_by_commodity.values():
        priced = [place for place in places if not math.isnan(market.prices[place])]
        priced.sort(key=lambda place: market.futures[place].month_number)
        curve = market.prices[priced].tolist()
        for rank, price in enumerate(curve):
            # At either end of the curve, all the neighbours are on one side.
            first = max(min(rank - NEIGHBOURS // 2, len(curve) - NEIGHBOURS - 1), 0)
            neighbours = curve[first:rank] + curve[rank + 1 : first + NEIGHBOURS + 1]
            if len(neighbours) > 1 and _is_out_of_scale(price, neighbours):
                subjects.append(f"{market.futures[priced[rank]].symbol} at {price:.10g}")
    if not subjects:
        return []
    text = (
        "These futures are used as given, but are far out of scale with the months around them, "
        "as a price in cents or a 0 for none would be: {subjects}."
    )
    return [ResultWarning("future_out_of_scale", text, "futures.price", subjects)]
