"""What people try first in a notebook works, or is refused with what to pass. Data is made up."""

import dataclasses
import inspect
import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pricing
from pricing import InvalidInputError

FRAMES = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
NORMAL = pricing.Bachelier()
TERMS = {"forward": 60.0, "strike": [55.0, 65.0], "expiry": 0.5, "is_call": [False, True]}
OPTIONS = pricing.Options(**TERMS)
NOW = "2026-12-21T15:00:00Z"
FUTURES = pricing.Futures(symbol="CLG27", price=60.0)
VOL = pricing.Vol(symbol="LO", model=NORMAL, vol=20.0)
MARKET = pricing.Market(valuation_time=NOW, futures=FUTURES, vols=[VOL])
BOOK = "Symbol,Type,Strike,Lots\nLOG27,Call,65,10\nCLG27,,,-3\n"
POSITIONS = pricing.Positions(
    symbol=["LOG27", "CLG27"], quantity=[10, -3], is_call=[True, None], strike=[65, None]
)
SCAN = pricing.Scan(price_range=6, vol_range_relative=0.2)
CHARGES = pricing.Charges(name="CL", scan=SCAN)
LONG = pricing.FuturePositions(forward=60, quantity=2, month="May")
CRUDE = pricing.Commodity(name="CL", contract_size=1000, scan=SCAN, futures=LONG)
PUTS = {"strike": [55, 60, 65], "price": [1.98, 3.99, 6.98], "is_call": False}
QUOTES = pricing.Quotes(**PUTS, forward=60, rate=0, expiry=1)
MORE_PUTS = {"strike": [50, 55, 60, 65, 70], "price": [0.83, 1.98, 3.99, 6.98, 10.83]}
MORE_QUOTES = pricing.Quotes(**MORE_PUTS, is_call=False, forward=60, rate=0, expiry=1)
ADDITIVE = pricing.Additive(eta=0, k=1)
LISTED_QUOTES = pricing.ContractQuotes(symbol="LOG27", **PUTS)
CHAIN = """product,contract month,date,type,strike,price,forward
LO,2027-02,2026-12-21,P,55,0.48,60
LO,2027-02,2026-12-21,P,60,2.04,60
LO,2027-02,2026-12-21,P,65,5.47,60
"""
VANILLA = {"model": NORMAL, "options": OPTIONS, "vol": 20.0}
ON_MARKET = {"positions": POSITIONS, "market": MARKET}
CALL = {"strike": 60, "is_call": True}
# A call that works, for each public function and input class.
HISTORY = {
    "date": ["2026-12-17", "2026-12-18", "2026-12-21"] * 2,
    "symbol": ["CLF27"] * 3 + ["CLG27"] * 3,
    "price": 60,
}
LISTED = {"symbol": "LOG27", "is_call": True, "strike": [60, 65], "bid": 2}
MARKS = {"symbol": "LOG27", "atm": 22}
CALLS = {
    "analyze_chain": {"quotes": QUOTES},
    "asian_price": CALL | {"forward": 60, "vol": 20, "expiry": 1, "fixing_times": [0.5, 1]},
    "barrier_price": VANILLA | {"barrier": 40, "barrier_type": "down_and_out"},
    "basket_price": CALL
    | {
        "forwards": [60, 1],
        "weights": [1, 1],
        "vols": [9, 9],
        "correlation": np.eye(2),
        "expiry": 1,
    },
    "book_explain": ON_MARKET | {"later_market": MARKET},
    "book_margin": ON_MARKET | {"commodities": [CHARGES]},
    "book_report": ON_MARKET | {"commodities": [CHARGES]},
    "book_scenarios": ON_MARKET | {"scenarios": pricing.Scenarios(price_move=[-1, 1])},
    "book_value": ON_MARKET,
    "calibrate_density": {"quotes": MORE_QUOTES, "grid_points": 50, "singular_values": 10},
    "calibrate_forwards": {"quotes": QUOTES},
    "calibrate_smile": {"kind": pricing.Bachelier, "quotes": QUOTES},
    "calibrate_surface": {"quotes": QUOTES, "kind": pricing.Spline},
    "contract_terms": {"symbol": "LOG27"},
    "convert_vol": VANILLA | {"to": pricing.Black()},
    "digital_price": VANILLA,
    "fit_market": {"valuation_time": NOW, "futures": FUTURES, "quotes": LISTED_QUOTES, "rate": 0},
    "greeks": VANILLA,
    "historical_vol": {"price": [1, 2, 4, 3], "transform": "difference"},
    "implied_vol": {"model": NORMAL, "options": OPTIONS, "price": 2},
    "load_margin": {"source": {"commodities": [{"name": "CL"}]}},
    "load_market": {"source": MARKET.to_dict()},
    "load_model": {"source": {"name": "black"}},
    "load_products": {},
    "margin": {"commodities": [CRUDE]},
    "monte_carlo": CALL | {"model": ADDITIVE, "forward": 60, "times": 1, "vols": 20, "paths": 100},
    "price": VANILLA,
    "read_chain": {"data": CHAIN},
    "read_market": {"data": CHAIN, "rate": 0.04},
    "read_positions": {"data": BOOK},
    "risk_arrays": VANILLA | {"scan": SCAN},
    "strike": {"model": NORMAL, "delta": 0.25, "vol": 20, "expiry": 1, "forward": 60},
    "year_fraction": {"valuation_date": "2026-12-21", "expiry_date": "2027-01-14"},
    "Additive": {"eta": 0, "k": 1},
    "Arcsinh": {},
    "Bachelier": {},
    "Black": {},
    "Cev": {"beta": 0.5},
    "Charges": vars(CHARGES),
    "Commodity": vars(CRUDE),
    "ContractQuotes": vars(LISTED_QUOTES),
    "Credit": {"commodities": ["CL", "HO"], "ratio": [1, 1], "rate": 0.5},
    "Displaced": {"beta": 0.5, "anchor": 60},
    "Fixings": {"product": "CL", "date": "2026-12-18", "price": 60},
    "FuturePositions": vars(LONG),
    "Futures": vars(FUTURES),
    "Ladders": {"days": [0, 1], "price_move": [-1, 1]},
    "History": HISTORY,
    "history_of": {"markets": [MARKET]},
    "read_history": {"data": "date,symbol,price\n2026-12-21,CLG27,60\n"},
    "book_value_at_risk": {
        "positions": POSITIONS,
        "market": MARKET,
        "history": HISTORY,
        "confidence": 0.5,
        "vols": "fixed",
    },
    "save_history": {"history": HISTORY, "path": "history.csv"},
    "ListedOptions": LISTED,
    "SmileMarks": MARKS,
    "SmileFactors": {"symbol": "LO", "atm": [1, 1.1]},
    "market_price": {"market": MARKET, "options": LISTED, "scan": SCAN},
    "market_smiles": {"market": MARKET},
    "mark_market": {"market": MARKET, "marks": MARKS},
    "select_market": {"market": MARKET, "symbol": "LO"},
    "Market": vars(MARKET),
    "MonthRanges": {"symbol": "CLG27", "price_range": 5},
    "Nsvh": {"rho": 0, "nu": 1},
    "OptionPositions": VANILLA | {"quantity": 1, "month": "May"},
    "Options": TERMS,
    "Payoff": {},
    "Positions": vars(POSITIONS),
    "PublishedPositions": {"loss": [[1] * 16], "quantity": 1, "month": "May", "composite_delta": 1},
    "Quotes": PUTS | {"expiry": 1},
    "Rates": {"expiry": [1, 2], "rate": [0.01, 0.02]},
    "Sabr": {"beta": 0, "rho": 0, "nu": 1},
    "Scan": vars(SCAN),
    "Scenarios": {"price_move": [1, 2]},
    "Spline": {"knots": [-1, 0, 1], "expiry": [1], "atm_vol": [9], "log_slope": [[0, 0, 0]]},
    "Vol": vars(VOL),
}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Some calls write files."""
    monkeypatch.chdir(tmp_path)


def call(name, /, **changes):
    return getattr(pricing, name)(**CALLS[name] | changes)


def on_market(**changes):
    return call("book_value", market=call("Market", **changes))


def in_margin(**changes):
    return pricing.margin(call("Commodity", **changes))


# Some inputs are read only when they are used.
USES = {
    "Charges": lambda charges: call("book_margin", commodities=charges),
    "Commodity": pricing.margin,
    "ContractQuotes": lambda quotes: call("fit_market", quotes=quotes),
    "Fixings": lambda fixings: on_market(fixings=fixings),
    "FuturePositions": lambda futures: in_margin(futures=futures),
    "Futures": lambda futures: on_market(futures=futures),
    "Market": lambda market: (call("book_value", market=market), market.to_dict()),
    "History": lambda history: call("book_value_at_risk", history=history),
    "ListedOptions": lambda options: call("market_price", options=options),
    "SmileMarks": lambda marks: call("mark_market", marks=marks),
    "SmileFactors": lambda factors: USES["Scenarios"](call("Scenarios", smile_factors=factors)),
    "MonthRanges": lambda ranges: USES["Charges"](call("Charges", month_ranges=ranges)),
    "OptionPositions": lambda options: in_margin(options=options),
    "Positions": lambda positions: call("book_value", positions=positions),
    "PublishedPositions": lambda published: in_margin(published=published),
    "Rates": lambda rates: on_market(rates=rates),
    "Scan": lambda scan: call("risk_arrays", scan=scan),
    "Scenarios": lambda scenarios: call("book_scenarios", scenarios=scenarios),
    "Vol": lambda vol: on_market(vols=vol),
}
WRONG = [
    *(None, "word", 1.5, ["a", "b"], [1.5, 2.5], {"a": 1}, pricing.Black, OPTIONS, MARKET),
    *(pd.DataFrame({"a": [1, 2]}), pl.DataFrame({"a": [1, 2]}), pd.Series([1.5, 2.5])),
]


def test_every_public_function_is_tried():
    functions = {name for name in pricing.__all__ if inspect.isfunction(getattr(pricing, name))}
    assert functions - set(CALLS) == {"warm_up"}


@pytest.mark.parametrize("name", CALLS)
def test_no_argument_of_a_wrong_type_fails_from_deep_inside(name):
    use = USES.get(name, repr)
    use(call(name))
    faults = []
    for argument in inspect.signature(getattr(pricing, name)).parameters:
        for value in WRONG:
            try:
                use(call(name, **{argument: value}))
            except InvalidInputError:
                continue
            except Exception as error:
                faults.append(f"{argument}={type(value).__name__}: {error!r}")
    assert not faults, "\n".join(faults)


def test_a_model_may_be_a_name_a_class_a_dict_or_a_file(tmp_path):
    path = tmp_path / "model.json"
    pricing.Black().save(path)
    expected = pricing.price(pricing.Black(), OPTIONS, vol=0.3).price.tolist()
    for model in "black", "Black", pricing.Black, {"name": "black"}, path, str(path):
        assert pricing.price(model, OPTIONS, vol=0.3).price.tolist() == expected
    with pytest.raises(InvalidInputError, match=r"Sabr\(beta=\.\.\., rho"):
        pricing.price("sabr", OPTIONS, vol=0.3)


def test_a_fit_stands_for_its_model_or_its_market():
    fit = pricing.calibrate_surface(QUOTES, kind="spline")
    assert (pricing.price(fit, OPTIONS).price == pricing.price(fit.model, OPTIONS).price).all()
    fit = call("fit_market")
    assert call("book_value", market=fit).value == call("book_value", market=fit.market).value


def test_a_market_may_be_a_dict_or_a_file_and_one_vol_a_list(tmp_path):
    MARKET.save(tmp_path / "market.json")
    for market in MARKET.to_dict(), tmp_path / "market.json", call("Market", vols=VOL):
        assert call("book_value", market=market).value == call("book_value").value


def test_a_chain_keeps_its_exercise_dates_forward_and_warnings():
    chain = pricing.read_chain(CHAIN)
    chain.warnings.append("Something was scaled.")
    quotes = pricing.Quotes(
        strike=[55, 60, 65],
        price=[0.48, 2.04, 5.47],
        is_call="put",
        forward=60,
        valuation_date="2026-12-21",
        expiry_date="2027-01-14",
        exercise="american",
    )
    analysis = pricing.analyze_chain(chain)
    assert chain.to_quotes().is_american
    assert analysis.normal_vol.tolist() == pricing.analyze_chain(quotes).normal_vol.tolist()
    assert "Something was scaled." in analysis.warnings


@FRAMES
def test_a_frame_is_read_as_its_file_is(frame):
    chain = pricing.read_chain(pricing.sample_chain())
    again = pricing.read_chain(frame(chain.columns()))
    np.testing.assert_equal(again.columns(), chain.columns())
    book = pd.read_csv(io.StringIO(BOOK)) if frame is pd.DataFrame else pl.read_csv(BOOK.encode())
    for positions in pricing.read_positions(book), frame(POSITIONS.columns()):
        assert call("book_value", positions=positions).value == call("book_value").value


@FRAMES
def test_a_frame_of_options_may_name_calls_and_puts(frame):
    terms = {"forward": [60, 60], "strike": [55, 65], "expiry": [0.5, 0.5]}
    table = frame(terms | {"option_type": ["Put", "c"], "vol": [20, 20]})
    assert (pricing.price(NORMAL, table, vol=table["vol"]).price == call("price").price).all()


@FRAMES
def test_a_column_that_would_be_dropped_is_refused(frame):
    table = frame({"symbol": ["CLG27"], "quantity": [5], "side": ["short"]})
    with pytest.raises(InvalidInputError, match=r"has 'side'.*read_positions"):
        pricing.book_value(table, MARKET)


def test_swapped_arguments_are_told_their_order():
    with pytest.raises(InvalidInputError, match=r"price\(model, options\)"):
        pricing.price(OPTIONS, NORMAL, vol=20)
    with pytest.raises(InvalidInputError, match=r"book_value\(positions, market\)"):
        pricing.book_value(MARKET, POSITIONS)


def parts_of(value):
    """A result, and every dataclass within it."""
    if dataclasses.is_dataclass(value):
        yield value
        for field in dataclasses.fields(value):
            yield from parts_of(getattr(value, field.name))


@pytest.mark.parametrize("name", [name for name in CALLS if name.islower()])
def test_every_table_of_a_result_makes_a_frame(name):
    for part in parts_of(call(name)):
        if not isinstance(part, pricing.Model) and np.ndarray in map(type, vars(part).values()):
            assert pd.DataFrame(part.columns()).shape == pl.DataFrame(part.columns()).shape


def test_an_analysis_says_which_option_each_row_is():
    table = pl.DataFrame(call("analyze_chain").columns())
    assert table.select("strike", "option_type", "expiry").row(0) == (55, "put", 1)


def enlarged(value):
    """A copy with each list and column a thousand times as long, which is only fit to print."""
    if isinstance(value, np.ndarray):
        return np.repeat(value, 1000, axis=0)
    if isinstance(value, list | tuple):
        return list(value) * 1000
    if isinstance(value, dict):
        return {name: enlarged(each) for name, each in value.items()}
    if not type(value).__module__.startswith("pricing") or not hasattr(value, "__dict__"):
        return value
    copy = object.__new__(type(value))
    vars(copy).update(enlarged(vars(value)))
    return copy


@pytest.mark.parametrize("name", sorted(set(CALLS) - {"Credit", "load_margin", "year_fraction"}))
def test_large_inputs_and_results_print_briefly(name):
    value = call(name)
    for part in value, *parts_of(value):
        text = repr(enlarged(part))
        assert text.startswith(f"{type(part).__name__}(")
        assert len(text) < 2000


def test_a_result_prints_its_first_values_and_counts_its_faults():
    options = pricing.Options(forward=0, strike=0, expiry=[0] * 999 + [-1], is_call=True)
    assert repr(pricing.price(NORMAL, options, vol=1)) == (
        "PriceResult(price=[0, 0, 0, … 1,000 in all], status='999 ok, 1 expired')"
    )


def test_functions_and_chains_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(pricing.greeks)) is pricing.greeks
    chain = pickle.loads(pickle.dumps(pricing.read_chain(CHAIN)))
    assert chain.columns()["strike"].tolist() == [55, 60, 65]


def test_a_price_needs_none_of_the_libraries_that_read_files():
    script = "import pricing, sys; print({'pydantic', 'chardet', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_command_has_the_librarys_version_without_loading_it():
    script = "import app, sys; print(app.__version__, 'numpy' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == [pricing.__version__, "False"]


@pytest.mark.parametrize("method", ["lfk2026", "choi_kim_kwak"])
def test_a_saved_bachelier_model_opens_again(method):
    model = pricing.Bachelier(method=method)
    assert pricing.load_model(model.to_dict()) == model


@pytest.mark.parametrize("read_csv", [pd.read_csv, pl.read_csv])
def test_a_frame_keeps_both_sides_of_a_chain_that_repeats_its_headings(read_csv):
    file = b"Type,Last,Strike,Type,Last\nCall,6.5,55,Put,1.5\nCall,1.25,65,Put,6.25\n"
    chain = pricing.read_chain(read_csv(io.BytesIO(file)))
    assert chain.price.tolist() == [6.5, 1.5, 1.25, 6.25]


TAKE_IS_CALL = [
    name for name in CALLS if "is_call" in inspect.signature(getattr(pricing, name)).parameters
]


@pytest.mark.parametrize("name", TAKE_IS_CALL)
def test_option_type_stands_for_is_call_everywhere(name):
    given = {field: value for field, value in CALLS[name].items() if field != "is_call"}
    make = getattr(pricing, name)
    assert repr(make(**given, option_type="put")) == repr(make(**given, is_call="put"))
