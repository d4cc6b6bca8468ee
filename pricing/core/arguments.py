"""Checking the arguments of public functions and classes against their annotations.

`@checked` lets an argument of the annotated type through. It converts one whose meaning is plain,
and refuses any other with an error that says what to pass. Columns are left to `columns.py`.
What may stand for a model, a market and so on is in `pricing/conversions.py`, which sits above
every folder and fills `CONVERSIONS` when the package is imported.
"""

import contextlib
import datetime
import functools
import inspect
import numbers
import types
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, NamedTuple, TypeVar, Union, cast, get_args, get_origin

import numpy as np

from pricing.core.errors import InvalidInputError, UnknownArgumentError, shorten
from pricing.core.frames import is_frame
from pricing.core.times import is_date, read_moments
from pricing.core.warnings import ResultWarning

Target = TypeVar("Target", bound=Callable[..., Any])
# It takes an argument's name and value, and gives the value in the right type or refuses it.
Conversion = Callable[[str, Any], Any]


class WithWarnings(NamedTuple):
    """A converted value, and the warnings of its source, which the result must repeat."""

    value: Any
    warnings: list[ResultWarning]


class _Rule(NamedTuple):
    """The types that pass as they are, and what to do with any other."""

    accepted: tuple[type, ...]
    convert: Conversion


def refusal(name: str, value: object, wanted: str, advice: str = "") -> InvalidInputError:
    """The error for an argument of the wrong type."""
    if value is None or isinstance(value, str | int | float):
        given = shorten(repr(value))
    elif isinstance(value, type):
        given = f"the class {value.__name__}"
    else:
        given = type(value).__name__
    message = f"{name} must be {wanted}, not {given}"
    return InvalidInputError(f"{message}; {advice}" if advice else message, field=name)


def take_option_type(named: dict[str, Any], has_is_call: bool) -> Any:
    """Remove and give `option_type`, which is the service's name for `is_call`."""
    if has_is_call == ("option_type" in named):
        raise UnknownArgumentError("give exactly one of is_call and option_type", field="is_call")
    return named.pop("option_type")


def _number(name: str, value: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        return float(np.asarray(value).item())
    raise refusal(name, value, "one number")


def _whole_number(name: str, value: Any) -> int:
    number = _number(name, value)
    if not number.is_integer():
        raise refusal(name, value, "a whole number")
    return int(number)


def _flag(name: str, value: Any) -> bool:
    if value is None or (isinstance(value, numbers.Real | np.bool_) and value in (0, 1)):
        return bool(value)
    raise refusal(name, value, "True or False")


def _date(name: str, value: Any) -> datetime.date:
    moments = read_moments(name, value).ravel()
    if len(moments) != 1 or not is_date(moments) or np.isnat(moments[0]):
        raise refusal(name, value, "one date, such as 2020-05-14")
    return cast(datetime.date, moments[0].item())


def _executor(name: str, value: Any) -> Any:
    if not hasattr(value, "submit"):
        raise refusal(name, value, "a concurrent.futures.Executor, such as a ThreadPoolExecutor")
    return value


def _refusing(wanted: str) -> Conversion:
    def refuse(name: str, value: Any) -> None:
        raise refusal(name, value, wanted)

    return refuse


_PLAIN_RULES: dict[Any, _Rule] = {
    float: _Rule((float, int, np.floating, np.integer), _number),
    int: _Rule((int, np.integer), _whole_number),
    bool: _Rule((bool,), _flag),
    str: _Rule((str,), _refusing("text")),
    datetime.date: _Rule((datetime.date,), _date),
    Executor: _Rule((Executor,), _executor),
}
# By the class that is wanted; under `type`, for an argument that is itself a model's class.
CONVERSIONS: dict[type, Conversion] = {}


def _apply(rule: _Rule, name: str, value: Any) -> Any:
    return value if isinstance(value, rule.accepted) else rule.convert(name, value)


def _is_one_item(value: Any) -> bool:
    """Text, a dict, a frame and an array of no dimensions claim to be iterable, but are no list."""
    if isinstance(value, str | bytes | Mapping) or is_frame(value):
        return True
    return not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0


def _list_rule(item_rule: _Rule) -> _Rule:
    """One item stands for a list of one, and None for an empty list."""

    def convert(name: str, value: Any) -> Any:
        if value is None:
            return ()
        if _is_one_item(value):
            return [_apply(item_rule, name, value)]
        if isinstance(value, list | tuple | np.ndarray) and all(
            isinstance(item, item_rule.accepted) for item in value
        ):
            return value
        return [_apply(item_rule, f"{name}[{row}]", item) for row, item in enumerate(value)]

    return _Rule((), convert)


def _union_rule(choices: tuple[Any, ...]) -> _Rule | None:
    """None for a union that its own reader checks, such as a column or a file."""
    rules = [_rule(choice) for choice in choices if choice is not types.NoneType]
    known = [rule for rule in rules if rule is not None]
    if len(known) < len(rules):
        return None
    accepted = tuple(kind for rule in known for kind in rule.accepted)
    if types.NoneType in choices:
        accepted += (types.NoneType,)
    # A value that is none of the choices is converted to the last of them.
    return _Rule(accepted, known[-1].convert)


def _registered(kind: type) -> Conversion:
    """Looked up at each call, since `CONVERSIONS` is still empty when functions are decorated."""
    return lambda name, value: CONVERSIONS[kind](name, value)


def _rule(annotation: Any) -> _Rule | None:
    """None for an annotation that is not checked here."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, types.UnionType):
        return _union_rule(parts)
    if origin in (Sequence, Collection):
        item_rule = _rule(parts[0])
        return _list_rule(item_rule) if item_rule else None
    if origin is Literal:
        # Which words are allowed is for the function to say.
        return _Rule((str,), _refusing(" or ".join(map(repr, parts))))
    if origin is Mapping:
        return _Rule((Mapping,), _refusing("a dict"))
    if origin is type:
        return _Rule((), _registered(type))
    if not isinstance(annotation, type):
        return None
    if annotation.__module__.startswith("pricing."):
        return _Rule((annotation,), _registered(annotation))
    return _PLAIN_RULES.get(annotation)


class _Parameters:
    """The rules of one function's parameters."""

    def __init__(self, function: Callable[..., Any]) -> None:
        parameters = inspect.signature(function).parameters.values()
        rules = {parameter.name: _rule(parameter.annotation) for parameter in parameters}
        self.function_name = function.__name__
        self.takes_is_call = "is_call" in rules and "option_type" not in rules
        self.rules = {name: rule for name, rule in rules.items() if rule is not None}
        self.positional = [
            parameter.name
            for parameter in parameters
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        ]
        self.accepted_by_place = [
            (place, self.rules[name].accepted)
            for place, name in enumerate(self.positional)
            if name in self.rules
        ]

    def all_accepted(self, values: tuple[Any, ...], named: dict[str, Any]) -> bool:
        """Every call pays for this, so it keeps to plain loops."""
        for place, accepted in self.accepted_by_place:
            if place < len(values) and not isinstance(values[place], accepted):
                return False
        for name in named:
            if name in self.rules and not isinstance(named[name], self.rules[name].accepted):
                return False
        return True

    def convert(self, name: str, value: Any, warnings: list[ResultWarning]) -> Any:
        """The argument in its annotated type. Its source's warnings are added to `warnings`."""
        if name not in self.rules:
            return value
        try:
            converted = _apply(self.rules[name], name, value)
        except InvalidInputError:
            self._refuse_if_swapped(name, value)
            raise
        if isinstance(converted, WithWarnings):
            warnings += converted.warnings
            return converted.value
        return converted

    def _refuse_if_swapped(self, name: str, value: Any) -> None:
        others = [self.rules[other] for other in self.positional if other in self.rules]
        if name in self.positional and any(isinstance(value, rule.accepted) for rule in others):
            order = f"{self.function_name}({', '.join(self.positional)})"
            message = f"{name} was given {type(value).__name__}; the order is {order}"
            raise InvalidInputError(message, field=name) from None


def checked(target: Target) -> Target:
    """Decorate a public function, or a class whose `__init__` takes what users give."""
    if isinstance(target, type):
        target.__init__ = checked(target.__init__)  # type: ignore[misc]
        return target
    parameters = _Parameters(target)

    @functools.wraps(target)
    def call(*values: Any, **named: Any) -> Any:
        if parameters.takes_is_call and "option_type" in named:
            named["is_call"] = take_option_type(named, has_is_call="is_call" in named)
        if parameters.all_accepted(values, named):
            return target(*values, **named)

        warnings: list[ResultWarning] = []
        given = list(values)
        for place, name in enumerate(parameters.positional[: len(given)]):
            given[place] = parameters.convert(name, given[place], warnings)
        named = {name: parameters.convert(name, value, warnings) for name, value in named.items()}
        result = target(*given, **named)
        if warnings:
            new_warnings = [warning for warning in result.warnings if warning not in warnings]
            result.warnings = warnings + new_warnings
        return result

    return cast(Target, call)
