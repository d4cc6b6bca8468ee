"""The smile models and Monte Carlo."""

import itertools

import numpy as np
import pyfeng

import pricing
from benchmarks.sample_options import RATE, Book
from benchmarks.timing import at_least, at_most, best_seconds, print_table

STEPS, PATHS = 50, 400_000


def main() -> None:
    table = []
    common = {"intr": RATE, "is_fwd": True}
    smile = {"rho": -0.3, "vov": 0.6, **common}
    for name, target, model, vol, peer in (
        (
            "SABR, beta 0.5",
            3,
            pricing.Sabr(beta=0.5, rho=-0.3, nu=0.6),
            2.8,
            pyfeng.SabrHagan2002(2.8, beta=0.5, **smile),
        ),
        (
            "SABR, beta 0",
            3,
            pricing.Sabr(beta=0, rho=-0.3, nu=0.6),
            20.0,
            pyfeng.SabrNormVolApprox(20.0, beta=0, **smile),
        ),
        ("NSVh", 3, pricing.Nsvh(rho=-0.3, nu=0.6), 20.0, pyfeng.Nsvh1(20.0, **smile)),
        ("CEV", 1, pricing.Cev(beta=0.5), 2.8, pyfeng.Cev(2.8, beta=0.5, **common)),
    ):
        # PyFENG's SABR takes one expiry only.
        book = Book(10_000, one_expiry=model.name == "sabr")
        jobs = {
            "ours": lambda model=model, vol=vol, book=book: (
                pricing.price(model, book.options(), vol=vol).price
            ),
            "peer": lambda peer=peer, book=book: peer.price(*book.peer_terms),
        }
        # At beta 0.5 the peer has Hagan's lognormal expansion, which differs in the wings.
        np.testing.assert_allclose(jobs["ours"](), jobs["peer"](), rtol=0.05, atol=0.05)
        times = best_seconds(jobs)
        ratio = at_least(times["peer"] / times["ours"], target)
        table.append(
            (f"{name}: 10,000 prices, against PyFENG", f"{times['ours'] * 1e5:.0f} ns a row", ratio)
        )

    chain, large = Book(200), Book(50_000)
    normal = pyfeng.Norm(large.normal_vol, **common)
    # A new shape at every call, so that nothing could be reused.
    skews = (-0.13 + 1e-9 * number for number in itertools.count())
    for alpha in (0, 0.5, 0.75):
        times = best_seconds(
            {
                "ours": lambda alpha=alpha: pricing.price(
                    pricing.Additive(eta=next(skews), k=0.87, alpha=alpha),
                    chain.options(),
                    vol=20.0,
                ),
                "peer": lambda: normal.price(*large.peer_terms),
            }
        )
        cost = at_most(50_000 * times["ours"] / times["peer"], 50_000)
        table.append(
            (
                f"Additive, alpha {alpha}: 200 prices, in PyFENG's Bachelier prices",
                f"{times['ours'] * 1e3:.2f} ms",
                cost,
            )
        )

    random, path = (
        np.random.default_rng(0),
        {"times": np.linspace(0.02, 1, STEPS), "vols": np.full(STEPS, 20)},
    )
    model = pricing.Additive(eta=-0.13, k=0.87)
    times = best_seconds(
        {
            "ours": lambda: pricing.monte_carlo(
                model, forward=20, **path, strike=20, is_call=True, paths=PATHS
            ),
            "peer": lambda: [random.standard_normal(PATHS).size for _ in range(STEPS)],
        }
    )
    each = f"{times['ours'] / STEPS / PATHS * 1e9:.0f} ns"
    name = f"A Monte Carlo step, set-up included ({PATHS:,} × {STEPS}), in NumPy normals"
    table.append((name, each, at_most(times["ours"] / times["peer"], 3)))
    print_table("Smile models and paths", ("Job", "Ours", "Ratio"), table)
