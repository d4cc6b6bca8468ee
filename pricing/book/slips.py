"""Warnings of slips of units: a strike in cents, a Black vol under a normal model, and the like.

Such input is valid, and gives a number that looks like any other. It is judged against what is
usual for its commodity. The limits are wide enough for April 2020, when crude's normal vol was five
times its usual one and a future was at 0.01.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing.book.groups.averages import AveragesGroup
from pricing.book.groups.base import PositionGroup
from pricing.book.groups.options import OptionsGroup
from pricing.book.members import Member
from pricing.book.resolved import ResolvedPositions
from pricing.market.resolved import ResolvedMarket
from pricing.numerics.arrays import Flags, Floats, Indices
from pricing.terms.times import in_utc
from pricing.terms.unusual import DECIMAL_VOL
from pricing.terms.warnings import SUBJECTS, ResultWarning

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
# The range of a believable normal vol, in usual ones: for a future's price, and for a spread.
VOL_RANGE = 0.1, 8.0
SPREAD_VOL_RANGE = 0.005, 2.0
# With a price below this share of the usual one, a market is in distress and its vols are higher.
DISTRESS_PRICE = 0.4
DISTRESS_VOL_MULTIPLE = 10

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
    def normal_vols(self) -> tuple[float, float]:
        """The smaller and the larger of the usual vol, at the usual price and at today's."""
        low, high = sorted([self.usual_price, self.price])
        return self.black_vol * low, self.black_vol * high

    def is_far(self, price: Floats | float) -> Flags:
        reach = FAR_USUAL_DEVIATIONS * self.black_vol * self.usual_price
        return np.asarray((np.abs(price - self.usual_price) > reach) & (reach > 0))

    def is_too_small(self, price: Floats | float) -> Flags:
        low, high = (share * self.price for share in TOO_SMALL)
        return np.asarray((price > low) & (price < high) & (not self.is_distressed))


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
            is_distressed=bool(prices.min() < DISTRESS_PRICE * usual_price),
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
    for group in groups:
        if isinstance(group, OptionsGroup | AveragesGroup):
            yield from _option_slips(group, positions, scales[group.commodities[0]])
    for member in members:
        yield from _market_slips(member, positions, market, scales)
        yield from _late_expiries(member, positions, market)
        if member.contract.product.future in scales:
            yield from _trade_prices(member, positions, scales[member.contract.product.future])


def _named(positions: ResolvedPositions, rows: Indices, word: str, values: Floats) -> list[str]:
    pairs = sorted(zip(rows.tolist(), values.tolist(), strict=True))
    return [f"{positions.name(row)} {word} {value:g}" for row, value in pairs]


def _rough_normal_vols(group: OptionsGroup | AveragesGroup, scale: Scale) -> Floats:
    """At the money, in price units."""
    small = np.full(len(group.rows), 1e-6 * max(scale.price, scale.usual_price, 1e-6))
    return np.asarray(
        group.vol * small / group.model.vol_guess(group.forward, group.forward, small)
    )


def _option_slips(
    group: OptionsGroup | AveragesGroup, positions: ResolvedPositions, scale: Scale
) -> Iterator[ResultWarning]:
    normal_vol = _rough_normal_vols(group, scale)
    strike = group.options.strike
    distance = np.abs(strike - group.forward)
    # A crack spread counts its first leg 42 times.
    weight = abs(group.weights[0]) if group.is_spread else 1.0
    low_vol, high_vol = (weight * vol for vol in scale.normal_vols)
    if group.is_spread:
        is_far = np.abs(strike) > FAR_SPREAD_SHARE * weight * max(scale.price, scale.usual_price)
        is_far &= distance > FAR_SPREAD_DEVIATIONS * normal_vol
    else:
        is_far = distance > np.maximum(
            FAR_USUAL_DEVIATIONS * high_vol, FAR_OWN_DEVIATIONS * normal_vol
        )
        is_far |= scale.is_too_small(strike)
    if is_far.any():
        subjects = _named(positions, group.rows[is_far], "at", strike[is_far])
        yield ResultWarning("strike_out_of_scale", STRIKE, f"{positions.field}.strike", subjects)

    is_implausible = (group.vol > DECIMAL_VOL.high) & group.model.vol_is_decimal
    if scale.is_known and not (group.is_spread and group.model.floor > -math.inf):
        least, most = SPREAD_VOL_RANGE if group.is_spread else VOL_RANGE
        if scale.is_distressed:
            most *= DISTRESS_VOL_MULTIPLE
        is_implausible |= normal_vol > most * high_vol
        # A vol of 0 is meant. An average's quoted vol falls to 0 as its fixings are made.
        is_fading = sum(group.weights) < 1 and not group.is_spread
        is_implausible |= (normal_vol > 0) & (normal_vol < least * low_vol) & (not is_fading)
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
        if scale and scale.is_far(price):
            subject = f"{future} at {price:g} for {position}"
            yield ResultWarning("future_out_of_scale", FUTURE, f"{market.name}.futures", [subject])
    fixed = [(fixing.future, fixing.date) for fixing in contract.fixings_made_by(market.time)]
    if member.expired_on:
        fixed += [(leg.future, member.expired_on) for leg in contract.legs]
    for future, date in fixed:
        scale = scales.get(market.future(future).product.code)
        price = market.fixing(future, date)
        if scale and (scale.is_far(price) or scale.is_too_small(price)):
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


def _trade_prices(
    member: Member, positions: ResolvedPositions, scale: Scale
) -> Iterator[ResultWarning]:
    contract, rows = member.contract, member.rows
    price = positions.trade_price[rows]
    if contract.product.is_future:
        is_far = scale.is_far(price) | scale.is_too_small(price)
    else:
        # An option costs less than its future and its strike together, and never less than 0.
        weight = max((abs(leg.weight) for leg in contract.legs), default=1.0)
        most = weight * max(scale.price, scale.usual_price) + np.abs(positions.strike[rows])
        is_far = (price > most) | (price < 0)
    if is_far.any():
        subjects = _named(positions, rows[is_far], "at", price[is_far])
        field = f"{positions.field}.trade_price"
        yield ResultWarning("trade_price_out_of_scale", TRADE_PRICE, field, subjects)
