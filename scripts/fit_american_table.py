"""Fit the table of `pricing/vanilla/american/table.py` to our own solver, and write its file.

python scripts/fit_american_table.py
"""

from pathlib import Path

import numpy as np

import pricing
from pricing.numerics.arrays import Floats, Table
from pricing.numerics.tensor_spline import Axis, design_matrix
from pricing.vanilla.american import table
from pricing.vanilla.american.boundary import Scheme, boundary_depths
from pricing.vanilla.american.premium import unit_premium
from pricing.vanilla.american.unit_puts import NORMAL_LIMIT, UnitPuts

# Within about 1e-10 deviations of a scheme that is half as fine again.
FINE = Scheme.of(nodes=32, points=40, iterations=24, premium_points=300, grading=2.0)


def sample_points(axis: Axis) -> Floats:
    """About two to a cell. They crowd a little at the ends, where fewer cells share a function."""
    even = np.linspace(0, 1, 2 * axis.cells + 6)
    crowded = (1 - np.cos(np.pi * even)) / 2
    return axis.low + (axis.high - axis.low) * (0.7 * even + 0.3 * crowded)


def least_squares(axis: Axis) -> Table:
    """The matrix that takes values at the sample points to coefficients."""
    return np.linalg.pinv(design_matrix(axis, sample_points(axis)))


def unit_european(puts: UnitPuts) -> Floats:
    """The undiscounted European put, in the premium's units: the strike times the deviation."""
    moneyness, deviation, one = puts.moneyness, puts.deviation, np.ones(len(puts.moneyness))
    normal = pricing.Bachelier().time_value(0 * one, moneyness, one, one)
    lognormal = pricing.Black().time_value(np.exp(-moneyness * deviation), one, one, deviation)
    time_value = np.where(deviation == NORMAL_LIMIT, normal, lognormal / deviation)
    return time_value + np.maximum(-np.expm1(-moneyness * deviation) / deviation, 0.0)


def solved_shares(puts: UnitPuts) -> Floats:
    premium = unit_premium(puts, FINE).value
    return premium / (unit_european(puts) * -np.expm1(-puts.interest))


def fit() -> table.Coefficients:
    deviations = np.maximum(sample_points(table.DEVIATION_AXIS), NORMAL_LIMIT)
    interests = table.interest_at(sample_points(table.INTEREST_AXIS))
    distances = table.distance_at(sample_points(table.DISTANCE_AXIS))
    deviation, interest, distance = np.meshgrid(deviations, interests, distances, indexing="ij")
    depths = boundary_depths(interest[..., 0].ravel(), deviation[..., 0].ravel(), None, FINE)
    boundary = depths[-1].reshape(len(deviations), len(interests))
    moneyness = boundary[..., None] - distance
    puts = UnitPuts(moneyness.ravel(), interest.ravel(), deviation.ravel(), np.zeros(distance.size))
    share = solved_shares(puts).reshape(distance.shape)
    axes = table.DEVIATION_AXIS, table.INTEREST_AXIS, table.DISTANCE_AXIS
    fits = [least_squares(axis) for axis in axes]
    return table.Coefficients(
        boundary=fits[0] @ boundary @ fits[1].T,
        share=np.ascontiguousarray(np.einsum("ai,bj,ck,ijk->abc", *fits, share, optimize=True)),
    )


if __name__ == "__main__":
    np.savez(Path(table.__file__).with_name(table.FILE_NAME), **fit()._asdict())
