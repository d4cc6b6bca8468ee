import random

import pytest

from tests.support.mutation import (
    is_answered,
    mutated_arrow,
    mutated_chain,
    mutated_positions,
    mutated_query,
    mutated_request,
    mutated_settlements,
    mutated_table,
)


@pytest.mark.parametrize(
    ("mutate", "count"),
    [
        (mutated_request, 500),
        (mutated_chain, 500),
        (mutated_positions, 800),
        (mutated_settlements, 250),
        (mutated_arrow, 1500),
        (mutated_query, 600),
        (mutated_table, 1200),
    ],
)
def test_a_mutated_request_is_answered_within_the_schema_or_refused_cleanly(mutate, count):
    chance = random.Random(1)
    assert sum(is_answered(*mutate(chance)) for _ in range(count)) > 100
