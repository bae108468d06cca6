"""The table of a Parquet file."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Table

from qplus.core.errors import listed, optional
from qplus.io.catalog import Catalog
from qplus.io.limits import Limits

# Bytes to a value, by physical type. Text is measured.
_WIDTHS = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "INT64": 8, "DOUBLE": 8, "INT96": 8}
_CHARACTER = np.dtype("U1").itemsize


def read_parquet(data: bytes, limits: Limits) -> Iterator[Catalog]:
    """Yield the one table."""
    file = optional("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(data))
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    limits.check_size(sum(group.total_byte_size for group in groups))
    limits.check_rows(file.metadata.num_rows)
    schema = file.schema_arrow
    is_astropys = b"table_meta_yaml" in (schema.metadata or {})
    nested = [] if is_astropys else [f.name for f in schema if f.type.num_fields]
    size = 0
    for index, column in enumerate(map(file.schema.column, range(len(file.schema)))):
        if not column.path.startswith(tuple(f"{name}." for name in nested)):
            chunks = [group.column(index) for group in groups]
            size += _width(data, column, chunks) * sum(c.num_values for c in chunks)
            limits.check_size(size)

    if is_astropys:
        optional("pandas", "parquet")
        yield Catalog(Table.read(io.BytesIO(data), format="parquet"))
        return
    # astropy's reader suits only its own files: it fails on others' null cells.
    arrow = file.read([n for n in schema.names if n not in nested] if nested else None)
    table = Table()
    for name, column in zip(arrow.column_names, arrow.columns, strict=True):
        values = column.combine_chunks().to_numpy(zero_copy_only=False)
        values = values.astype(str) if values.dtype == object else values
        table[name] = MaskedColumn(values, mask=np.array(column.is_null()))
    note = f"Left out the columns of lists or records: {listed(nested)}."
    yield Catalog(table, notes=(note,) if nested else ())


def _width(data: bytes, column: Any, chunks: list[Any]) -> int:
    """Return the bytes that a cell will take; the file may store repeats only once."""
    if column.physical_type != "BYTE_ARRAY":
        return _WIDTHS.get(column.physical_type) or _CHARACTER * column.length
    is_coded = any(chunk.has_dictionary_page for chunk in chunks)
    file = optional("pyarrow.parquet", "parquet").ParquetFile(
        io.BytesIO(data), read_dictionary=[column.path] if is_coded else None
    )
    # In an array of text, every cell is as wide as the longest.
    batches = file.iter_batches(columns=[column.path])
    arrays = (array for batch in batches for array in batch.columns)
    return _CHARACTER * max(map(_longest, arrays), default=0)


def _longest(array: Any) -> int:
    """Return the length of the longest text, at any depth of lists."""
    for part in ("dictionary", "values", "storage"):
        if hasattr(array, part):
            return _longest(getattr(array, part))
    compute = optional("pyarrow.compute", "parquet")
    lengths = compute.binary_length(array.cast("large_binary"))
    return compute.max(lengths).as_py() or 0
