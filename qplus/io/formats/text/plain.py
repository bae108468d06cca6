"""Tables of delimited or spaced columns, with at most a header to describe them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from qplus.core.errors import QPlusError, counted
from qplus.io.catalog import Catalog
from qplus.io.formats.text import spaced
from qplus.io.formats.text.angles import has_angles_to_mend
from qplus.io.formats.text.fast import read_fast, without_gaps
from qplus.io.formats.text.grid import add_comments, labeled, table_from_rows
from qplus.io.formats.text.layout import SAMPLE, find_layout
from qplus.io.formats.text.splitting import Line, choose_delimiter, split
from qplus.io.formats.text.values import SPREADSHEET_ERROR

_COMMENT = re.compile(rf"""\s*"?(#(?!{SPREADSHEET_ERROR})|%|//|!|\\)+""")
# A row whose first cell, unlike some other, was quoted is no comment: "#10",83.8,-5.4
_QUOTED = r'"(?:[^"]|"")*+"'
_QUOTED_FIRST = re.compile(rf'{_QUOTED}(?:,(?:{_QUOTED})?)*,[^",\s]')
# A quoted cell of a CSV. One that has several lines but no comma cannot be stray
# quotes around rows; the first pattern only keeps the search in step.
_CELL = re.compile(r'(?<![^,\n])"(?:(?:[^"\n]|"")*+|(?:[^",]|"")*+)"(?![^,\n])')


def read_plain(
    text: str, *, first_line: int = 1, names: Sequence[str] | None = None
) -> Catalog:
    """Read the table; ``names`` stand in for a header that is missing or broken up."""
    head, comments = _first_lines(text, first_line)
    if not head:
        raise QPlusError("It has only comments, and no rows. Check how it was saved.")
    delimiter = choose_delimiter(head)
    rows = split(head, delimiter)
    layout = find_layout(rows, split(comments, delimiter), dict(head + comments))
    if delimiter is None and (signed := spaced.with_signs_attached(text, head, layout)):
        return read_plain(signed, first_line=first_line, names=names)
    if names and not (delimiter and layout.names):
        layout = replace(layout, names=list(names), subheadings=[], title=[])

    sample = [row.cells for row in rows[layout.start :]]
    if sample and not has_angles_to_mend(sample, layout):
        start = rows[layout.start].line
        body = text.split("\n", start - first_line)[-1]
        body, gaps, remarks = without_gaps(body)
        if (table := read_fast(body, delimiter, layout)) is not None:
            order = np.arange(len(table))
            numbers = start + order + np.searchsorted(gaps, order, side="right")
            among = sum(rows_before < len(table) for rows_before in remarks)
            return _with_comments(labeled(table, numbers, layout), comments, among)

    lines, comments = _sort_lines(_lines(text, first_line))
    rows = split(lines, delimiter)
    if delimiter is None:
        rows, layout = spaced.into_columns(lines, comments, rows, layout)
    catalog = table_from_rows(rows, layout)
    data = rows[layout.start :]
    among = sum(data[0].line < n < data[-1].line for n, _ in comments) if data else 0
    return _with_comments(catalog, comments, among)


def _with_comments(catalog: Catalog, comments: list[Line], count: int) -> Catalog:
    add_comments(catalog.table, (comment for _, comment in comments[:SAMPLE]))
    note = f"Skipped {counted(count, 'comment line')} among the rows."
    return replace(catalog, notes=(*catalog.notes, note)) if count else catalog


def _first_lines(text: str, first_line: int) -> tuple[list[Line], list[Line]]:
    """Return the first `SAMPLE` lines of cells, and the comments about them."""
    size = 2**16
    while True:
        is_all = size >= len(text)
        lines = list(_lines(text[:size], first_line))[: None if is_all else -1]
        head, comments = _sort_lines(lines)
        if is_all or len(head) >= SAMPLE:
            return head[:SAMPLE], comments
        size *= 4


def _lines(text: str, first_line: int) -> Iterator[Line]:
    """Yield the numbered lines, keeping those of one quoted cell together."""
    # Decoding left no carriage return, so one can stand for a newline in a cell.
    if ',"' in text or '",' in text:
        text = _CELL.sub(lambda m: m[0].replace("\n", "\r"), text)
    for line in text.split("\n"):
        yield first_line, line.replace("\r", "\n")
        first_line += 1 + line.count("\r")


def _sort_lines(lines: Iterable[Line]) -> tuple[list[Line], list[Line]]:
    """Return the lines that hold cells, and the comments less their marks."""
    kept, comments = [], []
    for number, line in lines:
        if (mark := _COMMENT.match(line)) and not _QUOTED_FIRST.match(line):
            comments.append((number, line[mark.end() :]))
        elif "\t" in line or line.strip():
            kept.append((number, line))
    return kept, comments
