import random

import pytest

from tests.mutation import is_answered, mutated_chain, mutated_request


@pytest.mark.parametrize("mutate", [mutated_request, mutated_chain])
def test_a_mutated_request_is_answered_within_the_schema_or_refused_cleanly(mutate):
    chance = random.Random(1)
    assert sum(is_answered(*mutate(chance)) for _ in range(500)) > 100
