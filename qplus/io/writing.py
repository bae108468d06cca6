"""From a table to a file."""

import importlib
import os
from pathlib import Path

from astropy.table import Table

from qplus.core.errors import QPlusError, listed
from qplus.io.atomic import atomic_path, check_writable
from qplus.io.quiet import TAKING_TURNS
from qplus.io.writers import Changes

#: Each has a module in `qplus.io.writers`, which is imported when it is needed.
FORMATS = ("ecsv", "csv", "json", "fits", "votable")
_SUFFIXES = {
    ".ecsv": "ecsv",
    ".csv": "csv",
    ".json": "json",
    **dict.fromkeys((".fits", ".fit"), "fits"),
    **dict.fromkeys((".vot", ".votable", ".xml"), "votable"),
}


def write(
    table: Table,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    """Save a table of results or of stars, whole or not at all.

    Unlike `astropy.table.Table.write`, this loses no row and changes no value
    silently. What a format :ref:`cannot hold <saving-results>` is escaped, with a
    `QPlusWarning`.

    Parameters
    ----------
    table : `~astropy.table.Table`
        Such as `Result.to_table` or `Cluster.membership`.
    path : path-like
        The file to write.
    format : {"ecsv", "fits", "votable", "csv", "json"}, optional
        By default, that of the suffix.
    overwrite : bool, optional
        Whether to replace an existing file.

    Examples
    --------
    >>> import qplus
    >>> result = qplus.analyze(qplus.models.plummer(100, seed=1))
    >>> qplus.write(result.to_table(), "result.fits")  # doctest: +SKIP
    """
    check_writable(path, overwrite=overwrite)
    write_bytes(render(table, format or format_of(path)), path, overwrite=overwrite)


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
    if format not in FORMATS:
        raise QPlusError(
            f"The format must be one of {listed(FORMATS)}; got {format!r}."
        )
    if not isinstance(table, Table):
        raise QPlusError(
            "Only a Table can be written; for a result, pass its to_table()."
        )
    writer = importlib.import_module(f"qplus.io.writers.{format}")
    changes = Changes(format)
    try:
        with TAKING_TURNS:
            contents: bytes = writer.render(table.copy(), changes)
    except (TypeError, ValueError) as error:
        other = "json" if format == "ecsv" else "ecsv"
        raise QPlusError(
            f"This table does not fit in {format} ({error}). Write it as {other}."
        ) from error
    changes.warn()
    return contents


def write_bytes(
    contents: bytes, path: str | os.PathLike[str], *, overwrite: bool
) -> None:
    """Write a file whole or not at all."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(contents)
