"""What may stand for each of the package's classes in a call. `core/arguments.py` applies it."""

import functools
import inspect
import os
from collections.abc import Mapping
from typing import Any

from pricing.board.rows import ListedOptions
from pricing.board.selection import SelectedMarket
from pricing.book.ladders import Ladders
from pricing.book.positions import Positions
from pricing.book.scenario_moves import Scenarios, SmileFactors
from pricing.calibration.smile import SmileFit
from pricing.calibration.surface import SurfaceFit
from pricing.contracts.products import Products
from pricing.core import columns
from pricing.core.arguments import CONVERSIONS, WithWarnings, refusal
from pricing.core.errors import InvalidInputError, listed, shorten, within
from pricing.core.frames import frame_columns, is_frame
from pricing.core.options import Options
from pricing.core.times import Dates
from pricing.exotics.paths import Payoff
from pricing.files.chains.chain import Chain
from pricing.files.history import read_history
from pricing.files.positions.reader import PositionFile
from pricing.files.products import load_products
from pricing.files.saved import MODELS, load_market, load_model
from pricing.market.fitting.fit import MarketFit
from pricing.market.fitting.quotes import ContractQuotes
from pricing.market.history.table import History
from pricing.market.market import Fixings, Futures, Market, Rates, Settlements, Vol
from pricing.market.remarking import MarkedMarket, SmileMarks
from pricing.models.base import Model
from pricing.quotes.quotes import Quotes
from pricing.span.credits import Credit
from pricing.span.margin import Charges, Commodity, MonthRanges
from pricing.span.positions import FuturePositions, OptionPositions, PublishedPositions
from pricing.span.scenarios import Scan

# A saved model or market is its dict, its JSON, or the path of its file.
_SAVED = (Mapping, str, bytes, os.PathLike)
# A frame of options often holds these too. They are no terms of an option, so none is lost.
_BESIDE_OPTIONS = ("vol", "price", "bid", "ask", "id", "symbol", "quantity")
_ADVICE: dict[type, str] = {
    Positions: "read_positions reads a file, or a frame with a broker's headings",
    History: "read_history reads a file, or a frame with a vendor's headings",
    Quotes: "read_chain reads a file, or a frame with a vendor's headings",
    Options: "build one, as in Options(forward=60, strike=65, expiry=0.5, is_call=True)",
    Scenarios: "build one, as in Scenarios(price_move=[-5, 0, 5])",
    Futures: "build one, as in Futures(symbol=['CLG27'], price=[60.1])",
    Scan: "build one, as in Scan(price_range=6, vol_range=0.05)",
    Payoff: "build one, as in Payoff(type='asian')",
}


def _is_required_by_field(kind: type) -> dict[str, bool]:
    """Each argument of a class, and whether it is required."""
    fields: dict[str, bool] = {}
    for name, parameter in inspect.signature(kind).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            # The only keywords that these classes gather are `**dates`.
            fields |= dict.fromkeys(Dates.__annotations__, False)
        else:
            fields[name] = parameter.default is parameter.empty
    return fields


def _one_exercise(column: Any) -> Any:
    styles = set(map(str, columns.as_array("exercise", column)))
    if len(styles) != 1:
        raise InvalidInputError("exercise must be the same in every row", field="exercise")
    return styles.pop()


def _from_fields(kind: type, name: str, value: Any) -> Any:
    """An instance from a dict or a frame. An unknown name is refused, as it may be a slip."""
    advice = _ADVICE.get(kind, "")
    if not isinstance(value, Mapping) and not is_frame(value):
        raise refusal(name, value, f"pricing.{kind.__name__}, or a dict of its fields", advice)
    given = frame_columns(value) if is_frame(value) else dict(value)
    fields = _is_required_by_field(kind)
    if "is_call" in fields and "option_type" in given and "is_call" not in given:
        given["is_call"] = given.pop("option_type")
    if kind is Options:
        given = {field: given[field] for field in given if field not in _BESIDE_OPTIONS}

    unknown = [repr(shorten(str(field))) for field in given if field not in fields]
    lacking = [field for field, is_required in fields.items() if is_required and field not in given]
    if unknown or lacking:
        fault = f"has {listed(unknown)}" if unknown else f"lacks {listed(lacking)}"
        message = f"{name} {fault}, and the fields of {kind.__name__} are {', '.join(fields)}"
        raise InvalidInputError(f"{message}; {advice}" if advice else message, field=name)
    with within(name):
        if "exercise" in given:
            given["exercise"] = _one_exercise(given["exercise"])
        return kind(**given)


def _is_model_class(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Model) and not inspect.isabstract(value)


def _model_class(name: str, value: Any) -> Any:
    if isinstance(value, str) and value.casefold() in MODELS:
        return MODELS[value.casefold()]
    if _is_model_class(value):
        return value
    # An instance is refused, since it does not say whether its shape is to be held or fitted.
    raise refusal(name, value, "a model's class or name, such as pricing.Spline or 'spline'")


def _model(name: str, value: Any) -> Any:
    if isinstance(value, SmileFit | SurfaceFit):
        return value.model
    if isinstance(value, str) and value.casefold() in MODELS:
        value = MODELS[value.casefold()]
    if _is_model_class(value):
        fields = _is_required_by_field(value)
        shape = [field for field, is_required in fields.items() if is_required]
        if not shape:
            return value()
        call = f"{value.__name__}({', '.join(f'{field}=...' for field in shape)})"
        raise InvalidInputError(f"{name} needs its shape; pass {call} or a fit", field=name)
    is_unknown_word = isinstance(value, str) and "{" not in value and not os.path.isfile(value)
    if isinstance(value, _SAVED) and not is_unknown_word:
        with within(name):
            return load_model(value)
    wanted = "a model such as pricing.Black(), a smile's or surface's fit, a saved file or a name"
    raise refusal(name, value, wanted, f"the names are {', '.join(MODELS)}")


def _market(name: str, value: Any) -> Market:
    if isinstance(value, MarketFit | MarkedMarket | SelectedMarket):
        return value.market
    if not isinstance(value, _SAVED):
        wanted = "pricing.Market, the result of read_market or fit_market, or a saved market"
        raise refusal(name, value, wanted)
    with within(name):
        return load_market(value)


def _quotes(name: str, value: Any) -> Any:
    if isinstance(value, Chain):
        return WithWarnings(value.to_quotes(), value.warnings)
    return _from_fields(Quotes, name, value)


def _positions(name: str, value: Any) -> Any:
    if isinstance(value, PositionFile):
        return WithWarnings(value.positions, value.warnings)
    return _from_fields(Positions, name, value)


def _history(name: str, value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        return _from_fields(History, name, value)
    with within(name):
        return read_history(value)


def _products(name: str, value: Any) -> Products:
    if not isinstance(value, str | os.PathLike):
        raise refusal(name, value, "the result of load_products, or the path of a products file")
    with within(name):
        return load_products(value)


_BUILT_FROM_FIELDS = (
    *(Options, ContractQuotes, Scenarios, Ladders, Payoff),
    *(ListedOptions, SmileMarks, SmileFactors),
    *(Futures, Rates, Fixings, Vol, Settlements),
    *(Scan, Charges, Commodity, Credit, MonthRanges),
    *(OptionPositions, FuturePositions, PublishedPositions),
)


def register_conversions() -> None:
    for kind in _BUILT_FROM_FIELDS:
        CONVERSIONS[kind] = functools.partial(_from_fields, kind)
    CONVERSIONS[type] = _model_class
    CONVERSIONS[Model] = _model
    CONVERSIONS[Market] = _market
    CONVERSIONS[Quotes] = _quotes
    CONVERSIONS[Positions] = _positions
    CONVERSIONS[History] = _history
    CONVERSIONS[Products] = _products
