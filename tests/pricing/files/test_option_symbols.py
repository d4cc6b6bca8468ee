import datetime

import pytest

from pricing.contracts.symbols import iso_month
from pricing.files.option_symbols import Symbol, read_symbol


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("LOG7 C6500", ("LO", "", "C", 6500, "G7")),
        ("LO1F27 P5500", ("LO1", "", "P", 5500, "F27")),
        ("B7AH7 P-25", ("B7A", "", "P", -25, "H7")),
    ],
)
def test_a_globex_symbol_has_a_contract_month_and_a_strike_in_ticks(text, terms):
    assert read_symbol(text) == Symbol(*terms, strike_is_in_ticks=True)


def test_a_one_digit_year_needs_a_date():
    symbol = read_symbol("LOG7 C6500")
    assert symbol.contract_month(None) is None
    assert iso_month(symbol.contract_month(datetime.date(2026, 12, 1))) == "2027-02"
