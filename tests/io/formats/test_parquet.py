import io
import tracemalloc
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from qplus import QPlusError

ROWS = 5000
REPEATS = pa.DictionaryArray.from_arrays(np.zeros(ROWS, "i4"), ["a" * 20_000])


def saved(columns, **options):
    file = io.BytesIO()
    parquet.write_table(pa.table(columns), file, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "columns",
    [
        {"text": REPEATS},
        {"one long text": ["a" * 20_000] + [""] * (ROWS - 1)},
        {f"c{i}": np.zeros(ROWS) for i in range(30)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_a_small_file_that_unpacks_past_the_limit_is_not_held(columns, read):
    data = saved(columns, store_schema=False)
    assert len(data) < 50_000
    tracemalloc.start()
    with pytest.raises(QPlusError, match="--max-size"):
        read(data, max_size="1MB")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize("use_dictionary", [True, False])
def test_columns_of_every_kind_are_measured_and_read(use_dictionary, read):
    columns = {
        "x": [0.0, 1, 2],
        "y": [0.0, 3, 1],
        "text": ["a", None, "é"],
        "class": pa.array(["I", None, "I"]).dictionary_encode(),
        "bytes": [b"a", b"b", None],
        "decimal": [Decimal("1.5")] * 3,
        "spectrum": [[1.0, 2.0], [], [3.0]],
        "record": [{"a": 1, "b": "c"}] * 3,
        "map": pa.array([[("k", 1)], [], None], pa.map_(pa.string(), pa.int8())),
        "nothing": [None] * 3,
    }
    cluster = read(saved(columns, use_dictionary=use_dictionary), max_size="20kB")
    assert "lists or records: spectrum, record, map" in cluster.notes[0]
    assert cluster.table["text"].tolist() == ["a", None, "é"]
