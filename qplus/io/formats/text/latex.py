"""LaTeX tables: tabular, longtable, AASTeX's deluxetable, or their rows alone."""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace

from qplus.core.errors import counted
from qplus.io.catalog import Catalog
from qplus.io.formats.text.grid import add_comments, table_from_rows
from qplus.io.formats.text.layout import SAMPLE, Row

# An argument, with braces nested up to three deep.
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\})*+\}"
_KINDS = r"(?:tabular[xy]?|supertabular|longtable|(?:split)?deluxetable|planotable)\*?"
_TABLE = re.compile(
    rf"\\begin\{{{_KINDS}\}}(?:[ \t]*(?:\[[^\]]*\]|{_GROUP}))*"
    rf"(.*?)(?:\\enddata|\\end\{{{_KINDS}\}}|\Z)",
    re.DOTALL,
)
_COMMENT = re.compile(r"(?<!\\)%.*")
_ROW_END = re.compile(
    r"(\\\\\*?(?:\[[^\]&]*(?:pt|ex|em|mm|cm|in)\])?|\\(?:tabularnewline|nl|cr|startdata)\b)"
)
_SPAN = re.compile(rf"\\multicolumn\s*\{{(\d\d?)\}}\s*{_GROUP}|\\twocolhead")
_HEADING = re.compile(
    rf"(?:\\(?:table)?(?:caption|comments)(?:\[[^\]]*\])?|{_SPAN.pattern})\s*({_GROUP})"
)
_FLOAT_END = re.compile(r"\\end\{\w*table\*?\}|\Z")
# What is no part of any cell. A longtable's header and footer come again on each page.
_UNSEEN = re.compile(
    r"(?<=\\endfirsthead).*\\end(?:head|foot|lastfoot)|(?<=\\endhead).*\\end(?:last)?foot"
    r"|\\(?:table(?:caption|width|typesize|num|columns|notemark|foot(?:mark)?)|caption"
    r"|label|footnote|tnote|cutinhead|sidehead|noalign|cline|[hv]space|[hv]?phantom"
    r"|rule|setlength|(?:row|cell)?color|cmidrule(?:\(\w*\))?)(?![a-zA-Z])\*?"
    rf"(?:\[[^\]]*\])?(?:{_GROUP})+|\\(?:multirow\{{\d+\}}|textcolor){_GROUP}",
    re.DOTALL,
)
_SYMBOLS = {
    **dict.fromkeys(("circ", "arcdeg", "degr", "deg", "degree", "textdegree"), "°"),
    **dict.fromkeys(("nodata", "ldots", "dots", "cdots"), "..."),
    "arcmin": "'",
    "prime": "'",
    "arcsec": '"',
    "pm": "±",
    "textminus": "-",
    # These set a unit's mark over the decimal point.
    "fs": "s.",
    "farcs": '".',
    "fdg": ".",
    "fh": ".",
    "fm": ".",
    "farcm": ".",
    "alpha": "\u03b1",
    "delta": "\u03b4",
    "ell": "l",
    "varpi": "plx",
    "odot": "sun",
}
# A raised letter that ends a cell, unless it could be the h, m, s or d of an angle.
_NOTE_MARK = r"(?<=\d)\$?(?:\^|\\textsuperscript)\{?(?:\\\w+ ?\{?)?[a-ce-g*]\}*\$?\s*$"
# In turn, from a cell's source to what it prints.
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\[,;: ]|~|\\q?quad\b", " "),
        (_NOTE_MARK, ""),
        (r"\\([a-zA-Z]+) ?", lambda macro: _SYMBOLS.get(macro[1], "")),
        (r"(?<!\\)[${}^]|\\!", ""),
        (r"\\(.)", r"\1"),
        (r"""(?<=\d)\.(s|"|'')(?=\d)""", r"\1."),
        (r"^\s*--(?=\s*\d)", "-"),
        (r"\s+", " "),
    )
]


def recognizes(head: str) -> bool:
    """Tell whether a file has a table's environment, or is mostly a table's rows."""
    if "\\startdata" in head or _TABLE.search(head):
        return True
    lines = _COMMENT.sub("", head).split("\n")[:SAMPLE]
    rows = [line for line in lines if line.strip() and not line.startswith("\\")]
    return sum("&" in row and "\\\\" in row for row in rows) > len(rows) / 3


def read(text: str) -> Iterator[Catalog]:
    """Yield each table."""
    text = _COMMENT.sub("", text)
    spans = [table.span(1) for table in _TABLE.finditer(text)] or [(0, len(text))]
    floats = [0, *(end.end() for end in _FLOAT_END.finditer(text))]
    for start, end in spans:
        rows = list(_rows(text[start:end], text.count("\n", 0, start) + 1))
        # A line across the table heads the rows below it.
        kept = [row for row in rows if len(row.cells) > 1]
        if kept:
            catalog = table_from_rows(kept)
            after = bisect(floats, start)
            headings = _HEADING.finditer(text, *floats[after - 1 : after + 1])
            add_comments(catalog.table, (_cells(h[2])[0] for h in headings))
            note = f"Skipped {counted(len(rows) - len(kept), 'line')} across the table."
            notes = (note,) if len(kept) < len(rows) else ()
            yield replace(catalog, notes=catalog.notes + notes)


def _rows(body: str, line: int) -> Iterator[Row]:
    body = _UNSEEN.sub(lambda unseen: "\n" * unseen[0].count("\n"), body)
    for source in _ROW_END.split(body)[::2]:
        cells = [
            cell for part in re.split(r"(?<!\\)&", source) for cell in _cells(part)
        ]
        if any(cells):
            is_across = "&" not in source
            first_line = line + source.partition("&")[0].rstrip(" ").count("\n")
            yield Row(first_line, cells[:1] if is_across else cells)
        line += source.count("\n")


def _cells(source: str) -> list[str]:
    """Return what a cell prints, and a blank for each further column that it spans."""
    span = _SPAN.search(source)
    text = _SPAN.sub("", source)
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return [text.strip()] + [""] * (int(span[1] or 2) - 1 if span else 0)
