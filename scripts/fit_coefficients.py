"""Fit the approximations of `pricing/numerics/coefficients.py` and print that file.

python scripts/fit_coefficients.py > pricing/numerics/coefficients.py
"""

from collections.abc import Callable
from typing import Any

import mpmath as mp

mp.mp.dps = 90
Function = Callable[[Any], Any]


def chebyshev_points(low: Any, high: Any, count: int) -> list[Any]:
    angles = (mp.pi * (index + 0.5) / count for index in range(count))
    return [(low + high) / 2 + (high - low) / 2 * mp.cos(angle) for angle in angles]


def evaluate(coefficients: list[Any], x: Any) -> Any:
    return sum(coefficient * x**power for power, coefficient in enumerate(coefficients))


def fit(function: Function, points: list[Any], top: int, bottom: int) -> tuple[Any, Any, Any]:
    """Ratio of polynomials of the given degrees with least relative error, and that error.

    Linearised least squares, reweighted by the last denominator (Sanathanan and Koerner, 1963).
    """
    values = [function(x) for x in points]
    denominator = [mp.binomial(bottom, power) / 4**power for power in range(bottom + 1)]
    for _ in range(6 if bottom else 1):
        rows, targets = [], []
        for x, value in zip(points, values, strict=True):
            weight = 1 / (value * evaluate(denominator, x))
            rows.append(
                [weight * x**power for power in range(top + 1)]
                + [-weight * value * x**power for power in range(1, bottom + 1)]
            )
            targets.append(weight * value)
        matrix = mp.matrix(rows)
        solution = list(mp.lu_solve(matrix.T * matrix, matrix.T * mp.matrix(targets)))
        numerator, denominator = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
    error = max(
        abs(evaluate(numerator, x) / evaluate(denominator, x) / value - 1)
        for x, value in zip(points, values, strict=True)
    )
    return numerator, denominator, error


def show(name: str, coefficients: list[Any]) -> None:
    print(f"{name} = (", *(f"    {float(value)!r}," for value in coefficients), ")", sep="\n")


def show_polynomial(name: str, meaning: str, function: Function, ends: Any, degree: int) -> None:
    coefficients, _, error = fit(function, chebyshev_points(*ends, 60), degree, 0)
    print(f"\n# {meaning}; relative error {float(error):.0e}")
    show(name, coefficients)


def mills_remainder(x: Any) -> Any:
    return mp.npdf(x) / mp.ncdf(-x) - x


def show_mills(name: str, low: float, high: float, degree: int) -> None:
    # A Moebius map spreads the points over the long tail.
    end = mp.mpf(high - low) / (high - low + 5)
    points = [low + 5 * u / (1 - u) for u in chebyshev_points(0, end, 120)]
    numerator, denominator, error = fit(mills_remainder, points, degree, degree + 1)
    print(f"\n# n(x) / N(-x) - x for {low} <= x <= {high}; relative error {float(error):.0e}")
    show(f"{name}_NUMERATOR", numerator)
    show(f"{name}_DENOMINATOR", denominator)


def main() -> None:
    print('"""Ascending coefficients, written by scripts/fit_coefficients.py."""')
    show_polynomial(
        "EXPONENTIAL",
        "(exp(r) - 1 - r) / r^2 for |r| <= ln(2) / 2",
        lambda r: (mp.expm1(r) - r) / r**2,
        (-mp.log(2) / 2, mp.log(2) / 2),
        9,
    )
    show_polynomial(
        "LOGARITHM",
        "(2 atanh(s) - 2 s) / s^3 in s^2, for |s| <= 3 - 2 sqrt(2)",
        lambda square: 2 * (mp.atanh(mp.sqrt(square)) / mp.sqrt(square) - 1) / square,
        (0, (3 - 2 * mp.sqrt(2)) ** 2),
        6,
    )
    show_polynomial(
        "SINE",
        "sin(r) / r in r^2, for |r| <= pi / 2",
        lambda square: mp.sinc(mp.sqrt(square)),
        (0, mp.pi**2 / 4),
        8,
    )
    show_polynomial(
        "ARCTANGENT",
        "atan(r) / r in r^2, for |r| <= sqrt(2) - 1",
        lambda square: mp.atan(mp.sqrt(square)) / mp.sqrt(square),
        (0, (mp.sqrt(2) - 1) ** 2),
        11,
    )
    show_mills("MILLS", 0, 40, 9)
    show_mills("MILLS_PAIR", -0.5, 90, 10)


if __name__ == "__main__":
    main()
