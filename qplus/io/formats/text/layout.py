"""Telling a table's title, header and units from its data."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qplus.io.cells import is_blank, tidy
from qplus.io.formats.text.headings import (
    count_position_names,
    gives_position_units,
    is_subheading,
    placed_under,
    resplit,
)
from qplus.io.formats.text.values import (
    count_values,
    reads_as_value,
    uses_decimal_comma,
)

#: How many rows are looked at to work out a file's layout.
SAMPLE = 300
# A row of units and one of equinoxes, perhaps with a rule and an empty comment.
_LAST_COMMENTS = 4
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
    #: The rows of units and equinoxes under the header, with a cell for each name.
    subheadings: Sequence[Sequence[str]]
    #: The index of the first row of data, and the usual number of cells in one.
    start: int
    width: int
    #: The rows above the header or the data that are neither.
    title: Sequence[Row]
    decimal_comma: bool
    notes: tuple[str, ...] = ()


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


def find_layout(
    rows: Sequence[Row],
    comments: Sequence[Row] = (),
    texts: Mapping[int, str] | None = None,
) -> Layout:
    """Tell the title, header and units from the data, given the first rows.

    ``texts`` are the lines by number, for a header that is not split as the rows are.
    """
    rows = rows[:SAMPLE]
    width, numeric = numeric_columns(rows)
    first = next((i for i, r in enumerate(rows) if _is_data(r.cells, numeric)), None)
    if first is None:
        # Nothing shows where the data start; the position columns' error will say why.
        named = (
            i for i, row in enumerate(rows) if count_position_names(row.cells) >= 2
        )
        first = next(named, 0) + 1
        width = max((len(row.cells) for row in rows), default=0)
        numeric = list(range(width))

    if texts and first < len(rows):
        above = [row for row in comments if row.line < rows[first].line]
        comments = _refitted(above, texts, rows[first:], width)
        rows = [*_refitted(rows[:first], texts, rows[first:], width), *rows[first:]]

    names: list[str] | None
    if candidates := [i for i in range(first) if _is_header(rows[i].cells, numeric)]:
        header = max(candidates, key=lambda i: (_header_score(rows[i].cells), i))
        names, title = rows[header].cells, rows[:header]
        under = _rest_of_header(rows[header + 1 : first])
        start = header + 1 + len(under)
    else:
        start = _first_of_data(rows, first, comments, width)
        title, under = rows[:start], []
        above = [row for row in comments if row.line < rows[start].line]
        names = _commented_header(above, title, width)

    subheadings = []
    if names:
        slots = numeric if len(names) == width else range(len(names))
        subheadings = [placed_under(names, cells, slots) for cells in under]
        # Any comment can come after the header, so more is asked of one.
        end = rows[min(start, len(rows) - 1)].line
        remarks = [row.cells for row in comments if row.line < end][-_LAST_COMMENTS:]
        placed = (placed_under(names, cells, slots) for cells in remarks)
        subheadings += [cells for cells in placed if gives_position_units(names, cells)]
    cells = (cell for row in rows[start:] for cell in row.cells)
    title = [row for row in title if any(row.cells) and not is_rule(row.cells)]
    return Layout(names, subheadings, start, width, title, uses_decimal_comma(cells))


def is_rule(cells: Sequence[str], *, after_units: bool = False) -> bool:
    """Tell a ruled line from a row of blanks, which have 3 dashes at most."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    is_long = after_units or any(len(cell) > 3 for cell in filled)
    return is_long and bool(filled) and all(map(_RULE.fullmatch, filled))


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
    is_header = (words >= 2 and count_position_names(cells) >= 2) or _is_counting(cells)
    return values >= 2 and values > words and not is_header


def _is_header(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    values, words = _tally(cells, numeric)
    if count_position_names(cells) >= 2 or _is_counting(cells):
        return True
    return not values and words > len(numeric) / 2 and not is_rule(cells)


def _header_score(cells: Sequence[str]) -> tuple[bool, bool]:
    return count_position_names(cells) >= 2, not is_subheading(cells)


def _refitted(
    rows: Sequence[Row], texts: Mapping[int, str], data: Sequence[Row], width: int
) -> list[Row]:
    """Split any header again that has not as many cells as some row of data."""
    widths = {len(row.cells) for row in data}
    # A delimiter at the end of every row makes a column that needs no name.
    spare = [] if any(row.cells[-1].strip() for row in data if row.cells) else [""]
    refitted = []
    for line, cells in rows:
        if len(cells) not in widths:
            names = resplit(texts[line], cells, width - len(spare))
            cells = names + spare if names else cells
        refitted.append(Row(line, cells))
    return refitted


def _rest_of_header(rows: Sequence[Row]) -> list[list[str]]:
    """Return the cells of the rows that go on from the names; a rule has none."""
    found: list[list[str]] = []
    for index, (_, cells) in enumerate(rows):
        is_underlined = any(is_rule(row.cells) for row in rows[index + 1 : index + 2])
        if is_rule(cells, after_units=any(found)):
            found.append([])
        elif is_subheading(cells) or (
            is_underlined and not any(map(reads_as_value, cells))
        ):
            found.append(cells)
        else:
            break
    return found


def _first_of_data(
    rows: Sequence[Row], first: int, comments: Sequence[Row], width: int
) -> int:
    """Go back from the first sound row over any bad ones, to a rule or a header."""
    named = (line for line, cells in comments if count_position_names(cells) >= 2)
    header = max(named, default=0)
    for line, cells in reversed(rows[:first]):
        if len(cells) != width or is_rule(cells) or line < header:
            break
        first -= 1
    return first


def _commented_header(
    comments: Sequence[Row], title: Sequence[Row], width: int
) -> list[str] | None:
    """Return the last comment that names positions, or is underlined cell by cell."""
    rules = {r.line for r in title if len(r.cells) == width and is_rule(r.cells)}
    headers = [
        cells
        for line, cells in comments
        if (len(cells) in (width, width - 4) and count_position_names(cells) >= 2)
        or (len(cells) == width and line + 1 in rules and not is_subheading(cells))
    ]
    return headers[-1] if headers else None
