"""A dated market, which answers for any contract: its forward, its rate and its smile."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import cast
from zoneinfo import ZoneInfo

import numpy as np

from pricing.contracts.contract import Contract
from pricing.contracts.kinds import followed_month
from pricing.contracts.products import Products
from pricing.contracts.symbols import FIRST_YEAR, LAST_YEAR, symbol_of
from pricing.core.errors import InvalidInputError
from pricing.core.status import Status
from pricing.core.times import YEAR, in_utc
from pricing.core.warnings import SUBJECTS, ResultWarning
from pricing.market.futures import FuturesIndex
from pricing.market.market import VolOf
from pricing.market.marks import SettlementIndex
from pricing.market.rates import RateCurve
from pricing.market.smiles import ResolvedVol, Smiles, Times
from pricing.numerics.arrays import Column, Floats
from pricing.vanilla.exercise import can_be_american

FixedPrices = dict[tuple[str, datetime.date], float]
FRESH_VOLS = np.timedelta64(7, "D")
STALE_VOLS = (
    "The as_of of these vols is over a week before valuation_time, so they may be far from "
    f"today's: {SUBJECTS}. Fit the market again."
)
BETWEEN_SMILES = (
    "No smile was fitted for these contracts, so each takes a mix of its neighbours', which are on "
    f"other futures: {SUBJECTS}. If the spline is from another day, give its as_of."
)
BEYOND_SMILES = (
    "These contracts expire before or after all the fitted smiles, so each takes the nearest: "
    f"{SUBJECTS}. If the spline is from another day, give its as_of."
)
FOLLOWS_MONTHLY = (
    "These weeklies have no vol of their own, so each takes the smile of the monthly option on its "
    f"future: {SUBJECTS}."
)
# In microseconds, datetime64 reaches beyond the years that Python's datetime can hold.
_EARLIEST, _LATEST = np.datetime64("0002-01-01", "us"), np.datetime64("9998-01-01", "us")


@dataclass(frozen=True, kw_only=True)
class ResolvedMarket:
    """A value: `dataclasses.replace` makes another market, such as today's at yesterday's vols."""

    name: str
    """What errors call it, such as "later_market"."""
    time: np.datetime64
    """In UTC."""
    products: Products
    rates: RateCurve
    index: FuturesIndex
    prices: Floats
    """Of each of the futures; NaN where there is none."""
    vols: dict[str, ResolvedVol]
    """By product code or contract symbol."""
    fixings: FixedPrices
    """By date, and by a future's symbol or, for its front month, its product's code."""
    settlements: SettlementIndex | None
    """Of options, if they are of this market's time."""
    warnings: list[ResultWarning]
    earlier: "ResolvedMarket | None" = None
    """The market that it follows, whose settlements it need not repeat."""

    @property
    def date(self) -> datetime.date:
        return date_of(self.time)

    @property
    def futures(self) -> tuple[Contract, ...]:
        return self.index.futures

    @property
    def places(self) -> dict[str, int]:
        return self.index.places

    @property
    def places_by_commodity(self) -> dict[str, list[int]]:
        return self.index.places_by_commodity

    @cached_property
    def month_vols(self) -> dict[str, dict[int, float]]:
        """What `futures_vols` has worked out for each commodity, which every account asks for."""
        return {}

    def years_until(self, times: np.ndarray) -> Floats:
        return np.asarray((times - self.time) / YEAR)

    def local_date(self, time: np.datetime64, contract: Contract) -> datetime.date:
        """The date at that time, on the clock of the contract's exchange."""
        zone = ZoneInfo(self.products.calendars[contract.product.calendar].zone)
        utc = cast(datetime.datetime, min(max(time, _EARLIEST), _LATEST).item())
        return utc.replace(tzinfo=datetime.UTC).astimezone(zone).date()

    def has_price(self, future: str) -> bool:
        return future in self.places and bool(np.isfinite(self.prices[self.places[future]]))

    def curve(self, commodity: str) -> list[Contract]:
        """A commodity's futures that have a price and still trade, by rising month."""
        futures = (self.futures[place] for place in self.places_by_commodity.get(commodity, []))
        priced = [future for future in futures if self.has_price(future.symbol)]
        return [future for future in priced if future.expiry_date >= self.date]

    def forward(self, contract: Contract) -> float:
        """Of the future, spread or average that a contract is on; NaN if a price is missing."""
        if not contract.fixings:
            return contract.weighted(self.price)
        ahead = [self.price(fixing.future) for fixing in contract.fixings_after(self.time)]
        return float(np.mean(self.fixed_prices(contract) + ahead))

    def rate(self, contract: Contract, expiry_time: Times) -> Column:
        """The continuous rate at which each of a contract's options is discounted."""
        if contract.product.premium == "futures_style":
            # Such a premium is settled daily, so it earns no interest.
            return np.zeros(1)
        return self.rates.rates_for(expiry_time)

    def smiles(self, contract: Contract, expiry_time: Times) -> Smiles | None:
        """Of each of a contract's options; None if the market has no entry for it."""
        entry = self.vol_of(contract)
        if entry is None:
            return None
        return entry.smiles(*self._smile_owner(contract, expiry_time), self.time)

    def smile_warnings(self, contract: Contract, expiry_time: Times) -> Iterator[ResultWarning]:
        """What the market had to assume, to give those smiles."""
        entry, subjects = self.vol_of(contract), [contract.symbol]
        if entry is None:
            return
        owner, expiry_time = self._smile_owner(contract, expiry_time)
        if owner is not contract:
            follows = [f"{contract.symbol} ({owner.symbol})"]
            yield ResultWarning("follows_monthly", FOLLOWS_MONTHLY, "vols", follows)
        place = entry.place(owner, expiry_time, self.time)
        if place is not None and place.is_between.any():
            yield ResultWarning("between_smiles", BETWEEN_SMILES, "vols", subjects)
        # An entry for one contract is that contract's smile, whatever expiry it was fitted at.
        if place is not None and place.is_beyond.any() and owner.symbol not in self.vols:
            yield ResultWarning("beyond_smiles", BEYOND_SMILES, "vols", subjects)
        if contract.product.is_spread and entry.model.floor == 0:
            text = (
                f"A spread option is under {entry.model.name}, which takes the spread itself to "
                f"stay above zero; bachelier does not: {SUBJECTS}."
            )
            yield ResultWarning("spread_kept_positive", text, f"{self.name}.vols", subjects)

    def changes_smile(
        self, contract: Contract, expiry_time: Times, earlier: "ResolvedMarket"
    ) -> bool:
        """Whether both markets have one undated spline, on which the contract has moved along."""
        before, after = earlier.vol_of(contract), self.vol_of(contract)
        if before is None or after is None or after.is_dated or after.model != before.model:
            return False
        _, expiry_time = self._smile_owner(contract, expiry_time)
        place_before = before.place_of_options(expiry_time)
        place_after = after.place_of_options(expiry_time)
        if place_before is None or place_after is None:
            return False
        return bool((place_before.expiry != place_after.expiry).any())

    def own_vol_of(self, contract: Contract) -> ResolvedVol | None:
        return self.vols.get(contract.symbol) or self.vols.get(contract.product.code)

    def vol_of(self, contract: Contract) -> ResolvedVol | None:
        """The entry that it takes its smile from."""
        return self.own_vol_of(self.followed_by(contract) or contract)

    def followed_by(self, contract: Contract) -> Contract | None:
        """The monthly whose smile a weekly takes, if it has no vol of its own."""
        product = contract.product
        if product.follows is None or self.own_vol_of(contract) is not None:
            return None
        month = followed_month(self.products, product, contract.month_number)
        return self.products.contract(symbol_of(product.follows, month))

    def _smile_owner(self, contract: Contract, expiry_time: Times) -> tuple[Contract, Times]:
        """The contract whose smiles these options take, and the expiries that they take them at."""
        monthly = self.followed_by(contract)
        if monthly is None:
            return contract, expiry_time
        return monthly, own_expiry(monthly).repeat(len(expiry_time))

    def convention_of(self, contract: Contract) -> VolOf:
        """What its vols are of. With no entry, an average's is its own, as exchanges quote it."""
        entry = self.vol_of(contract)
        if entry is not None:
            return entry.of
        return "average" if contract.fixings else "futures"

    def obstacle(self, contract: Contract, *, needs_vol: bool = True) -> Status:
        """Why the market cannot price a contract; OK if it can."""
        if in_utc(contract.expiry_time) <= self.time:
            return Status.EXPIRED
        futures = contract.futures_needed_at(self.time)
        if not all(map(self.has_price, futures)):
            return Status.NO_FUTURE
        if needs_vol and futures and not contract.product.is_future and not self._has_vol(contract):
            return Status.NO_VOL
        return Status.NO_FIXINGS if self.missing_fixings(contract) else Status.OK

    def smile_obstacle(self, contract: Contract) -> Status:
        """Why a contract has no smile; OK if it has one."""
        if contract.product.is_future:
            return Status.UNKNOWN_SYMBOL
        if not contract.futures_needed_at(self.time):
            return Status.EXPIRED
        return self.obstacle(contract, needs_vol=False) or self.obstacle(contract)

    def _has_vol(self, contract: Contract) -> bool:
        entry = self.vol_of(contract)
        if entry is None or (entry.vol is None and not entry.has_term_structure):
            return False
        return contract.product.exercise != "american" or can_be_american(entry.model)

    def stale_vols(self, name: str, entry: ResolvedVol) -> list[ResultWarning]:
        """A warning of an entry that is too old, under the name of what takes its vols."""
        age = self.time - entry.as_of
        if age <= FRESH_VOLS:
            return []
        subject = f"{name} ({age // np.timedelta64(1, 'D')} days)"
        return [ResultWarning("stale_vols", STALE_VOLS, f"{self.name}.vols", [subject])]

    def price(self, future: str) -> float:
        """NaN if the market has none."""
        return float(self.prices[self.places[future]]) if future in self.places else math.nan

    def future(self, symbol: str) -> Contract:
        """The contract of a leg or a fixing, whether or not the market has its price."""
        contract = self.products.contract(symbol)
        assert contract is not None
        return contract

    def fixing(self, future: str, date: datetime.date) -> float:
        """A future's settlement on a day, from the fixings; NaN if they have none."""
        own = self.fixings.get((future, date), math.nan)
        as_front_month = self._fixing_as_front_month(future, date)
        if own != as_front_month and not math.isnan(own + as_front_month):
            raise InvalidInputError(
                f"fixings give {future} two prices on {date}: {own:.10g}, and "
                f"{as_front_month:.10g} as the front month; remove one",
                field=f"{self.name}.fixings" if self.name else "fixings",
            )
        price = as_front_month if math.isnan(own) else own
        if math.isnan(price) and self.earlier is not None:
            return self.earlier._closing_price(future, date)
        return price

    def settlement(self, future: str, date: datetime.date, contract: Contract) -> float:
        """The price at which a contract fixed or expired on that day; NaN if the market has none.

        On the day itself, the market's price serves for a missing fixing.
        """
        price = self.fixing(future, date)
        if math.isnan(price) and date == self.local_date(self.time, contract):
            return self.price(future)
        return price

    def fixed_prices(self, average: Contract) -> list[float]:
        """Of the fixings that have been made; NaN where the market has none."""
        made = average.fixings_made_by(self.time)
        return [self.settlement(fixing.future, fixing.date, average) for fixing in made]

    def missing_fixings(self, average: Contract) -> list[datetime.date]:
        made = zip(average.fixings, self.fixed_prices(average), strict=False)
        return [fixing.date for fixing, price in made if not math.isfinite(price)]

    def _closing_price(self, future: str, date: datetime.date) -> float:
        """A future's settlement, if that is in the fixings or this market stands after it."""
        contract = self.future(future)
        settled_at = self.products.calendars[contract.product.calendar].settlement(date)
        if self.time < in_utc(settled_at):
            return math.nan
        return self.settlement(future, date, contract)

    def _fixing_as_front_month(self, future: str, date: datetime.date) -> float:
        contract = self.future(future)
        of_front_month = self.fixings.get((contract.product.code, date), math.nan)
        if math.isnan(of_front_month):
            return math.nan
        if not FIRST_YEAR <= date.year <= LAST_YEAR:
            return math.nan
        is_front = self.products.front_month(contract.product, date) == contract.month_number
        return of_front_month if is_front else math.nan


def own_expiry(contract: Contract) -> Times:
    """Its expiry time, as a column of one option."""
    return np.array([in_utc(contract.expiry_time)])


def date_of(time: np.datetime64) -> datetime.date:
    date: datetime.date = time.astype("datetime64[D]").item()
    return date
