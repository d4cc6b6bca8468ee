"""What is plausible for a product, so that a slip of units can be told from a real price.

A strike in cents, or a Black vol under a normal model, is valid input, and gives a number that
looks like any other. It is judged against what is usual for its commodity. The limits are wide
enough for April 2020, when crude's normal vol was five times its usual one and a future was 0.01.
"""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.product import Product
from pricing.core.unusual import DECIMAL_VOL
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.groups.base import LiveOptions
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Flags, Floats

# For a desk's own future that states no `usual_black_vol`.
FALLBACK_BLACK_VOL = 0.5
# A price is out of scale so many usual yearly deviations from the usual price; for crude, 585.
FAR_USUAL_DEVIATIONS = 25
# A strike must also be so many of its own vol's yearly deviations from the money.
FAR_OWN_DEVIATIONS = 10
# A spread's strike must be this share of its legs' price, and so many deviations from the money.
FAR_SPREAD_SHARE = 0.15
FAR_SPREAD_DEVIATIONS = 7
# A price that is this share of its like has been divided by a hundred.
TOO_SMALL = 1 / 200, 1 / 50
LOWEST_LISTED_STRIKE = 0.5
# A future is compared with this many months around it, so that one bad neighbour misleads nobody.
NEIGHBOURS = 4
# A slipped decimal point gives a factor of 10. Seasons and squeezes seldom give this much.
FAR_FROM_NEIGHBOURS = 5.0
# Months that scatter by more than this share of their level, as near zero, set no scale.
WIDEST_SCATTER = 0.25
# The range of a believable normal vol, in usual ones: for a future's price, and for a spread.
VOL_RANGE = 0.1, 8.0
SPREAD_VOL_RANGE = 0.005, 2.0
# Two commodities never move as closely as two months of one.
CROSS_SPREAD_VOL_RANGE = 0.03, 2.0
# A market is in distress, and its vols are higher, once its lowest and its median price are below
# these shares of the usual one. One low price among ordinary ones is a slip.
DISTRESS_LOWEST_PRICE = 0.4
DISTRESS_MEDIAN_PRICE = 0.7
DISTRESS_VOL_MULTIPLE = 10
# The most that an option was bought for beyond today's intrinsic value, as a share of the price.
MOST_PREMIUM = 0.75
# A slipped decimal point gives at least this factor, with a day's move. A spread's vol is wilder.
SLIP = 8.0
SPREAD_VOL_SLIP = 50.0
# A distant month that moves by this share of the price more than its curve does is mistyped.
LONE_JUMP = 0.4

UNITS_OF_VOLS = (
    "A Black vol is a decimal, so 35% is 0.35; a normal vol is in price units, such as 20 for crude"
)
FUTURE_OUT_OF_SCALE = (
    "These futures are used as given, but are far out of scale for their product or the months "
    f"around them, as a price in cents or a 0 for none would be: {SUBJECTS}."
)


def usual_black_vol(future: Product) -> float:
    return future.usual_black_vol or FALLBACK_BLACK_VOL


def is_too_large(price: float, product: Product, future: Product) -> bool:
    """For a product's price or strike that is known before any market is, by its future's size."""
    if product.legs:
        price /= abs(product.legs[0].weight)
    if future.usual_price is None:
        return False
    return abs(price) > future.usual_price * (1 + FAR_USUAL_DEVIATIONS * usual_black_vol(future))


def is_other_units(one: Floats, other: Floats, product: Product) -> Flags:
    """For two prices of a future, or two vols of an option, that lie a day or a month apart.

    Near zero, a price may truly be many times the last, and so may one that has crossed it.
    """
    smaller, larger = np.minimum(np.abs(one), np.abs(other)), np.maximum(np.abs(one), np.abs(other))
    if not product.is_future:
        return np.asarray(larger >= (SPREAD_VOL_SLIP if product.is_spread else SLIP) * smaller)
    is_ordinary = larger >= DISTRESS_LOWEST_PRICE * (product.usual_price or np.median(larger))
    return np.asarray((larger >= SLIP * smaller) & is_ordinary & (one * other >= 0) & (larger > 0))


def is_lone_jump(excess: Floats, level: Floats, future: Product) -> Flags:
    """For a month's move beyond that of its curve, which stands at that level."""
    least_level = DISTRESS_LOWEST_PRICE * (future.usual_price or np.median(np.abs(level)))
    return np.asarray(np.abs(excess) > LONE_JUMP * np.maximum(np.abs(level), least_level))


class Scale(NamedTuple):
    """What is ordinary for one commodity, on one market."""

    usual_price: float
    price: float
    """The size of its prices today, leaving out any that are out of scale."""
    black_vol: float
    is_known: bool
    """Whether the product states its usual price and vol."""
    is_distressed: bool

    @classmethod
    def of(cls, future: Product, prices: Floats) -> "Scale":
        usual_price = future.usual_price or float(np.median(np.abs(prices)))
        has_low_price = prices.min() < DISTRESS_LOWEST_PRICE * usual_price
        has_low_median = median(prices.tolist()) < DISTRESS_MEDIAN_PRICE * usual_price
        scale = cls(
            usual_price=usual_price,
            price=usual_price,
            black_vol=usual_black_vol(future),
            is_known=future.usual_normal_vol is not None,
            is_distressed=bool(has_low_price and has_low_median),
        )
        in_scale = np.abs(prices[~scale.is_far(prices)])
        return scale._replace(price=float(in_scale.max())) if len(in_scale) else scale

    @property
    def level(self) -> float:
        return max(self.usual_price, self.price)

    def times(self, weight: float) -> "Scale":
        return self._replace(usual_price=weight * self.usual_price, price=weight * self.price)

    def is_far(self, price: Floats | float) -> Flags:
        reach = FAR_USUAL_DEVIATIONS * self.black_vol * self.usual_price
        return np.asarray((np.abs(price - self.usual_price) > reach) & (reach > 0))

    def is_slip(self, price: Floats | float) -> Flags:
        """For a future's price: far too large, or next to nothing, like a blank read as 0."""
        is_next_to_nothing = (price >= 0) & (price < TOO_SMALL[1] * self.price)
        return np.asarray(self.is_far(price) | (is_next_to_nothing & (not self.is_distressed)))

    def is_too_small(self, price: Floats | float) -> Flags:
        low, high = (share * self.price for share in TOO_SMALL)
        return np.asarray((price > low) & (price < high) & (not self.is_distressed))

    def is_far_from(self, neighbours: list[float], price: float) -> bool:
        """Only sizes are compared, since a price may truly cross zero."""
        if len(neighbours) < 2:
            return False
        level = median(map(abs, neighbours))
        scatter = median(abs(abs(each) - level) for each in neighbours)
        if scatter >= WIDEST_SCATTER * level:
            return False
        is_small = abs(price) <= level / FAR_FROM_NEIGHBOURS and not self.is_distressed
        return is_small or abs(price) >= level * FAR_FROM_NEIGHBOURS


class Plausibility:
    """The judge of one market. Each of its answers is true for what looks like a slip."""

    def __init__(self, market: ResolvedMarket) -> None:
        self._market = market
        self._curves: dict[str, list[int]] = {}
        self._scales: dict[str, Scale | None] = {}

    def _curve(self, commodity: str) -> list[int]:
        """The places of its futures that have prices."""
        if commodity not in self._curves:
            places = np.array(self._market.places_by_commodity.get(commodity, []), np.intp)
            self._curves[commodity] = places[np.isfinite(self._market.prices[places])].tolist()
        return self._curves[commodity]

    def _scale_if_priced(self, commodity: str) -> Scale | None:
        if commodity not in self._scales:
            future, prices = self._market.products.terms[commodity], self._market.prices
            curve = self._curve(commodity)
            self._scales[commodity] = Scale.of(future, prices[curve]) if curve else None
        return self._scales[commodity]

    def _scale(self, commodity: str) -> Scale:
        scale = self._scale_if_priced(commodity)
        assert scale is not None
        return scale

    def is_odd_future(self, symbol: str) -> bool:
        market = self._market
        if not market.has_price(symbol):
            return False
        place = market.places[symbol]
        code = market.futures[place].product.code
        curve, scale, price = self._curve(code), self._scale(code), market.price(symbol)
        # At either end of the curve, all the neighbours are on one side.
        first = max(min(curve.index(place) - NEIGHBOURS // 2, len(curve) - NEIGHBOURS - 1), 0)
        around = [other for other in curve[first : first + NEIGHBOURS + 1] if other != place]
        return bool(scale.is_slip(price)) or scale.is_far_from(
            market.prices[around].tolist(), price
        )

    def futures_warnings(
        self, symbols: Sequence[str] | None = None, suffix: str = ""
    ) -> list[ResultWarning]:
        """Of some futures, or of all. The suffix follows each one's price."""
        market = self._market
        if symbols is None:
            places = (place for code in market.places_by_commodity for place in self._curve(code))
            symbols = [market.futures[place].symbol for place in places]
        odd = filter(self.is_odd_future, symbols)
        subjects = [f"{symbol} at {market.price(symbol):.10g}{suffix}" for symbol in odd]
        if not subjects:
            return []
        field = f"{market.name}.futures" if market.name else "futures.price"
        return [ResultWarning("future_out_of_scale", FUTURE_OUT_OF_SCALE, field, subjects)]

    def is_odd_fixing(self, future: str, price: float) -> bool:
        scale = self._scale_if_priced(self._market.future(future).product.code)
        return scale is not None and bool(scale.is_slip(price))

    def normal_vols(self, group: LiveOptions) -> Floats:
        """Rough ones, by which its vols and its strikes are judged."""
        return group.rough_normal_vols(self._scale(group.commodities[0]).level)

    def odd_vols(self, group: LiveOptions, normal_vol: Floats) -> Flags:
        model = group.smiles.model
        is_percentage = (group.vol > DECIMAL_VOL.high) & model.vol_is_decimal
        if group.is_spread and model.floor > -math.inf:
            return np.asarray(is_percentage)
        return np.asarray(is_percentage | self.odd_normal_vols(group.product, normal_vol))

    def odd_normal_vols(self, product: Product, normal_vol: Floats) -> Flags:
        """Of an option product whose futures have prices."""
        scale = self._scale(product.future)
        if not scale.is_known:
            return np.zeros(normal_vol.shape, np.bool_)
        least, most = VOL_RANGE
        if product.is_spread:
            scale = scale.times(abs(product.legs[0].weight) if product.legs else 1.0)
            is_cross = len(self._market.products.commodities_of(product)) > 1
            least, most = CROSS_SPREAD_VOL_RANGE if is_cross else SPREAD_VOL_RANGE
        if scale.is_distressed:
            most *= DISTRESS_VOL_MULTIPLE
        low_price, high_price = sorted([scale.usual_price, scale.price])
        is_high = normal_vol > most * scale.black_vol * high_price
        # A vol of 0 is meant.
        is_low = (normal_vol > 0) & (normal_vol < least * scale.black_vol * low_price)
        return np.asarray(is_high | is_low)

    def odd_strikes(self, contract: Contract, strike: Floats, normal_vol: Floats) -> Flags:
        scale = self._scale_of(contract)
        if scale is None or contract.product.is_future:
            return np.zeros(len(strike), np.bool_)
        distance = np.abs(strike - self._rough_forward(contract, scale))
        if contract.product.is_spread:
            least = FAR_SPREAD_SHARE * scale.level
            is_far = distance > np.maximum(least, FAR_SPREAD_DEVIATIONS * normal_vol)
            return np.asarray(is_far & (np.abs(strike) > least))
        usual_reach = FAR_USUAL_DEVIATIONS * scale.black_vol * scale.level
        is_far = distance > np.maximum(usual_reach, FAR_OWN_DEVIATIONS * normal_vol)
        # Crude has listed strikes of 0.50 and 1.00.
        is_listed = strike % LOWEST_LISTED_STRIKE == 0
        return np.asarray(is_far | (scale.is_too_small(strike) & ~is_listed))

    def odd_trade_prices(
        self, contract: Contract, strike: Floats, is_call: Flags, price: Floats
    ) -> Flags:
        scale = self._scale_of(contract)
        if scale is None:
            return np.zeros(len(price), np.bool_)
        if contract.product.is_future:
            return scale.is_slip(price)
        # The option may have been traded long ago, so today's price is only a rough guide.
        gain = self._rough_forward(contract, scale) - strike
        intrinsic = np.maximum(np.where(is_call, gain, -gain), 0.0)
        return np.asarray((price > intrinsic + MOST_PREMIUM * scale.level) | (price < 0))

    def _scale_of(self, contract: Contract) -> Scale | None:
        """A crack spread counts its first leg 42 times, and so is on 42 times that leg's scale."""
        scale = self._scale_if_priced(contract.product.future)
        if scale is None or not contract.product.is_spread:
            return scale
        return scale.times(abs(contract.legs[0].weight))

    def _rough_forward(self, contract: Contract, scale: Scale) -> float:
        """The commodity's level serves for what is on a future with no price."""
        forward = self._market.forward(contract)
        if math.isfinite(forward):
            return forward
        return 0.0 if contract.product.is_spread else scale.price
