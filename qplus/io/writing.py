"""From a table to a file or to text."""

import io
import json
import os
from pathlib import Path

from astropy.table import Table

from qplus.errors import QPlusError, listed
from qplus.io.atomic import atomic_path

_SUFFIXES = {".ecsv": "ecsv", ".csv": "csv", ".json": "json"}
FORMATS = tuple(dict.fromkeys(_SUFFIXES.values()))


def format_of(path: str | os.PathLike[str]) -> str:
    """Return the format that a file's suffix stands for."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise QPlusError(
            f"Cannot tell a format from the name {path}. End it in one of "
            f"{listed(_SUFFIXES)}."
        )
    return _SUFFIXES[suffix]


def render(table: Table, format: str) -> bytes:
    """Return the contents of a file that holds the table."""
    if format == "json":
        columns = [column.tolist() for column in table.itercols()]
        rows = zip(*columns, strict=True)
        records = [dict(zip(table.colnames, row, strict=True)) for row in rows]
        return f"{json.dumps(records, indent=2)}\n".encode()
    text = io.StringIO()
    table.write(text, format=f"ascii.{format}")
    return text.getvalue().encode()


def write_bytes(
    contents: bytes, path: str | os.PathLike[str], *, overwrite: bool
) -> None:
    """Write a file whole or not at all."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(contents)
