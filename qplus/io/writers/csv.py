"""CSV, in UTF-8 with no byte-order mark, which astropy takes for part of a name."""

import re

import numpy as np
from astropy.table import Column, Table

from qplus.io.cells import is_value, unmask
from qplus.io.writers import Changes, columns

# Readers strip each line, even within quotes, and astropy's drops control characters.
_UNFIT = rf"{columns.UNFIT_FOR_TEXT}|[\x01-\x08\x0e-\x1f]|\n(?=\s)|(?<=\s)\n"
# Anything else is quoted, so that no line passes for a comment or another format.
_BARE = re.compile(r'([\w+.-][^",#\n]*)?')
_FORMULA = re.compile(r"[=+@-]+[^=+@-]")


def render(table: Table, changes: Changes) -> bytes:
    """Return the file's contents."""
    table = columns.flattened(table)
    columns.fit_cells(table, _UNFIT, changes)
    cells = [_cells(column, changes) for column in table.itercols()]
    columns.fit_names(table, rf"\n|{_UNFIT}", changes)
    columns.rename(table, lambda name: _inert(name, f"the name {name!r}", changes))
    rows = [map(_quoted, table.colnames), *zip(*cells, strict=True)]
    # A row of one empty cell would be a blank line.
    return "".join((",".join(row) or '""') + "\n" for row in rows).encode()


def _cells(column: Column, changes: Changes) -> list[str]:
    place = columns.place_of(column)
    if column.ndim > 1:
        raise ValueError(f"{place} has several values in a cell")
    if column.dtype.kind != "U":
        data, masked = unmask(column)
        return ["" if gone else str(c) for c, gone in zip(data, masked, strict=True)]
    cells = [
        # With commas too, the lines of a cell cannot be told from rows.
        _inert(changes.escaped(c, r"\n", place) if "," in c else c, place, changes)
        for c in columns.cells_of(column)
    ]
    if _is_respelled([cell for cell in cells if cell]):
        what = "has no types, so a reader may take the text in {} for numbers"
        changes.note(what, place)
    return list(map(_quoted, cells))


def _quoted(cell: str) -> str:
    return cell if _BARE.fullmatch(cell) else columns.quoted(cell)


def _inert(text: str, place: str, changes: Changes) -> str:
    """Mark text that a spreadsheet would run as a formula."""
    if not _FORMULA.match(text) or is_value(text):
        return text
    what = "lets a spreadsheet run text in {} as a formula, so a ' is put before it"
    changes.note(what, place)
    return f"'{text}"


def _is_respelled(cells: list[str]) -> bool:
    """Tell whether the cells all read as numbers that look different, like 007."""
    for number in (np.int64, float):
        try:
            return [str(number(cell)) for cell in cells] != cells
        except (OverflowError, ValueError):
            continue
    return False
