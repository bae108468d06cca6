"""From a table to a file."""

import io
import json
import math
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table, represent_mixins_as_columns

from qplus.core.errors import QPlusError, listed
from qplus.io.atomic import atomic_path
from qplus.io.cells import is_number

_SUFFIXES = {
    ".ecsv": "ecsv",
    ".csv": "csv",
    ".json": "json",
    **dict.fromkeys((".fits", ".fit"), "fits"),
    **dict.fromkeys((".vot", ".votable", ".xml"), "votable"),
}
FORMATS = tuple(dict.fromkeys(_SUFFIXES.values()))


def write(
    table: Table,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> None:
    """Save a table of results or of stars, whole or not at all.

    Unlike `astropy.table.Table.write`, this keeps ``meta`` in a VOTable, keeps names
    that are not ASCII in FITS, and stops a spreadsheet from taking a name in a CSV
    for a formula.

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
    try:
        return _RENDERERS[format](table)
    except (TypeError, ValueError) as error:
        raise QPlusError(
            f"This table does not fit in {format} ({error}). Write it as ecsv."
        ) from error


def write_bytes(
    contents: bytes, path: str | os.PathLike[str], *, overwrite: bool
) -> None:
    """Write a file whole or not at all."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(contents)


def _ecsv(table: Table) -> bytes:
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue().encode()


def _csv(table: Table) -> bytes:
    table = _plain(table)
    for column in list(table.itercols()):
        if column.dtype.kind == "U":
            cells = [_inert(cell) for cell in np.ma.filled(column, "").tolist()]
            table[column.name] = cells
    table.rename_columns(table.colnames, [_inert(name) for name in table.colnames])
    text = io.StringIO()
    table.write(text, format="ascii.csv", fast_writer=False, strip_whitespace=False)
    # Without the mark, a spreadsheet garbles whatever is not ASCII.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _inert(text: str) -> str:
    """Quote text that a spreadsheet would run as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not is_number(text)
    return f"'{text}" if is_formula else text


def _json(table: Table) -> bytes:
    def finite(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    table = _plain(table)
    rows = zip(*(map(finite, c.tolist()) for c in table.itercols()), strict=True)
    records = [dict(zip(table.colnames, row, strict=True)) for row in rows]
    return f"{json.dumps(records, indent=2, allow_nan=False)}\n".encode()


def _fits(table: Table) -> bytes:
    table = _with_text_columns(table)
    for column in list(table.itercols()):
        kind = column.info.dtype.kind if hasattr(column, "dtype") else ""
        if kind == "U":
            # astropy reads the bytes of a FITS string as UTF-8.
            encoded = np.char.encode(np.ma.filled(column, ""))
            table[column.name] = MaskedColumn(encoded, description=column.description)
        elif kind == "i" and isinstance(column, MaskedColumn):
            column.fill_value = np.iinfo(column.dtype).min  # 999999 can be a real value
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*HIERARCH card")
        table.write(file, format="fits")
    return file.getvalue()


def _votable(table: Table) -> bytes:
    from astropy.io.votable import from_table
    from astropy.io.votable.tree import Info

    document = from_table(_plain(table))
    for name, value in table.meta.items():
        document.resources[0].infos.append(Info(name=str(name), value=str(value)))
    file = io.BytesIO()
    document.to_xml(file)
    return file.getvalue()


def _plain(table: Table) -> Table:
    """Return a copy with a SkyCoord, or the like, spread over ordinary columns."""
    return _with_text_columns(Table(represent_mixins_as_columns(Table(table))))


def _with_text_columns(table: Table) -> Table:
    table = table.copy()
    for name, column in list(table.columns.items()):
        if isinstance(column, Column) and column.dtype.kind in "OS":
            cells = [
                cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
                for cell in np.ma.filled(column, "").tolist()
            ]
            table[name] = MaskedColumn(cells, description=column.description)
    return table


_RENDERERS: dict[str, Callable[[Table], bytes]] = {
    "ecsv": _ecsv,
    "csv": _csv,
    "json": _json,
    "fits": _fits,
    "votable": _votable,
}
