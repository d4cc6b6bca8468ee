"""Calibration: against the density paper's own solver and SciPy, and as the quotes multiply."""

import csv
import os
import tracemalloc
import warnings
from pathlib import Path

import cvxpy
import numpy as np
import pyfeng
from scipy.optimize import least_squares

import pricing
from benchmarks.timing import at_least, best_seconds, print_table
from tests.oracles.guterding import EXAMPLES, Example, bhattacharyya_distance

REGULARIZATION = 10**-7.5
# Real quotes cannot be shipped. Set this to a folder with smiles/ and wti/ to time them too.
DATA = Path(os.environ.get("THROUGHZERO_BENCH_DATA", "../shared/data"))


def paper_density(example: Example) -> tuple[np.ndarray, np.ndarray]:
    """Guterding's recipe: eq. 6, 13 and 17 to 19 in CVXPY, solved by ECOS."""
    quotes = example.quotes
    grid, step = np.linspace(example.grid_min, example.grid_max, 1000, retstep=True)
    cell = np.full(1000, step)
    cell[[0, -1]] /= 2
    sign = np.where(quotes.is_call, 1, -1)[:, None]
    kernel = (
        np.maximum(sign * (grid - quotes.strike[:, None]), 0) * cell * quotes.discount_factor[0]
    )
    left, values, right = np.linalg.svd(kernel, full_matrices=False)
    weights = cvxpy.Variable(150)
    density = right[:150].T @ weights
    misses = quotes.price - (left[:, :150] * values[:150]) @ weights
    cost = 0.5 * cvxpy.sum_squares(misses) + REGULARIZATION * cvxpy.norm1(weights)
    with warnings.catch_warnings(action="ignore"):
        cvxpy.Problem(cvxpy.Minimize(cost), [density >= 0, cell @ density == 1]).solve("ECOS")
    return grid, density.value


def density_rows() -> list[tuple[str, ...]]:
    rows = []
    for name in ("normal", "three peaks"):
        example = EXAMPLES[name]

        def ours(example: Example = example) -> tuple[np.ndarray, np.ndarray]:
            ends = {"grid_min": example.grid_min, "grid_max": example.grid_max}
            fit = pricing.calibrate_density(
                example.quotes, **ends, regularization=REGULARIZATION / 30
            )
            return fit.grid, fit.density

        jobs = {"ours": ours, "paper": lambda example=example: paper_density(example)}
        times = best_seconds(jobs, budget=4)
        mine, theirs = (bhattacharyya_distance(*job(), example.density) for job in jobs.values())
        label = (
            f"One density, {name}; Bhattacharyya distance {mine:.0e}, CVXPY with ECOS {theirs:.0e}"
        )
        rows.append(
            (label, f"{times['ours'] * 1e3:.0f}", at_least(times["paper"] / times["ours"], 8))
        )
    return rows


def made_up_quotes(count: int, expiries: tuple[float, ...] = (0.5,)) -> pricing.Quotes:
    strike, expiry = (each.ravel() for each in np.meshgrid(np.linspace(-10, 60, count), expiries))
    terms = {
        "forward": 20.0,
        "strike": strike,
        "expiry": expiry,
        "is_call": strike > 20,
        "rate": 0.0,
    }
    prices = pricing.price(pricing.Nsvh(rho=0.3, nu=0.8), pricing.Options(**terms), vol=18.0).price
    return pricing.Quotes(**terms, price=prices.round(2))


def smile_rows() -> list[tuple[str, ...]]:
    quotes, rows = made_up_quotes(100), []
    terms = quotes.strike, 20.0, 0.5, np.where(quotes.is_call, 1, -1)
    for kind, held, peer in (
        (pricing.Sabr, {"beta": 0}, pyfeng.SabrNormVolApprox),
        (pricing.Nsvh, {}, pyfeng.Nsvh1),
    ):

        def scipy_fit(peer: type = peer) -> float:
            def misses(x: np.ndarray) -> np.ndarray:
                return peer(x[0], rho=x[1], vov=x[2], is_fwd=True).price(*terms) - quotes.price

            found = least_squares(
                misses, [18, 0, 0.5], bounds=([0, -0.999, 0], [np.inf, 0.999, 10])
            )
            return np.sqrt(np.mean(found.fun**2))

        def ours(kind: type = kind, held: dict = held) -> float:
            return pricing.calibrate_smile(kind, quotes, held=held).rmse

        assert ours() <= scipy_fit() * 1.001
        times = best_seconds({"ours": ours, "scipy": scipy_fit})
        label = f"`{kind.name}` smile of 100 quotes, against SciPy around PyFENG"
        rows.append(
            (label, f"{times['ours'] * 1e3:.2f}", at_least(times["scipy"] / times["ours"], 3))
        )
    return rows


def real_rows() -> list[tuple[str, ...]]:
    if not DATA.is_dir():
        return [(f"Real quotes: none at {DATA}", "", "")]
    with (DATA / "smiles/spx_2018-02-05_1m.csv").open() as file:
        strike, vol, _, forward, expiry = np.array(list(csv.reader(file))[1:], dtype=float).T
    terms = {"strike": strike, "forward": forward, "expiry": expiry, "is_call": strike > forward}
    spx = pricing.Quotes(
        **terms, price=pricing.price(pricing.Black(), pricing.Options(**terms), vol=vol).price
    )
    wti = pricing.read_chain((DATA / "wti/wti_chain_2020-04-29.csv").read_bytes()).to_quotes()
    times = best_seconds(
        {
            "SPX density of 5 February 2018, whole scan": lambda: pricing.calibrate_density(spx),
            "WTI surface of 29 April 2020, 1,246 quotes": lambda: pricing.calibrate_surface(wti),
        }
    )
    return [(name, f"{seconds * 1e3:.0f}", "") for name, seconds in times.items()]


def growth_rows() -> list[tuple[str, ...]]:
    rows = []
    for name, fit, expiries in (
        ("smile", lambda quotes: pricing.calibrate_smile(pricing.Nsvh, quotes), (0.5,)),
        ("surface", pricing.calibrate_surface, (0.5, 1.0)),
        ("density", pricing.calibrate_density, (0.5,)),
    ):
        sets = [made_up_quotes(count // len(expiries), expiries) for count in (1_000, 10_000)]
        few, many = best_seconds({str(len(q)): lambda q=q, fit=fit: fit(q) for q in sets}).values()
        peaks = []
        for quotes in sets:
            tracemalloc.start()
            fit(quotes)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        growth = f"{many / few:.1f}x the time and {peaks[1] / peaks[0]:.1f}x the memory of 1,000"
        rows.append((f"A {name} of 10,000 quotes", f"{many * 1e3:.0f}", growth))
    return rows


def main() -> None:
    rows = [*density_rows(), *smile_rows(), *real_rows(), *growth_rows()]
    print_table("Calibration", ("Job", "Ours, ms", "Ratio"), rows)
