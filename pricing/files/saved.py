"""Reading saved models and markets, in the form that the service gives and takes.

This is as strict as the service: an unknown or repeated field, or "5" for 5, is refused.
"""

import dataclasses
import json
import os
import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any, get_args

import numpy as np

from pricing.core import columns
from pricing.core.errors import InvalidInputError, listed, shorten, within
from pricing.core.times import is_date, read_moments
from pricing.files.tables.text import Source, text_of
from pricing.market.market import Fixings, Futures, Market, Rates, Vol, VolOf, one_instant
from pricing.market.rates import resolve_rates
from pricing.models.additive import Additive
from pricing.models.arcsinh import Arcsinh
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.cev import Cev
from pricing.models.displaced import Displaced
from pricing.models.nsvh import Nsvh
from pricing.models.sabr import Sabr
from pricing.models.spline import Spline

Document = Mapping[str, Any]
_MODEL_CLASSES = (Bachelier, Black, Displaced, Arcsinh, Cev, Sabr, Nsvh, Additive, Spline)
MODELS: dict[str, Any] = {kind.name: kind for kind in _MODEL_CLASSES} | {"normal": Bachelier}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise InvalidInputError(f"the JSON gives {shorten(name)!r} twice")
    return dict(pairs)


def _text(source: Source, what: str) -> str:
    if isinstance(source, str) and source.lstrip("\ufeff \t\r\n").startswith("{"):
        return source
    if isinstance(source, str | os.PathLike) and not os.path.isfile(source):
        name = shorten(os.fspath(source))
        raise InvalidInputError(f"no file is named {name!r}, nor is that a {what} in JSON")
    if not isinstance(source, str | bytes | os.PathLike) and not hasattr(source, "read"):
        kind = type(source).__name__
        raise InvalidInputError(f"a {what} is a dict, JSON text or a path, and not {kind}")
    try:
        return text_of(source)
    except InvalidInputError:
        raise InvalidInputError(f"the file is not text, and a saved {what} is JSON") from None


def _document(source: Document | Source, what: str) -> Any:
    """The saved object. A whole reply stands for the `what` that it holds."""
    document: Any = source
    if not isinstance(source, Mapping):
        text = _text(source, what).lstrip("\ufeff")
        try:
            document = json.loads(text, object_pairs_hook=_without_repeats)
        except (ValueError, RecursionError) as error:
            raise InvalidInputError(f"the {what} is not valid JSON: {error}") from None
    return document[what] if isinstance(document, Mapping) and what in document else document


def _fields(given: Any, what: str, required: Collection[str], known: Collection[str]) -> Document:
    """An object's fields, without those that are null."""
    if not isinstance(given, Mapping):
        raise InvalidInputError(f"{what} must be an object, with {listed(list(required))}")
    for name in given:
        if name not in known:
            message = f"{what} has no field {shorten(str(name))!r}; it has {', '.join(known)}"
            raise InvalidInputError(message, field=str(name))
    for name in required:
        if given.get(name) is None:
            raise InvalidInputError(f"{what} needs {name}", field=name)
    return {name: value for name, value in given.items() if value is not None}


def _arguments(given: Any, what: str, kind: Any, *others: str) -> dict[str, Any]:
    """The fields of a dataclass, and any `others` that the saved object must have."""
    fields = dataclasses.fields(kind)
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    known = dict.fromkeys([*others, *(field.name for field in fields)])
    return dict(_fields(given, what, [*others, *required], known))


def _is_number(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        return False
    # Python compares a huge whole number exactly, where converting it would overflow.
    number = value if isinstance(value, int) else float(value)
    return bool(abs(number) <= sys.float_info.max)


def _is_price(value: Any) -> bool:
    return value is None or _is_number(value)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_series(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and all(map(_is_number, value))


def _require_one(given: Document, name: str, is_valid: Callable[[Any], bool], rule: str) -> None:
    if name in given and not is_valid(given[name]):
        value = shorten(repr(given[name]))
        raise InvalidInputError(f"{name} must be {rule}, not {value}", field=name)


def _column(given: Document, name: str, is_valid: Callable[[Any], bool], rule: str) -> list[Any]:
    value = given[name]
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    for row, item in enumerate(values):
        if not is_valid(item):
            message = f"{name}[{row}] must be {rule}, not {shorten(repr(item))}"
            raise InvalidInputError(message, field=name, row=row)
    return values


def _prices_beside(given: Document, name: str) -> dict[str, Any]:
    """A column of text, and the prices that go with it."""
    table = {
        name: _column(given, name, _is_text, "text"),
        "price": _column(given, "price", _is_price, "a number or null"),
    }
    columns.series_length({heading: np.array(values) for heading, values in table.items()})
    return table


def _model(given: Any) -> Model:
    name = given.get("name") if isinstance(given, Mapping) else None
    if not isinstance(name, str) or name not in MODELS:
        raise InvalidInputError(f"a model needs a name, one of {', '.join(MODELS)}", field="name")
    kind = MODELS[name]
    # A spline that does not say its version could not be read safely by a later release.
    shape = _arguments(given, name, kind, "name", *(["version"] if kind is Spline else []))
    del shape["name"]
    for field in shape:
        if field == "log_slope":
            _column(shape, field, _is_series, "a list of numbers")
        elif field in ("knots", "expiry", "atm_vol"):
            _column(shape, field, _is_number, "a number")
        elif field in ("formula", "method"):
            _require_one(shape, field, _is_text, "text")
        else:
            _require_one(shape, field, _is_number, "a number")
    model: Model = kind(**shape)
    return model


def _vol(given: Any) -> Vol:
    entry = _arguments(given, "a vol", Vol)
    _require_one(entry, "symbol", _is_text, "text")
    _require_one(entry, "vol", lambda vol: _is_number(vol) and vol >= 0, "a number, 0 or more")
    _require_one(entry, "of", lambda of: of in get_args(VolOf), "futures or average")
    if "as_of" in entry:
        one_instant("as_of", entry["as_of"])
    with within("model"):
        entry["model"] = _model(entry["model"])
    return Vol(**entry)


def _fixings(given: Any) -> Fixings:
    entry = _arguments(given, "a list of fixings", Fixings)
    _require_one(entry, "product", _is_text, "text")
    table = _prices_beside(entry, "date")
    if table["date"] and not is_date(read_moments("date", table["date"])):
        raise InvalidInputError("date must hold dates, not times", field="date")
    return Fixings(product=entry["product"], **table)


def _rates(given: Any) -> Rates:
    curve = _arguments(given, "a curve", Rates)
    return Rates(**{name: _column(curve, name, _is_number, "a number") for name in curve})


def _entries(market: Document, name: str, read: Callable[[Any], Any]) -> list[Any]:
    _require_one(market, name, lambda value: isinstance(value, list | tuple), "a list")
    entries = []
    for row, given in enumerate(market.get(name, ())):
        with within(f"{name}[{row}]"):
            entries.append(read(given))
    return entries


def load_model(source: Document | Source) -> Model:
    """A model, as `Model.save` and the service write it.

    `source` is a dict, JSON text or a path. A fit's whole reply stands for its `model`.

    >>> import pricing
    >>> pricing.load_model('{"name": "black", "shift": 2.5}')
    Black(shift=2.5)
    """
    return _model(_document(source, "model"))


def load_market(source: Document | Source) -> Market:
    """A market, as `Market.save` and the service write it.

    `source` is a dict, JSON text or a path. A whole reply stands for its `market`. Symbols are
    checked when the market is used, since they may be of a desk's own products.

    >>> import pricing
    >>> market = pricing.load_market(
    ...     {"valuation_time": "2026-12-21T15:00:00Z", "futures": {"symbol": "CLG27", "price": 60}}
    ... )
    >>> market.to_dict()["futures"]
    {'symbol': ['CLG27'], 'price': [60.0]}
    """
    fields = _arguments(_document(source, "market"), "a market", Market)
    _require_one(fields, "rate", _is_number, "a number")
    with within("futures"):
        futures = _arguments(fields["futures"], "a table of futures", Futures)
        fields["futures"] = Futures(**_prices_beside(futures, "symbol"))
    if "rates" in fields:
        with within("rates"):
            fields["rates"] = _rates(fields["rates"])
    fields["vols"] = _entries(fields, "vols", _vol)
    fields["fixings"] = _entries(fields, "fixings", _fixings)
    market = Market(**fields)
    resolve_rates(market.now(), market.rate, market.rates)
    return market
