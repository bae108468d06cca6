"""Reading rows that are all alike with astropy's fast reader."""

import re

import numpy as np
from astropy.io import ascii
from astropy.table import Column, Table

from qplus.io.cells import is_blank, is_number, tidy
from qplus.io.formats.text.layout import SAMPLE, Layout
from qplus.io.formats.text.values import SPREADSHEET_ERROR, as_column

_NEGATIVE_ZERO = re.compile(r"-0+(?![\d.])")
_COMMENT = re.compile(r"""(?:\n[ "]*|\s(?=#))(?:[#%!]|//)""")
_GAP = re.compile(rf"\n(#(?!{SPREADSHEET_ERROR}).*)?(?=\n)")
_BLANKS = ("", "--", "---", "null")


def read_fast(body: str, delimiter: str | None, layout: Layout) -> Table | None:
    """Return a row for each line, or None if going cell by cell could differ."""
    if delimiter == "\t" and "|" not in body:
        # The fast reader takes a trailing tab for padding, and loses rows by it.
        body, delimiter = body.replace("\t", "|"), "|"
    if (
        layout.decimal_comma
        or len(layout.names or range(layout.width)) != layout.width
        or any(mark in body for mark in "\t\\")
        or "----" in body[-1000:]
        or (any(mark in body for mark in "#%!/") and _COMMENT.search(body))
    ):
        return None
    is_escaped = not body.isascii()
    try:
        table = ascii.read(
            body.encode("ascii", "backslashreplace").decode() if is_escaped else body,
            format="fast_no_header",
            delimiter=delimiter or " ",
            # Each slows the reader, and any that is missed is only read later.
            fill_values=[(mark, "0") for mark in _BLANKS if mark in body[:100_000]],
            guess=False,
        )
    except ValueError:
        return None
    if (len(table), len(table.columns)) != (body.count("\n"), layout.width):
        return None
    for name, column in list(table.columns.items()):
        if column.dtype.kind == "U":
            table[name] = _retyped(column, is_escaped)
        elif column.dtype.kind == "i" and 0 in column and _NEGATIVE_ZERO.search(body):
            return None
    return table


def without_gaps(body: str) -> tuple[str, list[int], list[int]]:
    """Drop empty lines and comments; return the rows before each, and each comment."""
    body = body if body.endswith("\n") else f"{body}\n"
    pieces, gaps, comments, rows, end = [], [], [], 0, 0
    # Looking for the two starts first is several times quicker than the pattern.
    for gap in _GAP.finditer(body) if "\n#" in body or "\n\n" in body else ():
        pieces.append(body[end : gap.start()])
        rows, end = rows + pieces[-1].count("\n"), gap.end()
        gaps.append(rows + 1)
        if gap[1]:
            comments.append(rows + 1)
    return "".join([*pieces, body[end:]]), gaps, comments


def _retyped(column: Column, is_escaped: bool) -> Column:
    """Restore what is not ASCII, and try again on numbers with odd blanks or signs."""
    if is_escaped:
        cells = np.asarray(column)
        for row in np.flatnonzero(np.char.find(cells, "\\") >= 0):
            cells[row] = cells[row].encode().decode("unicode_escape")
    first = [tidy(cell) for cell in np.ma.filled(column[:SAMPLE], "").tolist()]
    if all(is_blank(cell) or is_number(cell.replace(",", "")) for cell in first):
        return as_column(np.ma.filled(column, "").tolist())
    return column
