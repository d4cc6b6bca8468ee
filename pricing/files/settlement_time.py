"""The day and the time at which the prices in settlement files stood."""

import datetime
from collections import Counter
from collections.abc import Sequence

from pricing.contracts.contract import Contract
from pricing.contracts.products import Products
from pricing.core.errors import InvalidInputError, listed
from pricing.core.warnings import ResultWarning
from pricing.files.chains.settlements import Settlements


def one_trade_date(files: Sequence[Settlements]) -> datetime.date:
    days = sorted({file.trade_date for file in files})
    if len(days) > 1:
        message = (
            f"the files are of different days ({listed(list(map(str, days)))}); give one day's"
        )
        raise InvalidInputError(message, field="valuation_date")
    return days[0]


def settlement_time(
    day: datetime.date, contracts: Sequence[Contract], products: Products
) -> tuple[datetime.datetime, list[ResultWarning]]:
    """The time of settlement on the calendar that most of the contracts have."""
    counts = Counter(contract.product.calendar for contract in contracts)
    ((name, _),) = counts.most_common(1)
    calendar = products.calendars[name]
    warnings = []
    if not calendar.is_open(day):
        text = f"{day} is no business day on the {name} calendar; give the trade date."
        warnings.append(ResultWarning("not_a_business_day", text, "valuation_date"))
    return calendar.settlement(day), warnings


def early_file_warnings(
    files: Sequence[Settlements], time: datetime.datetime
) -> list[ResultWarning]:
    stamps = [f"{file.time:%Y-%m-%dT%H:%M:%SZ}" for file in files if file.time and file.time < time]
    if not stamps:
        return []
    text = (
        "The prices are taken to be the day's settlements, but they are stamped before it settled, "
        "at {subjects}. If they are the day before's, give valuation_date."
    )
    return [ResultWarning("before_settlement", text, "valuation_date", stamps)]
