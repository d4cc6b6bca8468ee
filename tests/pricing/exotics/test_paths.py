import tracemalloc

import numpy as np
import pytest
from scipy.special import expit

import pricing
from pricing.exotics import increments

PATH = {"forward": 20, "times": [0.1, 0.25, 0.26, 0.5], "vols": [28, 24, 24, 21]}
STRIKES = {"strike": [5, 20, 20, 32], "is_call": [False, False, True, True], "rate": 0.04}
MODEL = pricing.Additive(eta=-0.3, k=0.8)


@pytest.mark.parametrize("alpha", [0, 0.2, 0.5, 0.9])
@pytest.mark.parametrize(("eta", "k"), [(-0.3, 0.8), (0, 4), (1.5, 0.02), (0.2, 0)])
@pytest.mark.parametrize("earlier", [0, 0.7, 0.998])
def test_tabulated_increments_have_the_characteristic_function_of_the_ratio(alpha, eta, k, earlier):
    def exponent(u):
        argument, rate = 1j * u * eta + u * u / 2, (1 - alpha) / max(k, 1e-7)
        base = 1 + argument / rate
        return 1j * u * eta - rate * ((base**alpha - 1) / alpha if alpha else np.log(base))

    table = increments.quantile_table(pricing.Additive(eta=eta, k=k, alpha=alpha), earlier)
    odds = np.linspace(-increments.REACH, increments.REACH, len(table))
    chance = expit(odds) * expit(-odds) * increments.TABLE_STEP
    variance = (1 + eta * eta * k) * (1 - earlier**2)
    assert abs(chance @ table) < 2e-4 * np.sqrt(variance)
    assert chance @ table**2 == pytest.approx(variance, rel=1e-3)
    for u in (0.5, 2):
        truth = np.exp(exponent(u) - exponent(u * earlier))
        assert abs(chance @ np.exp(1j * u * table) - truth) < 2e-4


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_european_paths_meet_the_closed_form(alpha):
    model = pricing.Additive(eta=-0.3, k=0.8, alpha=alpha)
    found = pricing.monte_carlo(model, **PATH, **STRIKES, paths=1_000_000, seed=1)
    truth = pricing.price(model, pricing.Options(forward=20, expiry=0.5, **STRIKES), vol=21).price
    assert np.all(np.abs(found.price - truth) < 3.5 * found.standard_error)


def test_standard_errors_match_the_scatter_between_seeds():
    one_step = {"forward": 20, "times": [0.5], "vols": [21]}
    runs = [
        pricing.monte_carlo(MODEL, **one_step, **STRIKES, paths=2000, seed=s) for s in range(150)
    ]
    scatter = np.std([run.price for run in runs], axis=0, ddof=1)
    np.testing.assert_allclose(
        np.mean([run.standard_error for run in runs], axis=0), scatter, rtol=0.2
    )


def test_with_no_smile_asians_and_barriers_meet_bacheliers():
    times, flat = np.linspace(0.01, 0.5, 50), pricing.Additive(eta=0, k=0)
    path = {"forward": 20, "times": times, "vols": np.full(50, 20), **STRIKES}
    asian = pricing.monte_carlo(flat, **path, payoff=pricing.Payoff(type="asian"))
    truth = pricing.asian_price(forward=20, vol=20, expiry=0.5, fixing_times=times, **STRIKES).price
    assert np.all(np.abs(asian.price - truth) < 3.5 * asian.standard_error)
    options = pricing.Options(forward=20, expiry=0.5, **STRIKES)
    for barrier, kind, side in ((10, "down_and_out", -1), (30, "up_and_in", 1)):
        payoff = pricing.Payoff(type="barrier", barrier=barrier, barrier_type=kind)
        found = pricing.monte_carlo(flat, **path, payoff=payoff)
        # Broadie, Glasserman and Kou's continuity correction, itself good to about 0.01.
        moved = barrier + side * 0.5826 * 20 * 0.1
        near = pricing.barrier_price(
            pricing.Bachelier(), options, vol=20, barrier=moved, barrier_type=kind
        )
        assert np.all(np.abs(found.price - near.price) < 3.5 * found.standard_error + 0.01)


def test_a_seed_fixes_the_prices():
    first, again, other = (
        pricing.monte_carlo(MODEL, **PATH, **STRIKES, paths=1000, seed=seed).price.tolist()
        for seed in (7, 7, 8)
    )
    assert first == again != other


def test_memory_does_not_grow_with_paths():
    def peak(paths):
        tracemalloc.start()
        pricing.monte_carlo(MODEL, **PATH, **STRIKES, paths=paths)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    pricing.monte_carlo(MODEL, **PATH, **STRIKES, paths=2)
    assert peak(1_000_000) < 1.2 * peak(50_000)


def test_falling_total_variance_is_refused():
    with pytest.raises(pricing.InvalidInputError, match=r"vols\[1\].*total variance"):
        pricing.monte_carlo(MODEL, forward=1, times=[1, 2], vols=[10, 7], **STRIKES)


@pytest.mark.parametrize(("side", "barrier"), [("down", 20), ("down", 23), ("up", 17)])
def test_paths_that_start_past_the_barrier_have_breached_it(side, barrier):
    def priced(**payoff):
        return pricing.monte_carlo(
            MODEL, **PATH, **STRIKES, payoff=pricing.Payoff(**payoff), paths=999
        )

    out, into = (
        priced(type="barrier", barrier=barrier, barrier_type=f"{side}_and_{effect}")
        for effect in ("out", "in")
    )
    assert not out.price.any()
    np.testing.assert_array_equal(into.price, priced().price)
    assert ["breached" in warning for warning in out.warnings] == [True]


def test_a_row_that_few_paths_reach_is_warned_of():
    found = pricing.monte_carlo(MODEL, **PATH, strike=[20, 400], is_call=True, paths=999)
    assert "on row 1, 0 of 999" in found.warnings[0]
