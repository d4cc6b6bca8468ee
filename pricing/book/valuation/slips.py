"""Warnings of slips of units: a strike in cents, a Black vol under a normal model, and the like.

Such input is valid, and gives a number that looks like any other. It is judged against what is
usual for its commodity. The limits are wide enough for April 2020, when crude's normal vol was five
times its usual one and a future was at 0.01.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.book.valuation.members import Member
from pricing.book.valuation.positions import ResolvedPositions
from pricing.contracts.contract import Contract
from pricing.core.times import in_utc
from pricing.core.unusual import DECIMAL_VOL
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.groups.averages import AveragesGroup
from pricing.market.groups.base import PositionGroup
from pricing.market.groups.options import OptionsGroup
from pricing.market.groups.quoted_averages import QuotedAveragesGroup
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Flags, Floats, Indices

# For a desk's own future that states no `usual_black_vol`.
DEFAULT_BLACK_VOL = 0.5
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

STRIKE = f"A strike is far out of scale with its future, as one in cents would be: {SUBJECTS}."
VOL = (
    f"A vol is implausible for its model and product: {SUBJECTS}. A Black vol is a decimal, so 35% "
    "is 0.35; a normal vol is in price units, such as 20 for crude."
)
FUTURE = f"A future's price is far out of scale for its product: {SUBJECTS}."
FIXING = f"A fixing is far out of scale with its future: {SUBJECTS}."
TRADE_PRICE = f"A trade price is far out of scale with its future: {SUBJECTS}."
EXPIRY = f"An option's expiry_time is after that of the future that it is on: {SUBJECTS}."


class Scale(NamedTuple):
    """What is ordinary for one commodity, on one market."""

    usual_price: float
    price: float
    """The size of its prices today, leaving out any that are out of scale."""
    black_vol: float
    is_known: bool
    """Whether the product states its usual price and vol."""
    is_distressed: bool

    @property
    def level(self) -> float:
        return max(self.usual_price, self.price)

    def times(self, weight: float) -> "Scale":
        return self._replace(usual_price=weight * self.usual_price, price=weight * self.price)

    @property
    def normal_vols(self) -> tuple[float, float]:
        """The smaller and the larger of the usual vol, at the usual price and at today's."""
        low, high = sorted([self.usual_price, self.price])
        return self.black_vol * low, self.black_vol * high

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


def _is_distressed(prices: Floats, usual_price: float) -> bool:
    has_low_price = prices.min() < DISTRESS_LOWEST_PRICE * usual_price
    return bool(has_low_price and np.median(prices) < DISTRESS_MEDIAN_PRICE * usual_price)


def _scales(market: ResolvedMarket) -> dict[str, Scale]:
    scales = {}
    for code, places in market.places_by_commodity.items():
        product = market.products.terms[code]
        prices = market.prices[places]
        prices = prices[np.isfinite(prices)]
        if not len(prices):
            continue
        usual_price = product.usual_price or float(np.median(np.abs(prices)))
        scale = Scale(
            usual_price=usual_price,
            price=usual_price,
            black_vol=product.usual_black_vol or DEFAULT_BLACK_VOL,
            is_known=bool(product.usual_price and product.usual_black_vol),
            is_distressed=_is_distressed(prices, usual_price),
        )
        in_scale = np.abs(prices[~scale.is_far(prices)])
        scales[code] = scale._replace(price=float(in_scale.max())) if len(in_scale) else scale
    return scales


def slips(
    members: Sequence[Member],
    groups: Sequence[PositionGroup],
    positions: ResolvedPositions,
    market: ResolvedMarket,
) -> Iterator[ResultWarning]:
    scales = _scales(market)
    normal_vol = np.zeros(len(positions))
    for group in groups:
        if isinstance(group, OptionsGroup | AveragesGroup):
            scale = scales[group.commodities[0]]
            normal_vol[group.rows] = _rough_normal_vols(group, scale)
            yield from _vol_slips(group, normal_vol[group.rows], positions, scale)
    for member in members:
        yield from _market_slips(member, positions, market, scales)
        yield from _late_expiries(member, positions, market)
        product = member.contract.product
        if product.future not in scales:
            continue
        forward = _rough_forward(member.contract, market, scales[product.future])
        scale = scales[product.future].times(_first_weight(member.contract))
        yield from _trade_price_slips(member, forward, positions, scale)
        if not product.is_future:
            yield from _strike_slips(member, forward, normal_vol[member.rows], positions, scale)


def _first_weight(contract: Contract) -> float:
    """A crack spread counts its first leg 42 times, and so is on 42 times that leg's scale."""
    return abs(contract.legs[0].weight) if contract.product.is_spread else 1.0


def _rough_forward(contract: Contract, market: ResolvedMarket, scale: Scale) -> float:
    """The commodity's level serves for an average, and for what is on a future with no price."""
    forward = sum(leg.weight * market.price(leg.future) for leg in contract.legs)
    if contract.legs and math.isfinite(forward):
        return forward
    return 0.0 if contract.product.is_spread else scale.price


def _named(positions: ResolvedPositions, rows: Indices, word: str, values: Floats) -> list[str]:
    pairs = sorted(zip(rows.tolist(), values.tolist(), strict=True))
    return [f"{positions.name(row)} {word} {value:g}" for row, value in pairs]


def _rough_normal_vols(group: OptionsGroup | AveragesGroup, scale: Scale) -> Floats:
    """At the money, in price units; for an average, that of its futures."""
    small = np.full(len(group.rows), 1e-6 * max(scale.level, 1e-6))
    normal = group.vol * small / group.model.vol_guess(group.forward, group.forward, small)
    if isinstance(group, QuotedAveragesGroup):
        normal *= np.sqrt(group.options.expiry / group.schedule.variance_years())
    return np.asarray(normal)


def _strike_slips(
    member: Member, forward: float, normal_vol: Floats, positions: ResolvedPositions, scale: Scale
) -> Iterator[ResultWarning]:
    strike = positions.strike[member.rows]
    distance = np.abs(strike - forward)
    if member.contract.product.is_spread:
        is_far = distance > np.maximum(
            FAR_SPREAD_SHARE * scale.level, FAR_SPREAD_DEVIATIONS * normal_vol
        )
        is_far &= np.abs(strike) > FAR_SPREAD_SHARE * scale.level
    else:
        usual_reach = FAR_USUAL_DEVIATIONS * scale.black_vol * scale.level
        is_far = distance > np.maximum(usual_reach, FAR_OWN_DEVIATIONS * normal_vol)
        # Crude has listed strikes of 0.50 and 1.00.
        is_far |= scale.is_too_small(strike) & (strike % LOWEST_LISTED_STRIKE != 0)
    if is_far.any():
        subjects = _named(positions, member.rows[is_far], "at", strike[is_far])
        yield ResultWarning("strike_out_of_scale", STRIKE, f"{positions.field}.strike", subjects)


def _vol_range(group: PositionGroup) -> tuple[float, float]:
    if not group.is_spread:
        return VOL_RANGE
    return CROSS_SPREAD_VOL_RANGE if len(set(group.commodities)) > 1 else SPREAD_VOL_RANGE


def _vol_slips(
    group: OptionsGroup | AveragesGroup,
    normal_vol: Floats,
    positions: ResolvedPositions,
    scale: Scale,
) -> Iterator[ResultWarning]:
    weight = abs(group.weights[0]) if group.is_spread else 1.0
    low_vol, high_vol = scale.times(weight).normal_vols
    is_implausible = (group.vol > DECIMAL_VOL.high) & group.model.vol_is_decimal
    if scale.is_known and not (group.is_spread and group.model.floor > -math.inf):
        least, most = _vol_range(group)
        if scale.is_distressed:
            most *= DISTRESS_VOL_MULTIPLE
        is_implausible |= normal_vol > most * high_vol
        # A vol of 0 is meant.
        is_implausible |= (normal_vol > 0) & (normal_vol < least * low_vol)
    if is_implausible.any():
        word = f"has a {group.model.name} vol of"
        subjects = _named(positions, group.rows[is_implausible], word, group.vol[is_implausible])
        yield ResultWarning("implausible_vol", VOL, "vol", subjects)


def _market_slips(
    member: Member, positions: ResolvedPositions, market: ResolvedMarket, scales: dict[str, Scale]
) -> Iterator[ResultWarning]:
    """The futures and fixings that the positions depend on. Each names the first position."""
    contract = member.contract
    position = positions.name(int(member.rows.min()))
    for future in contract.futures_needed_at(market.time):
        scale = scales.get(market.future(future).product.code)
        price = market.price(future)
        if scale and scale.is_slip(price):
            subject = f"{future} at {price:g} for {position}"
            yield ResultWarning("future_out_of_scale", FUTURE, f"{market.name}.futures", [subject])
    fixed = [(fixing.future, fixing.date) for fixing in contract.fixings_made_by(market.time)]
    if member.expired_on:
        fixed += [(leg.future, member.expired_on) for leg in contract.legs]
    for future, date in fixed:
        scale = scales.get(market.future(future).product.code)
        price = market.fixing(future, date)
        if scale and scale.is_slip(price):
            subject = f"{price:g} on {date} for {position}"
            yield ResultWarning("fixing_out_of_scale", FIXING, f"{market.name}.fixings", [subject])


def _late_expiries(
    member: Member, positions: ResolvedPositions, market: ResolvedMarket
) -> Iterator[ResultWarning]:
    contract = member.contract
    if contract.product.is_future:
        return
    expiry_time = positions.expiry_time[member.rows]
    is_own = expiry_time != in_utc(contract.expiry_time)
    for leg in contract.legs if is_own.any() else ():
        is_late = is_own & (expiry_time > in_utc(market.future(leg.future).expiry_time))
        names = [f"{positions.name(row)} on {leg.future}" for row in np.sort(member.rows[is_late])]
        if names:
            yield ResultWarning(
                "expiry_after_future", EXPIRY, f"{positions.field}.expiry_time", names
            )


def _trade_price_slips(
    member: Member, forward: float, positions: ResolvedPositions, scale: Scale
) -> Iterator[ResultWarning]:
    contract, rows = member.contract, member.rows
    price = positions.trade_price[rows]
    if contract.product.is_future:
        is_far = scale.is_slip(price)
    else:
        # The option may have been traded long ago, so today's price is only a rough guide.
        gain = forward - positions.strike[rows]
        intrinsic = np.maximum(np.where(positions.is_call[rows], gain, -gain), 0.0)
        most = intrinsic + MOST_PREMIUM * scale.level
        is_far = (price > most) | (price < 0)
    if is_far.any():
        subjects = _named(positions, rows[is_far], "at", price[is_far])
        field = f"{positions.field}.trade_price"
        yield ResultWarning("trade_price_out_of_scale", TRADE_PRICE, field, subjects)
