"""Telling a table's title, header and units from its data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import astropy.units as u

from qplus.core.errors import QPlusError
from qplus.io.cells import is_blank, tidy
from qplus.io.formats.text.values import (
    count_values,
    reads_as_value,
    uses_decimal_comma,
)
from qplus.io.labels import names_position, parse_unit

#: How many rows are looked at to work out a file's layout.
SAMPLE = 300
_RULE = re.compile(r"[-=_:+]+")


class Row(NamedTuple):
    """A line's number in its file, and its cells."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """What the first rows of a file show about it."""

    #: None if there is no header.
    names: list[str] | None
    units: list[str]
    #: The index of the first row of data, and the usual number of cells in one.
    start: int
    width: int
    #: The rows above the header or the data that are neither.
    title: Sequence[Row]
    decimal_comma: bool


def numeric_columns(rows: Sequence[Row]) -> tuple[int, list[int]]:
    """Return the usual number of cells in a row, and which of them hold values."""
    flags = [[count_values(cell) for cell in row.cells] for row in rows]
    widths = Counter(len(row) for row in flags if sum(row) >= 2)
    if not widths:
        return 0, []
    ((width, _),) = widths.most_common(1)
    usual = [
        (row.cells, is_number)
        for row, is_number in zip(rows, flags, strict=True)
        if len(is_number) == width and sum(is_number) >= 2
    ]
    return width, [
        column
        for column in range(width)
        if sum(bool(is_number[column]) for _, is_number in usual)
        > sum(not is_blank(tidy(cells[column])) for cells, _ in usual) / 2
    ]


def find_layout(rows: Sequence[Row], comments: Sequence[Row] = ()) -> Layout:
    """Tell the title, header and units from the data, given the first rows."""
    rows = rows[:SAMPLE]
    width, numeric = numeric_columns(rows)
    first = next((i for i, r in enumerate(rows) if _is_data(r.cells, numeric)), None)
    if first is None:
        # Nothing shows where the data start; the position columns' error will say why.
        named = (i for i, row in enumerate(rows) if _position_names(row.cells) >= 2)
        first = next(named, 0) + 1
        width = max((len(row.cells) for row in rows), default=0)
        numeric = list(range(width))

    candidates = [i for i in range(first) if _is_header(rows[i].cells, numeric)]
    units: list[str] = []
    names: list[str] | None
    if candidates:
        header = max(candidates, key=lambda i: (_header_score(rows[i].cells), i))
        names, start, title = rows[header].cells, header + 1, rows[:header]
        for row in rows[start:first]:
            if _is_units(row.cells, rows[start + 1 : first]) and not units:
                units = row.cells
            elif not is_rule(row.cells, after_units=bool(units)):
                break
            start += 1
    else:
        start = first
        while start and len(rows[start - 1].cells) == width:
            if is_rule(rows[start - 1].cells):
                break
            start -= 1
        title = rows[:start]
        names = _commented_header(
            [c for c in comments if c.line < rows[start].line], width
        )
    cells = (cell for row in rows[start:] for cell in row.cells)
    title = [row for row in title if any(row.cells) and not is_rule(row.cells)]
    return Layout(names, units, start, width, title, uses_decimal_comma(cells))


def is_rule(cells: Sequence[str], *, after_units: bool = False) -> bool:
    """Tell a ruled line from a row of blanks, which have 3 dashes at most."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    is_long = after_units or any(len(cell) > 3 for cell in filled)
    return is_long and bool(filled) and all(map(_RULE.fullmatch, filled))


def _position_names(cells: Sequence[str]) -> int:
    return sum(map(names_position, cells))


def _is_counting(cells: Sequence[str]) -> bool:
    """Tell whether the cells are a blank, 0, 1, ..., as pandas numbers columns."""
    return len(cells) > 2 and list(cells) == ["", *map(str, range(len(cells) - 1))]


def _tally(cells: Sequence[str], numeric: Sequence[int]) -> tuple[int, int]:
    """Count the values and the words where the data have values."""
    filled = [
        cells[i] for i in numeric if i < len(cells) and not is_blank(tidy(cells[i]))
    ]
    counts = [count_values(cell) for cell in filled]
    return sum(counts), counts.count(0)


def _is_data(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    values, words = _tally(cells, numeric)
    is_header = (words >= 2 and _position_names(cells) >= 2) or _is_counting(cells)
    return values >= 2 and values > words and not is_header


def _is_header(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    values, words = _tally(cells, numeric)
    if _position_names(cells) >= 2 or _is_counting(cells):
        return True
    return not values and words > len(numeric) / 2 and not is_rule(cells)


def _header_score(cells: Sequence[str]) -> tuple[bool, bool]:
    return _position_names(cells) >= 2, not _is_units(cells, ())


def _commented_header(comments: Sequence[Row], width: int) -> list[str] | None:
    fitting = [row.cells for row in comments if len(row.cells) in (width, width - 4)]
    named = [cells for cells in fitting if _position_names(cells) >= 2]
    return named[-1] if named else None


def unit_in(cell: str) -> u.UnitBase | None:
    """Return the unit that a cell of a row of units names, if any."""
    word = cell.strip("()[] ")
    if is_blank(word) or reads_as_value(word):
        return None
    try:
        return parse_unit(word)
    except QPlusError:
        return None


def _is_units(cells: Sequence[str], following: Sequence[Row]) -> bool:
    if any(map(reads_as_value, cells)) or is_rule(cells):
        return False
    known = sum(unit_in(cell) is not None for cell in cells)
    return known >= 2 or (bool(following) and is_rule(following[0].cells))
