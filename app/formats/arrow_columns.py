"""One Arrow column, in any batches and encoding, as the numbers or words that a request takes."""

import itertools
from typing import Any

import numpy as np
import pyarrow
from pyarrow import compute, types

from pricing import InvalidInputError
from pricing.core.limits import require_within
from pricing.files.documents.columns import BinaryColumn
from pricing.numerics.arrays import Floats

MOST_WORDS = 100_000
MOST_BYTES_IN_A_WORD = 100
# A string view is four 32-bit integers, of which the first is its text's length in bytes.
INTEGERS_IN_A_VIEW = 4
NUMBER_TYPES = types.is_integer, types.is_floating, types.is_decimal, types.is_null
TEXT_TYPES = types.is_string, types.is_large_string, types.is_string_view
OTHER_TYPES = types.is_boolean, types.is_date, types.is_timestamp


def _validate(values: pyarrow.Array) -> None:
    # Views can repeat one long text without end, and even to check them would take as long.
    if types.is_string_view(values.type) and len(values):
        views = np.frombuffer(values.buffers()[1], np.uint32, INTEGERS_IN_A_VIEW * len(values))
        lengths = views[::INTEGERS_IN_A_VIEW]
        require_within(int(lengths.max()), MOST_BYTES_IN_A_WORD, "bytes of text in one value")
    values.validate(full=True)


def _as_dictionary(runs: pyarrow.RunEndEncodedArray) -> pyarrow.DictionaryArray:
    _validate(runs.values)
    runs.validate(full=True)
    run_of_row = np.searchsorted(runs.run_ends.to_numpy(), np.arange(len(runs)), side="right")
    return pyarrow.DictionaryArray.from_arrays(run_of_row, runs.values)


def _dictionary_identity(batch: pyarrow.DictionaryArray) -> tuple[int, list[int | None]]:
    """Equal for batches that share one dictionary in memory, with no need to compare values."""
    addresses = [None if each is None else each.address for each in batch.dictionary.buffers()]
    return len(batch.dictionary), addresses


def _join_dictionaries(
    batches: list[pyarrow.DictionaryArray], kind: pyarrow.DataType
) -> tuple[pyarrow.ChunkedArray, pyarrow.Array]:
    """The batches' dictionaries end to end, a shared one only once; and each row's place there."""
    dictionaries, places, start = [], [], 0
    for _, group in itertools.groupby(batches, _dictionary_identity):
        sharing = list(group)
        dictionary = sharing[0].dictionary
        _validate(dictionary)
        indices = pyarrow.chunked_array([batch.indices for batch in sharing])
        indices.validate(full=True)
        ends = compute.min_max(indices).as_py()
        if ends["min"] is not None and not 0 <= ends["min"] <= ends["max"] < len(dictionary):
            raise ValueError("an index is outside its dictionary")
        dictionaries.append(dictionary)
        places += compute.add(indices.cast("int64"), start).chunks
        start += len(dictionary)
    return (
        pyarrow.chunked_array(dictionaries, kind),
        pyarrow.chunked_array(places, "int64").combine_chunks(),
    )


def _numbers(values: pyarrow.ChunkedArray) -> Floats:
    if types.is_decimal(values.type):
        # Cast directly, 50.05 is rounded twice, and becomes 50.050000000000004.
        values = values.cast("string")
    return np.require(values.cast("float64", safe=False).to_numpy(), np.float64, ["A", "C"])


def _words(name: str, distinct: pyarrow.Array) -> list[Any]:
    """Distinct values, as the JSON fields hold them."""
    if name == "is_call" and types.is_boolean(distinct.type):
        return ["call" if is_call else "put" for is_call in distinct.to_pylist()]
    if not types.is_temporal(distinct.type):
        return list(distinct.to_pylist())
    moments = distinct.to_numpy(zero_copy_only=False)
    texts = np.datetime_as_string(moments, unit="us", casting="unsafe").tolist()
    if getattr(distinct.type, "tz", None):
        return [text + "Z" for text in texts]
    # pandas holds a date as its midnight, with no zone.
    return [text.removesuffix("T00:00:00.000000") for text in texts]


def _coded(name: str, values: pyarrow.ChunkedArray, places: pyarrow.Array | None) -> BinaryColumn:
    """Each value that some row holds becomes one word, however many batches repeat it."""
    if types.is_string_view(values.type):
        values = values.cast("large_string")
    entries = values.combine_chunks()
    if places is not None:
        used = places.dictionary_encode()
        entries, places = entries.take(used.dictionary), used.indices
    encoded = entries.dictionary_encode()
    require_within(len(encoded.dictionary), MOST_WORDS, f"different values of {name}")
    words = _words(name, encoded.dictionary)
    codes = encoded.indices if places is None else encoded.indices.take(places)
    return BinaryColumn(codes.fill_null(len(words)).to_numpy().astype(np.intp), [*words, None])


def read_column(name: str, column: pyarrow.ChunkedArray) -> BinaryColumn:
    """Raises ValueError, or one of pyarrow's errors, if the column is damaged."""
    has_runs = types.is_run_end_encoded(column.type)
    is_encoded = has_runs or types.is_dictionary(column.type)
    kind = column.type.value_type if is_encoded else column.type
    if not any(test(kind) for test in (*NUMBER_TYPES, *TEXT_TYPES, *OTHER_TYPES)):
        raise InvalidInputError(f"{name} must be a column of numbers, text or dates", field=name)

    if is_encoded:
        batches = [_as_dictionary(batch) if has_runs else batch for batch in column.chunks]
        values, places = _join_dictionaries(batches, kind)
    else:
        values, places = column, None
        for batch in column.chunks:
            _validate(batch)

    if not any(test(kind) for test in NUMBER_TYPES):
        return _coded(name, values, places)
    numbers = _numbers(values)
    if places is None:
        return BinaryColumn(numbers)
    # The dictionary was converted once, and each row now takes its entry. A null place gives NaN.
    by_row = pyarrow.array(numbers).take(places).to_numpy(zero_copy_only=False)
    return BinaryColumn(by_row)
