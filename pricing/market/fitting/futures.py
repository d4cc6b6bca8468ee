"""The futures of a market: which prices the files give, and which of them look mistyped."""

import math
from collections.abc import Sequence
from statistics import median

from pricing.chains.settlements import Settlements
from pricing.contracts.products import Products
from pricing.market.resolved import ResolvedMarket
from pricing.terms.warnings import ResultWarning

# A price is compared with those of this many months, so that one bad neighbour misleads nobody.
NEIGHBOURS = 4
# A slipped decimal point gives a factor of 10. Seasons and squeezes seldom give this much.
OUT_OF_SCALE = 5.0
# Months that scatter by more than this share of their level, as near zero, set no scale.
WIDEST_SCATTER = 0.25


def listed_futures(
    files: Sequence[Settlements], products: Products
) -> tuple[dict[str, float], list[ResultWarning]]:
    """The settlements of the listed futures. One that is given two prices has none.

    A column of forwards beside the options serves for a future that has no line of its own.
    """
    settlements: dict[str, set[float]] = {}
    forwards: dict[str, set[float]] = {}
    for file in files:
        for symbol, price in file.futures.items():
            contract = products.contract(symbol)
            if contract is not None and contract.product.is_future:
                settlements.setdefault(contract.symbol, set()).add(price)
        for symbol, price in file.forwards_beside_options():
            forwards.setdefault(symbol, set()).add(price)

    prices: dict[str, float] = {}
    warnings = []
    for symbol in settlements | forwards:
        seen = settlements.get(symbol) or forwards[symbol]
        if len(seen) > 1:
            text = "More than one settlement is given for {subjects}, so none is used."
            subject = f"{symbol} ({min(seen):.10g} and {max(seen):.10g})"
            warnings.append(ResultWarning("files_disagree", text, "futures", [subject]))
            continue
        (prices[symbol],) = seen
        others = [each for each in forwards.get(symbol, ()) if not math.isclose(each, min(seen))]
        if others:
            text = (
                "A future's own settlement is used, though the forward beside its options is "
                "another: {subjects}. Check that both are of one day."
            )
            subject = f"{symbol} ({prices[symbol]:.10g}, not {min(others):.10g})"
            warnings.append(ResultWarning("forward_differs", text, "futures", [subject]))
    return prices, warnings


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
