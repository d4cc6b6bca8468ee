import pickle

import pytest

import pricing
from tests.support.catalog import EVERY_MODEL


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (pricing.Bachelier(), "Vmethod\nVlfk2026\ns"),
        (pricing.Black(shift=3), "Vshift\nF3.0\ns"),
        (pricing.Additive(eta=0.5, k=1), "Veta\nF0.5\nsVk\nF1.0\nsValpha\nF0.5\ns"),
        (pricing.Sabr(beta=0, rho=0.5, nu=1), "Vbeta\nF0.0\nsVrho\nF0.5\nsVnu\nF1.0\ns"),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_model_pickled_by_the_first_release_still_loads(model, state):
    kind = f"cpricing.models.{model.name}\n{type(model).__name__}\n"
    stored = f"ccopyreg\n_reconstructor\n({kind}cbuiltins\nobject\nNtR(d{state}b."
    assert pickle.loads(stored.encode()) == model


@pytest.mark.parametrize("model", [model for model, _ in EVERY_MODEL], ids=lambda each: each.name)
def test_every_model_survives_pickling(model):
    assert pickle.loads(pickle.dumps(model)) == model
