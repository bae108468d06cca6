"""Columns with only spaces between them, where a cell may hold spaces or be blank."""

import re
from collections.abc import Sequence
from dataclasses import replace

from qplus.io.cells import is_blank, tidy
from qplus.io.columns.labels import names_position
from qplus.io.formats.text.grid import warn_of_rows
from qplus.io.formats.text.layout import SAMPLE, Layout, Row, is_rule, numeric_columns
from qplus.io.formats.text.splitting import Line
from qplus.io.formats.text.values import reads_as_value

_FILLED = re.compile(r"\S+")
# The sign of a declination, standing alone between h m s and d m.
_DETACHED_SIGN = re.compile(
    r"((?<![\d.])\d\d?(?::| +)\d\d?(?::| +)\d\d?(?:[.,]\d*)? +)"
    r"([-+\u2212\u2013])( +)(?=\d\d?(?::| +)\d\d?(?![\d]))"
)
# Its N or S, standing alone after h m s and d m s.
_DETACHED_HEMISPHERE = re.compile(
    r"((?<!\S)(?:\d\d?(?::| +)\d\d?(?::| +)\d\d?(?:[.,]\d*)? *?){2})( +)([NS])(?!\S)"
)


def with_signs_attached(text: str, head: Sequence[Line], layout: Layout) -> str | None:
    """Move up to their angles any signs that stand apart with no name of their own."""
    # An N in only some rows may be a flag.
    for sign, enough in ((_DETACHED_SIGN, any), (_DETACHED_HEMISPHERE, all)):
        are_apart = [
            sign.search(line) and len(line.split()) != len(layout.names or ())
            for _, line in head[layout.start :]
        ]
        if are_apart and enough(are_apart):
            return sign.sub(r"\1\3\2", text)  # which keeps the columns aligned
    return None


def into_columns(
    lines: Sequence[Line], comments: Sequence[Line], rows: Sequence[Row], layout: Layout
) -> tuple[list[Row], Layout]:
    """Return the rows of data with a cell for each column, and their layout.

    ``rows`` are the words of ``lines``, and ``layout`` was found from those.
    """
    kept = [
        (line, row)
        for line, row in list(zip(lines, rows, strict=True))[layout.start :]
        if row.cells and not is_rule(row.cells)
    ]
    data, rows = [line for line, _ in kept], [row for _, row in kept]
    if {len(row.cells) for row in rows} - {len(layout.names or range(layout.width))}:
        above = [*lines[: layout.start], *(c for c in comments if c < data[0])]
        rows = _by_place(data, above, layout) or _by_count(rows, layout.width)
    names = layout.names
    if names and rows:
        rows, names = _fit_to_header(rows, names)
    if layout.names and not names:
        layout = replace(
            layout, subheadings=[], title=[Row(n, []) for n, _ in lines[: layout.start]]
        )
    width = len(rows[0].cells) if rows else layout.width
    return list(rows), replace(layout, names=names, start=0, width=width)


def _by_place(
    data: Sequence[Line], above: Sequence[Line], layout: Layout
) -> list[Row] | None:
    """Cut lines at the places that are blank in all of them, if they are aligned."""
    shapes = {re.sub(r"\S", "x", line.expandtabs()) for _, line in data}
    used = _overlaid(shapes)
    # A ruled line shows where columns start, even if they hold spaces.
    for rule in (line for _, line in above if len(line.split()) > 1):
        overlay = _overlaid({used, re.sub(r"\S", "x", rule)})
        if is_rule(rule.split()) and len(overlay.split()) == len(rule.split()):
            used = overlay
    spans = [slice(*match.span()) for match in _FILLED.finditer(used)]
    rows = [
        Row(number, [line.expandtabs()[span].strip() for span in spans])
        for number, line in data
    ]
    # Lines that are not aligned leave few places blank in all, or do so by chance.
    expected = {layout.width, len(layout.names or ()), len(layout.names or ()) + 4}
    cells = (cell for row in rows[:SAMPLE] for cell in row.cells)
    if any(sum(map(_is_decimal, cell.split())) > 1 for cell in cells):
        return None
    return rows if len(spans) in expected else None


def _overlaid(shapes: set[str]) -> str:
    length = max(map(len, shapes))
    return "".join(map(max, zip(*(s.ljust(length) for s in shapes), strict=True)))


def _by_count(rows: Sequence[Row], width: int) -> list[Row]:
    """Give each row the usual number of cells, or none if that is not safe."""
    numeric = numeric_columns(rows[:SAMPLE])[1]
    fitted = [(row.line, _refit(row.cells, width, numeric)) for row in rows]
    lost = [line for line, cells in fitted if cells is None]
    warn_of_rows(lost, f"without the usual {width} cells, so none can be trusted")
    return [Row(line, cells or [""] * width) for line, cells in fitted]


def _refit(words: list[str], width: int, numeric: Sequence[int]) -> list[str] | None:
    surplus = len(words) - width
    if surplus == 0:
        return words
    options = []
    for text in (column for column in range(width) if column not in numeric):
        if surplus > 0 and not any(map(_is_decimal, words[text : text + surplus + 1])):
            name = " ".join(words[text : text + surplus + 1])
            options.append([*words[:text], name, *words[text + surplus + 1 :]])
        elif surplus == -1:
            options.append([*words[:text], "", *words[text:]])
    if surplus > 0 and not reads_as_value(words[width]):
        options.append(words[:width])  # a remark after the last column
    readings = {
        tuple(cells[i] for i in numeric): cells
        for cells in reversed(options)
        if all(reads_as_value(cells[i]) or is_blank(tidy(cells[i])) for i in numeric)
    }
    return readings.popitem()[1] if len(readings) == 1 else None


def _fit_to_header(
    rows: Sequence[Row], names: list[str]
) -> tuple[Sequence[Row], list[str] | None]:
    """Join the cells that one name stands over; return no names if that is unclear."""
    surplus = len(rows[0].cells) - len(names)
    columns = list(zip(*(row.cells for row in rows[:SAMPLE]), strict=True))
    if surplus == 1 and list(columns[0][:3]) == ["1", "2", "3"]:
        return rows, ["", *names]  # R numbers its rows, and gives that column no name

    sizes = [1] * len(names)
    ra = next((i for i, name in enumerate(names[:-1]) if names_position(name)), None)
    if surplus >= 4 and ra is not None and names_position(names[ra + 1]):
        sizes[ra : ra + 2] = 3, 3
        surplus -= 4
    # What is left over must be a name with spaces in it, in the first column.
    is_text = [not any(map(reads_as_value, column)) for column in columns]
    leading = (cell for column in columns[: surplus + 1] for cell in column)
    if surplus < 0 or (
        surplus
        and (
            ra == 0
            or not is_text[0]
            or any(is_text[surplus + 1 :])
            or any(map(_is_decimal, leading))
        )
    ):
        return rows, None
    sizes[0] += surplus
    if max(sizes) == 1:
        return rows, names
    spans = [slice(sum(sizes[:i]), sum(sizes[: i + 1])) for i in range(len(sizes))]
    joined = [
        Row(n, [" ".join(cells[span]).strip() for span in spans]) for n, cells in rows
    ]
    return joined, names


def _is_decimal(word: str) -> bool:
    return reads_as_value(word) and not word.lstrip("+-").isdecimal()
