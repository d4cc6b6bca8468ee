import itertools
import random

import pytest

import pricing
from schemas.market import Positions
from schemas.position_files import FilePositions
from tests.support.mutation import (
    is_answered,
    mutated_arrow,
    mutated_chain,
    mutated_history,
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
        (mutated_history, 1500),
        (mutated_arrow, 1500),
        (mutated_query, 600),
        (mutated_table, 1200),
    ],
)
def test_a_mutated_request_is_answered_within_the_schema_or_refused_cleanly(mutate, count):
    chance = random.Random(1)
    assert sum(is_answered(*mutate(chance)) for _ in range(count)) > 100


def test_whatever_the_positions_reader_gives_is_valid_for_the_book_routes():
    chance = random.Random(2)
    hard_cells = ["x" * 500, "-0.3", "2027-01-14", "1e999", "2027-01-14T14:30:00Z", "35%", ""]
    tables = [
        f"id,symbol,quantity,type,strike,vol,expiry time\n{name},LOG27,1,call,60,{vol},{time}"
        for name, vol, time in itertools.product(hard_cells, repeat=3)
    ]
    read_count = 0
    for file in [*tables, *(mutated_positions(chance)[1] for _ in range(300))]:
        try:
            read = pricing.read_positions(file, keep_symbols=False)
        except pricing.InvalidInputError:
            continue
        Positions.model_validate(FilePositions.of(read.positions).model_dump(exclude_none=True))
        read_count += 1
    assert read_count > 50
