"""Straight-line code that Python cannot spell: bit casts, polynomials and arrays on the stack."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pricing.numerics.arrays import Output

Coefficients = tuple[float, ...]


def _cast(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda _typing, value: (target(source), generate))


def _horner(builder: Any, coefficients: list[Any], x: Any) -> list[Any]:
    """Every partial sum of Horner's rule, the value first."""
    double = ir.DoubleType()
    kind = ir.FunctionType(double, [double] * 3)
    multiply_add = builder.module.declare_intrinsic("llvm.fmuladd", [double], kind)
    sums = [coefficients[-1]]
    for coefficient in reversed(coefficients[:-1]):
        sums.insert(0, builder.call(multiply_add, [sums[0], x, coefficient]))
    return sums


def _polynomial(_typing: Any, coefficients: Any, x: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_value(arguments[0], power) for power in range(len(coefficients))]
        return _horner(builder, terms, arguments[1])[0]

    return types.float64(coefficients, types.float64), generate


def _polynomial_and_slope(_typing: Any, coefficients: Any, x: Any, y: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_value(arguments[0], power) for power in range(len(coefficients))]
        value, *quotient = _horner(builder, terms, arguments[1])
        slope = _horner(builder, quotient, arguments[2])[0]
        return context.make_tuple(builder, signature.return_type, [value, slope])

    return types.UniTuple(types.float64, 2)(coefficients, types.float64, types.float64), generate


def _one_row(_typing: Any, _value: Any) -> Any:
    kind = types.float64[::1]

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        slot = cgutils.alloca_once_value(builder, arguments[0])
        one, width = (context.get_constant(types.intp, count) for count in (1, 8))
        context.populate_array(
            array, data=slot, shape=[one], strides=[width], itemsize=width, meminfo=None
        )
        return array._getvalue()

    return kind(types.float64), generate


to_bits: Callable[[float], int] = _cast(types.float64, types.int64)
from_bits: Callable[[int], float] = _cast(types.int64, types.float64)
# P(x), for ascending coefficients.
polynomial: Callable[[Coefficients, float], float] = intrinsic(_polynomial)
# P(x) and (P(y) - P(x)) / (y - x). The second involves no subtraction, so y may equal x.
polynomial_and_slope: Callable[[Coefficients, float, float], tuple[float, float]] = intrinsic(
    _polynomial_and_slope
)
# An array of one value, which lets a loop serve one option. It lasts until its maker returns.
one_row: Callable[[float], Output] = intrinsic(_one_row)
