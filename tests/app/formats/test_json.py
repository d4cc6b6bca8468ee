import json

import pytest

from app.formats.json_requests import decode_json
from pricing import InvalidInputError
from schemas.common.limits import Limits

LONG = list(range(60_000))


@pytest.mark.parametrize(
    "document",
    [
        {"a": LONG, "b": {"c": [{"d": LONG}, {"d": []}]}, "e": "[,"},
        {"text": ['],"[\\', "é,{"] * 30_000},
        {"matrix": [LONG, [1], LONG]},
        {"mixed": [*LONG, [1], *LONG]},
        {"mixed": [1, LONG]},
        LONG,
    ],
    ids=range(6),
)
@pytest.mark.parametrize("indent", [None, 1])
def test_parsing_in_pieces_gives_what_a_plain_parser_gives(document, indent):
    assert decode_json(json.dumps(document, indent=indent).encode(), Limits()) == document


@pytest.mark.parametrize(
    "ending", [",]", ",,1]", " 1]", "", "}", "]]", "," + " " * 200_000 + ",1]"]
)
def test_a_long_array_that_is_not_json_is_refused(ending):
    with pytest.raises(InvalidInputError, match="not valid JSON"):
        decode_json((json.dumps(LONG)[:-1] + ending).encode(), Limits())
