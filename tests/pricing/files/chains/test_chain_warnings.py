import pricing


def test_a_missing_date_is_warned_of_with_the_argument_that_gives_it():
    chain = pricing.read_chain("type,strike,price\ncall,1,2\ncall,1,3\n")
    assert [(warning.cause, warning.field) for warning in chain.warnings] == [
        ("no_valuation_date", "valuation_date"),
        ("no_expiry_date", "expiry_date"),
        ("repeated_options", None),
    ]


def test_every_column_that_is_passed_over_as_the_price_is_in_one_warning():
    chain = pricing.read_chain("type,strike,settle,premium,last\ncall,1,0,0,2\n")
    [warning] = [warning for warning in chain.warnings if warning.cause == "other_price_column"]
    assert chain.price.tolist() == [2]
    assert "settle (column 3)" in warning
    assert "premium (column 4)" in warning
