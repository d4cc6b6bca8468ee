"""Options that are quoted more than once in a day, as in a file of updates."""

import numpy as np

from pricing.core.warnings import ResultWarning
from pricing.files.chains.parsing import Parser
from pricing.files.chains.series import Series, group_numbers
from pricing.numerics.arrays import Flags


def keep_latest_quotes(parser: Parser, series: Series, is_call: Flags) -> list[ResultWarning]:
    """Skip each quote that has a later one. Without times, the file's order proves nothing."""
    strike = parser.numbers("strike", 0)
    symbol = np.array(parser.records.own_cells("contract", 0), object)
    option = group_numbers(series.numbers, strike, is_call, symbol)
    if np.bincount(option[parser.kept]).max() == 1:
        return []
    seconds = np.where(parser.kept, parser.seconds_into_day(), np.nan)
    latest = np.full(len(option), np.nan)
    np.fmax.at(latest, option, seconds)
    is_replaced = (seconds < latest[option]) & np.isfinite(strike)
    if not is_replaced.any():
        return []
    parser.skip(is_replaced, lambda _: "the option has a later quote", is_fault=False)
    count = len(np.unique(option[is_replaced]))
    text = f"{count} options are quoted at more than one time, and the latest quote of each stands."
    return [ResultWarning("later_quote_taken", text)]
