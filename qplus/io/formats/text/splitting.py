"""From lines to cells."""

import csv
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from qplus.io.columns.labels import names_position
from qplus.io.formats.text.headings import count_position_names
from qplus.io.formats.text.layout import Row, numeric_columns
from qplus.io.formats.text.values import reads_as_value

#: A line's number in its file, and its text.
Line: TypeAlias = tuple[int, str]

_DELIMITERS = "\t;|,&"
_MOST_LINES_IN_CELL = 50
_TRAILING_COMMENT = re.compile(r"""(?<=\d)\s+#[^"\t;|,]*$""")
_DECIMAL_COMMA = re.compile(r"(?<!\S)[^\s,]*\d,\d+(?!\S)")
_WORD = re.compile(
    r"""
    "([^"]*)"(?!\S)                                # in quotes
    | ( \S*\d[hd°]\ +\d+[m'\u2032]\ +[\d.,]+[s"\u2033]  # 5h 35m 17s
      | [^\W\d]\S*(?:\ [(\[][^\W\d][^)\]]*[)\]])+   # RA (deg)
      | \S+ )
    """,
    re.VERBOSE,
)
_NOT_ONLY_WORDS = re.compile(r"""["'(\[\u2032]|\dm\s""")


def choose_delimiter(lines: Sequence[Line]) -> str | None:
    """Return the mark between cells, or None if it is white space."""
    for mark in _DELIMITERS:
        if sum(mark in line for _, line in lines) > len(lines) / 3:
            rows = split(lines, mark)
            is_table = _fits_header(rows) or _has_two_values(rows)
            if is_table and _is_delimiter(mark, lines, rows):
                return mark
    counts = {mark: sum(mark in line for _, line in lines) for mark in _DELIMITERS}
    likeliest = max(counts, key=counts.__getitem__)
    has_numbers = numeric_columns(split(lines, None))[1]
    return None if has_numbers or not counts[likeliest] else likeliest


def split(lines: Sequence[Line], delimiter: str | None) -> list[Row]:
    """Return each line's cells."""
    lines = [
        (number, _TRAILING_COMMENT.sub("", line) if "#" in line else line)
        for number, line in lines
    ]
    if delimiter is None:
        return [Row(number, _words(line)) for number, line in lines]
    rows = []
    index = 0
    while index < len(lines):
        number, line = lines[index]
        cells, used = line.split(delimiter), 1
        if '"' in line:
            following = lines[index : index + _MOST_LINES_IN_CELL]
            cells, used = _quoted([text for _, text in following], delimiter)
        rows.append(Row(number, cells))
        index += used
    return rows


def _has_two_values(rows: Sequence[Row]) -> bool:
    width, numeric = numeric_columns(rows)
    return width > 1 and bool(numeric)


def _fits_header(rows: Sequence[Row]) -> bool:
    """Tell whether the last row fits a header, with a value as its first position."""
    last = rows[-1].cells
    return any(
        reads_as_value(last[list(map(names_position, cells)).index(True)])
        for _, cells in rows[:-1]
        if len(cells) == len(last) and count_position_names(cells) >= 2
    )


def _words(line: str) -> list[str]:
    if not _NOT_ONLY_WORDS.search(line):
        return line.split()
    return [quoted or plain for quoted, plain in _WORD.findall(line)]


def _quoted(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """Return the cells of the row that starts here, and how many lines it takes."""
    options: dict[str, Any] = {"delimiter": delimiter, "skipinitialspace": True}
    reader = csv.reader((f"{line}\n" for line in lines), strict=True, **options)
    try:
        cells = next(reader)
    except csv.Error:
        cells = []
    # A stray quote must not swallow lines that are rows in their own right.
    whole_rows = sum(
        line.count(delimiter) >= len(cells) - 1 for line in lines[: reader.line_num]
    )
    if cells and whole_rows <= 1:
        return cells, reader.line_num
    if lines[0].count('"') % 2:
        return lines[0].split(delimiter), 1
    return next(csv.reader(lines[:1], **options)), 1


def _is_delimiter(mark: str, lines: Sequence[Line], rows: Sequence[Row]) -> bool:
    """Rule out commas that mark decimals, and tabs that only pad."""
    if mark == ",":
        decimals = sum(len(_DECIMAL_COMMA.findall(line)) >= 2 for _, line in lines)
        return decimals <= len(lines) / 3 or _fits_header(rows)
    if mark == "\t":
        words = {
            row.line: len(row.cells)
            for row in split(lines, None)
            if sum(map(reads_as_value, row.cells)) >= 2
        }
        by_tab = {len(row.cells) for row in rows if row.line in words}
        return not len(set(words.values())) == 1 < len(by_tab)
    return True
