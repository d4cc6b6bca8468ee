import pickle

import pytest

from tests.support.catalog import EVERY_MODEL


@pytest.mark.parametrize("model", [model for model, _ in EVERY_MODEL], ids=lambda each: each.name)
def test_every_model_survives_pickling(model):
    assert pickle.loads(pickle.dumps(model)) == model
