"""From a line's names, month, type and strike to one listed contract.

Brokers say the same thing in several columns. The most exact name is taken, and a line whose
columns disagree is refused.
"""

import datetime
import re
from typing import NamedTuple, get_args

from pricing.contracts.contract import Contract
from pricing.contracts.product import Product, Weekday
from pricing.contracts.products import Products
from pricing.contracts.symbols import MONTH_LETTERS, month_of, symbol_of
from pricing.core.errors import InvalidInputError, listed, shorten
from pricing.files.positions.names import VENDOR_ROOTS, Name, month_code_of, read_name
from pricing.files.tables.dates import read_date

# Contracts expire up to three months after their own month begins, and two months before.
MONTHS_AROUND_EXPIRY = range(-4, 4)
# An outright's strike has at least four digits in the exchange's whole numbers.
FEWEST_TICKS = 1000
# Nor is it under this part of the usual price: diesel's C2500 is more likely 2.50 than 0.25.
LEAST_PART_OF_USUAL_PRICE = 1 / 7
# This places a one-digit year when nothing else does. Only that digit is then written out.
ANY_DAY = datetime.date(2030, 1, 1)
_MONTH_CODE = re.compile(rf"[{MONTH_LETTERS}]\d\d?")
_WEEK_OF_MONTH = re.compile(r"(\d{6})W(\d)")


class Description(NamedTuple):
    """What a line's cells say of its contract."""

    names: tuple[str, ...]
    month: str
    expiry: str
    is_call: bool | None
    strike: float | None
    exercise: str | None = None


class Instrument(NamedTuple):
    symbol: str
    is_call: bool | None
    strike: float | None
    product: Product | None = None
    is_named_by_future: bool = False
    """Whether the file gave an option's future, and left its product to be inferred."""
    has_other_expiry: bool = False
    """Whether a column gives a month or an expiry that is not this contract's."""
    has_other_exercise: bool = False


class Candidate(NamedTuple):
    """A name on the line whose product is known."""

    name: Name
    product: Product


def _dates_in(cell: str) -> set[datetime.date]:
    """Both readings of a date such as 02/03/2027. The contracts' own dates choose between them."""
    if not cell or month_code_of(cell):
        return set()
    return {day for day in (read_date(cell, "mdy"), read_date(cell, "dmy")) if day}


def _month_code_in(cell: str, root: str) -> str:
    text = cell.upper()
    if _MONTH_CODE.fullmatch(text):
        return text
    if week := _WEEK_OF_MONTH.fullmatch(text):
        return month_code_of(week[1]) if root.endswith(week[2]) else ""
    # A spreadsheet keeps a month as its first day.
    return month_code_of(re.sub(r"^(\d{4}-\d\d)-01(?:[ T]00:00:00)?$", r"\1", text))


def _is_call(names: list[Name], description: Description) -> bool | None:
    said = {name.is_call for name in names} | {description.is_call}
    said.discard(None)
    if len(said) > 1:
        raise InvalidInputError("one cell says call and another says put")
    return said.pop() if said else None


def _from_ticks(
    number: float, contract: Contract, stated: list[float], usual_price: float | None
) -> float:
    """A symbol's whole-number strike in price units. One that is in doubt must also be `stated`."""
    scale = contract.product.strike_scale
    fewest = max(FEWEST_TICKS, LEAST_PART_OF_USUAL_PRICE * (usual_price or 0) * (scale or 0))
    is_short = len(contract.legs) < 2 and 0 < abs(number) < fewest
    if scale == 1 or (scale and not is_short):
        return number / scale
    for strike in stated:
        if any(strike == number / 10**digits for digits in range(5)):
            return strike
    raise InvalidInputError(
        f"the units of the symbol's strike, {number:g}, are unclear; give it in a strike column, "
        "or with a decimal point"
    )


def _strike(
    names: list[Name], in_column: float | None, contract: Contract, usual_price: float | None
) -> float | None:
    """The strike in price units, on which every cell that has one must agree."""
    whole_numbers: list[float] = []
    strikes: list[float] = []
    for name in names:
        if name.strike is not None:
            same_units = whole_numbers if name.strike_is_in_ticks else strikes
            same_units.append(name.strike)
    stated = strikes + ([] if in_column is None else [in_column])
    strikes += [_from_ticks(number, contract, stated, usual_price) for number in whole_numbers]
    # A strike column may repeat the symbol's whole number.
    if in_column is not None and not (strikes and in_column in whole_numbers):
        strikes.append(in_column)
    if len(set(strikes)) > 1:
        raise InvalidInputError(f"its cells give strikes of {min(strikes):g} and {max(strikes):g}")
    return strikes[0] if strikes else None


class InstrumentFinder:
    """Looks up descriptions among some products. `today` places a one-digit year."""

    def __init__(self, products: Products, today: datetime.date | None) -> None:
        self._products = products
        self._today = today
        self._found: dict[Description, Instrument | None] = {}

    def find(self, description: Description) -> Instrument | None:
        """None if the description is of no listed contract."""
        if description not in self._found:
            self._found[description] = self._find(description)
        return self._found[description]

    def product(self, name: Name) -> Product | None:
        product = self._products.product(name.root)
        return product or self._products.product(VENDOR_ROOTS.get(name.root, ""))

    def future_of(self, product: Product) -> Product:
        return self._products.terms[product.future]

    def _find(self, description: Description) -> Instrument | None:
        names = [read_name(cell) for cell in description.names]
        # thinkorswim puts the option's contract under "Exp".
        if description.expiry.startswith("/"):
            names.insert(0, read_name(description.expiry))
        if any(name.is_share_option for name in names):
            return None
        is_call = _is_call(names, description)
        candidates = self._candidates(names, is_option=is_call is not None)
        _require_one_contract(candidates)
        for name, product in candidates:
            dates = {other.expiry_date for other in names if other.expiry_date}
            dates = dates or _dates_in(description.expiry) or _dates_in(description.month)
            month_code = (
                name.month_code
                or _month_code_in(description.month, name.root)
                or month_code_of(description.expiry)
            )
            if not month_code and not dates:
                names_contract = any(other.is_contract for other in names)
                if any(map(str.isdigit, description.month)) and not names_contract:
                    raise InvalidInputError(
                        f"{shorten(description.month)!r} is no month of {product.code}; write it "
                        "as Feb 2027 or 202702, and name a weekly by its own code"
                    )
                if product.is_future or not names_contract:
                    continue
                raise InvalidInputError(f"it names the option {product.code}, but not its month")
            today = self._today or min(dates, default=None)
            is_named_by_future = product.is_future and is_call is not None
            if is_named_by_future:
                contract = self._option_on(product, month_code, dates, today, description)
                contract = contract and self._in_style(contract, description.exercise)
            elif month_code:
                contract = self._products.contract(product.code + month_code, today or ANY_DAY)
            else:
                contract = _only(self._expiring([product], dates), product, dates)
            if contract is None:
                continue
            symbol = contract.symbol
            if today is None and len(month_code) == 2:
                # Nothing placed the one-digit year, so the decade that ANY_DAY gave is taken out.
                symbol = symbol[:-2] + symbol[-1]
            usual_price = self.future_of(contract.product).usual_price
            strike = _checked_strike(contract, is_call, names, description, usual_price)
            is_same_style = description.exercise in (None, contract.product.exercise)
            is_other_style = is_call is not None and not is_same_style
            differs = _has_other_expiry(contract, description)
            return Instrument(
                symbol,
                is_call,
                strike,
                contract.product,
                is_named_by_future,
                differs,
                is_other_style,
            )
        return None

    def _candidates(self, names: list[Name], *, is_option: bool) -> list[Candidate]:
        """The names of known products. An option's own product comes before its future.

        After the name of a contract that is unknown, a future is only that contract's underlying.
        """
        candidates: list[Candidate] = []
        follows_unknown = False
        for name in names:
            product = self.product(name)
            if product is None:
                follows_unknown = follows_unknown or name.is_contract
                if name.strike is not None:
                    candidates = [found for found in candidates if not found.product.is_future]
            elif not (follows_unknown and product.is_future):
                candidates.append(Candidate(name, product))

        def preference(candidate: Candidate) -> tuple[bool, bool]:
            is_options_future = is_option and candidate.product.is_future
            return is_options_future, not candidate.name.is_contract

        return sorted(candidates, key=preference)

    def _expiring(self, products: list[Product], dates: set[datetime.date]) -> list[Contract]:
        months = {month_of(day) + offset for day in dates for offset in MONTHS_AROUND_EXPIRY}
        symbols = [
            symbol_of(product.code, month) for product in products for month in sorted(months)
        ]
        contracts = map(self._products.contract, symbols)
        return [contract for contract in contracts if contract and contract.expiry_date in dates]

    def _in_style(self, option: Contract, exercise: str | None) -> Contract:
        """The option that differs from this one only in its exercise, as LN does from ON."""
        if exercise is None or exercise == option.product.exercise:
            return option
        alike = [
            product
            for product in self._products.terms.values()
            if (product.kind, product.exercise) == (option.product.kind, exercise)
            and product.contract_size == option.product.contract_size
        ]
        dates = {option.expiry_date}
        contracts = [
            contract
            for contract in self._expiring(alike, dates)
            if contract.underlying == option.underlying
        ]
        if not contracts:
            raise InvalidInputError(f"no {exercise.title()} option is listed like {option.symbol}")
        return _only(contracts, option.product, dates)

    def _option_on(
        self,
        future: Product,
        month_code: str,
        dates: set[datetime.date],
        today: datetime.date | None,
        description: Description,
    ) -> Contract | None:
        """The future's standard option; or, by its expiry date, a weekly of that size and style."""
        standard = self._products.option_on(future.code)
        if standard is None:
            return None
        if _month_code_in(description.month, future.code):
            dates = dates - _dates_in(description.month)
        if not dates:
            self._require_monthly(description)
            own_month = month_code_of(description.expiry)
            if own_month and (own_month[0], own_month[-1]) != (month_code[0], month_code[-1]):
                raise InvalidInputError("its expiry is not in its future's month; name the option")
            return self._products.contract(standard.code + month_code, today or ANY_DAY)
        alike = [
            product
            for product in self._products.terms.values()
            if not product.is_future
            and (product.underlying, product.exercise) == (standard.underlying, standard.exercise)
            and product.contract_size == standard.contract_size
        ]
        contracts = [option for option in self._expiring(alike, dates) if len(option.legs) == 1]
        if named := self._products.contract(future.code + month_code, today):
            contracts = [
                option
                for option in contracts
                if option.month == named.month or option.underlying == (named.symbol,)
            ]
        # A date that reads both ways must not be settled by preferring the standard option.
        if len({contract.expiry_date for contract in contracts}) == 1:
            contracts = [
                contract for contract in contracts if contract.product is standard
            ] or contracts
            contracts = [
                contract for contract in contracts if _is_on_own_weekday(contract)
            ] or contracts
        return _only(contracts, standard, dates)

    @staticmethod
    def _require_monthly(description: Description) -> None:
        text = " ".join([*description.names, description.expiry]).casefold()
        if re.search(r"\b(?:wk ?\d|week|weekly|weeklys|eom)\b", text):
            raise InvalidInputError("it is a weekly option with no date; name its own product")


def _is_on_own_weekday(contract: Contract) -> bool:
    """False for a Monday weekly that a holiday has moved onto the day of Friday's."""
    weekday = contract.product.weekday
    return (
        weekday is not None and get_args(Weekday).index(weekday) == contract.expiry_date.weekday()
    )


def _require_one_contract(candidates: list[Candidate]) -> None:
    """A line may name an option and its future, but not two of either."""
    for is_future in (True, False):
        symbols = {
            product.code + name.month_code[0] + name.month_code[-1]
            for name, product in candidates
            if name.month_code and product.is_future == is_future
        }
        if len(symbols) > 1:
            raise InvalidInputError(
                f"its cells name {' and '.join(sorted(symbols))}; choose one with columns"
            )


def _is_of_month(symbol: str, month_code: str) -> bool:
    """A symbol ends in its month's letter and two digits. The code's year may have one, or four."""
    return symbol[-3] == month_code[0] and symbol.endswith(month_code[1:][-2:])


def _has_other_expiry(contract: Contract, description: Description) -> bool:
    dates = _dates_in(description.expiry)
    month_code = _month_code_in(description.month, contract.product.code)
    symbols = contract.symbol, *contract.underlying
    is_other_month = bool(month_code) and not any(
        _is_of_month(each, month_code) for each in symbols
    )
    return is_other_month or (bool(dates) and contract.expiry_date not in dates)


def _only(contracts: list[Contract], product: Product, dates: set[datetime.date]) -> Contract:
    days = " or ".join(map(str, sorted(dates)))
    if not contracts:
        raise InvalidInputError(f"no contract like {product.code} expires on {days}")
    if len(contracts) > 1:
        symbols = listed([contract.symbol for contract in contracts])
        raise InvalidInputError(f"it could be any of {symbols}, which expire on {days}")
    return contracts[0]


def _checked_strike(
    contract: Contract,
    is_call: bool | None,
    names: list[Name],
    description: Description,
    usual_price: float | None,
) -> float | None:
    strike = _strike(names, description.strike, contract, usual_price)
    name = shorten(description.names[0]) if description.names else contract.symbol
    if contract.product.is_future:
        # Many systems write 0 for a future's strike.
        if strike:
            raise InvalidInputError(f"{name!r} has a strike, but is neither a call nor a put")
        return None
    if is_call is None or strike is None:
        raise InvalidInputError(f"{name!r} is an option, and needs call or put and a strike")
    return strike
