"""Worst relative errors against mpmath, beside QuantLib and PyFENG."""

import warnings
from collections.abc import Callable

import numpy as np
import pyfeng
import QuantLib

import pricing
from benchmarks.timing import print_table
from tests.oracles import reference

ROWS = 6000
BANDS = (0, 3), (3, 6), (6, 12), (12, 37)


def quantlib(formula: Callable[..., float], options: pricing.Options, last: np.ndarray) -> list:
    def one(is_call: bool, strike: float, forward: float, value: float) -> float:
        try:
            return formula(1 if is_call else -1, strike, forward, value)
        except RuntimeError:
            return np.nan

    return list(map(one, options.is_call, options.strike, options.forward, last))


PEERS = {
    "bachelier": (
        pyfeng.Norm,
        QuantLib.bachelierBlackFormula,
        lambda kind, strike, forward, price: QuantLib.bachelierBlackFormulaImpliedVol(
            kind, strike, forward, 1.0, price
        ),
    ),
    "black": (
        pyfeng.Bsm,
        QuantLib.blackFormula,
        lambda *row: QuantLib.blackFormulaImpliedStdDev(
            *row, 1.0, 0.0, QuantLib.nullDouble(), 1e-15, 1000
        ),
    ),
}


def worst(errors: np.ndarray) -> str:
    """The worst error among answers that are roughly right, and the share that are not."""
    right = errors < 0.1
    failing = "" if right.all() else f"fails on {np.ceil(100 * np.mean(~right)):.0f}%"
    return "; ".join(filter(None, [f"{errors[right].max():.0e}" if right.any() else "", failing]))


def measure(name: str, model: pricing.Model, formula: Callable[..., object]) -> list[tuple]:
    options, vol = reference.wide_grid(name, ROWS, seed=7)
    truth = reference.prices(formula, options, vol)
    kept = np.flatnonzero(truth > 1e-300)
    options, vol, truth = options.take(kept), vol[kept], truth[kept]
    true_vols, _ = reference.vol_truth(formula, options, vol, truth)
    prices = [pricing.price(model, options, vol=vol).price]
    vols = [pricing.implied_vol(model, options, price=truth).vol]
    if name in PEERS:
        peer, price_formula, vol_formula = PEERS[name]
        terms = options.strike, options.forward, 1.0, np.where(options.is_call, 1, -1)
        prices += quantlib(price_formula, options, vol), peer(vol, is_fwd=True).price(*terms)
        vols += quantlib(vol_formula, options, truth), peer(0.3, is_fwd=True).impvol(truth, *terms)
    straighten = {"bachelier": np.asarray, "black": np.log, "arcsinh": np.arcsinh}[name]
    depth = np.abs(straighten(options.strike) - straighten(options.forward)) / vol
    rows = []
    for job, errors in (
        ("price", [np.abs(np.array(each) / truth - 1) for each in prices]),
        ("implied vol", [reference.relative_errors(each, true_vols) for each in vols]),
    ):
        for who, error in zip(("Throughzero", "QuantLib", "PyFENG"), errors, strict=False):
            cells = [worst(error[(depth >= low) & (depth < high)]) for low, high in BANDS]
            rows.append((f"`{name}` {job}", who, *cells))
    return rows


def main() -> None:
    with warnings.catch_warnings(action="ignore"):
        rows = [
            *measure("bachelier", pricing.Bachelier(), reference.bachelier),
            *measure("black", pricing.Black(), reference.black),
            *measure("arcsinh", pricing.Arcsinh(), reference.arcsinh(1)),
        ]
    header = "Job", "Library", *(f"{low} to {high}" for low, high in BANDS)
    print_table("Worst relative error, by standard deviations from the money", header, rows)
