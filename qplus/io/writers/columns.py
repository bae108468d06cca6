"""Fitting a table's names, text, types and units to a format."""

from collections.abc import Callable, Collection
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table, represent_mixins_as_columns

from qplus.io.cells import unmask
from qplus.io.escapes import SURROGATE
from qplus.io.writers import Changes

#: Besides a newline: what a reader of text takes for the end of a line or of a string,
#: or for a byte-order mark; and the blanks that it strips.
UNFIT_FOR_TEXT = (
    rf"{SURROGATE}|[\x00\x0b-\x0d\x1a\x1c-\x1e\x85\u2028\u2029\ufeff]|\A\s|\s\Z"
)


def flattened(table: Table) -> Table:
    """Return the table with a SkyCoord, or the like, spread over ordinary columns."""
    flat = Table(represent_mixins_as_columns(Table(table, copy=False)), copy=False)
    flat.meta = table.meta
    return flat


def ordinary(table: Table) -> list[Column]:
    """Return the columns that are not a SkyCoord or the like."""
    return [column for column in table.itercols() if isinstance(column, Column)]


def place_of(column: Column) -> str:
    """Name a column for a warning."""
    return f"column {column.name!r}"


def replace(table: Table, column: Column, values: Any) -> Column:
    """Give a column new values, keeping its mask, unit and description."""
    mask = np.ma.getmaskarray(column)
    labels = {key: getattr(column, key) for key in ("unit", "description", "meta")}
    values = np.reshape(values, column.shape)
    table[column.name] = (
        MaskedColumn(values, mask=mask, **labels)
        if mask.any()
        else Column(values, **labels)
    )
    return table[column.name]


def cells_of(column: Column) -> list[Any]:
    """Return the cells in one list, with bytes decoded and masked ones empty."""
    data, masked = unmask(column)
    cells = data.ravel().tolist()
    if data.dtype.kind in "OS":
        cells = [
            c.decode(errors="surrogateescape") if isinstance(c, bytes) else c
            for c in cells
        ]
    for row in np.flatnonzero(masked):
        cells[row] = ""
    return cells


def is_text(column: Column) -> bool:
    """Tell whether every cell is text."""
    if column.dtype.kind == "O":
        return all(isinstance(cell, str) for cell in cells_of(column))
    return column.dtype.kind in "SU"


def fit_cells(table: Table, unfit: str, changes: Changes) -> None:
    """Make each column one of booleans, ordinary numbers, or text that is fit."""
    for column in ordinary(table):
        if is_text(column):
            cells = changes.escaped(cells_of(column), unfit, place_of(column))
        elif column.dtype.kind in "biu" or column.dtype.char in "efd":
            continue
        else:
            cells = changes.escaped(as_text(column, changes), unfit, place_of(column))
        replace(table, column, np.array(cells, dtype=str))


def as_text(column: Column, changes: Changes) -> list[str]:
    """Return as text the cells of a type that the format lacks."""
    changes.note("has no type for {}, so the values are text", place_of(column))
    data, masked = unmask(column)
    # str() of a long array leaves out its middle.
    cells = (c.tolist() if isinstance(c, np.ndarray) else c for c in data.ravel())
    return ["" if gone else str(c) for c, gone in zip(cells, masked.flat, strict=True)]


def unused(name: str, taken: Collection[str]) -> str:
    """Return the name, numbered if it is taken."""
    names = (f"{name}_{n}" if n > 1 else name for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def rename(table: Table, fit: Callable[[str], str]) -> None:
    """Change the names that need it, keeping them apart from the others."""
    for name in table.colnames:
        if (new := fit(name)) != name:
            table.rename_column(name, unused(new, table.colnames))


def fit_names(table: Table, unfit: str, changes: Changes) -> None:
    """Escape the unfit characters in the columns' names."""
    rename(table, lambda name: changes.escaped(name, unfit, f"the name {name!r}"))


def fit_descriptions(table: Table, unfit: str, changes: Changes) -> None:
    """Put each description on one line, since formats wrap prose as they please."""
    for column in table.itercols():
        if column.info.description:
            words = " ".join(column.info.description.split())
            place = f"the description of {column.info.name!r}"
            column.info.description = changes.escaped(words, unfit, place)


def fit_units(table: Table, standard: str, changes: Changes) -> None:
    """Keep by its usual name a unit that the format's standard lacks."""
    for column in ordinary(table):
        unit = column.unit
        if unit is None or unit == u.one or isinstance(unit, u.UnrecognizedUnit):
            continue
        try:
            is_held = u.Unit(unit.to_string(standard), format=standard) == unit
        except (TypeError, ValueError):
            is_held = False
        if not is_held:
            what = "lacks the unit of {}, so a reader will get only its name"
            changes.note(what, f"{place_of(column)} ({unit})")
            column.unit = u.UnrecognizedUnit(str(unit))


def quoted(cell: str) -> str:
    """Return a cell in the quotes of CSV."""
    return '"{}"'.format(cell.replace('"', '""'))
