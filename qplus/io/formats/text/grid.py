"""From rows of cells to a table with a row for each."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusWarning, counted, listed
from qplus.geometry import Indices
from qplus.io.catalog import Catalog
from qplus.io.formats.text.angles import with_whole_angles
from qplus.io.formats.text.headings import describe
from qplus.io.formats.text.layout import Layout, Row, find_layout, is_rule
from qplus.io.formats.text.values import as_column


def table_from_rows(rows: Sequence[Row], layout: Layout | None = None) -> Catalog:
    """Return the table in these rows, with a row for each row of data."""
    layout = layout or find_layout(rows)
    data = list(rows[layout.start :])
    while data and is_rule(data[-1].cells):
        data.pop()
    width = max(layout.width, len(layout.names or ()))
    squared = _squared(data, layout.width, width)
    cells, layout = with_whole_angles(squared, replace(layout, width=width))
    columns = [
        as_column([row[index] for row in cells], decimal_comma=layout.decimal_comma)
        for index in range(layout.width)
    ]
    return labeled(Table(columns), np.array([row.line for row in data]), layout)


def labeled(table: Table, lines: Indices, layout: Layout) -> Catalog:
    """Give the columns the header's names and units, and note what was done."""
    names: list[str] = []
    for index in range(len(table.columns)):
        name = "".join((layout.names or [])[index : index + 1]).strip()
        name = name or f"col{index + 1}"
        while name in names:
            name += f"_{index + 1}"
        names.append(name)
    table = Table(list(table.itercols()), names=names, copy=False)
    for cells in layout.subheadings:
        for column, cell in zip(table.itercols(), cells, strict=False):
            describe(column, cell)

    notes = list(layout.notes)
    if layout.title:
        add_comments(table, (" ".join(row.cells) for row in layout.title))
        lines_skipped = listed((row.line for row in layout.title), most=5)
        notes.append(f"Skipped the text above the table (line {lines_skipped}).")
    if layout.decimal_comma:
        notes.append("Read commas in numbers as decimal marks.")
    return Catalog(table, lines, tuple(notes))


def add_comments(table: Table, comments: Iterable[str]) -> None:
    """Keep the text about a table where astropy does, as it may give the frame."""
    for comment in filter(None, map(str.strip, comments)):
        table.meta.setdefault("comments", []).append(comment)


def warn_of_rows(lines: Sequence[int], problem: str) -> None:
    """Warn that the rows on these lines, if there are any, have a problem."""
    if lines:
        rows = f"{counted(len(lines), 'row')} (line {listed(lines, most=5)})"
        warnings.warn(f"Found {rows} {problem}.", QPlusWarning, stacklevel=3)


def _squared(rows: Sequence[Row], least: int, width: int) -> list[list[str]]:
    """Return rows of ``width`` cells, emptying any with more, as those have shifted."""
    short = [r.line for r in rows if len(r.cells) < least and any(r.cells[1:])]
    long = [r.line for r in rows if any(cell.strip() for cell in r.cells[width:])]
    warn_of_rows(short, f"with fewer than {least} cells; taking the last ones as blank")
    warn_of_rows(long, f"with more than {width} cells, so none can be trusted")
    shifted, blanks = set(long), [""] * width
    return [
        blanks if line in shifted else cells + blanks[len(cells) :]
        for line, cells in rows
    ]
