"""Angles whose fields are spread over unnamed columns, or packed into one number."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from qplus.io.cells import is_blank, is_number, read_numbers, tidy
from qplus.io.columns.labels import names_angle
from qplus.io.formats.text.layout import SAMPLE, Layout

Grid: TypeAlias = Sequence[Sequence[str]]

# What pandas calls a column that has no name.
_UNNAMED = re.compile(r"|Unnamed: \d+")
_SIGN_NAME = re.compile(r"|s|sign|sgn|\+/?-|±|-", re.IGNORECASE)
_SIGN = r"[+-]"
_WHOLE = r"[+-]? ?\d{1,3}"
_UNSIGNED = r"\d\d?"
_NUMBER = r"-?\d+([.,]\d*)?([eE][+-]?\d\d?)?"
_SIXTIETHS = r"([0-5]?\d|60)([.,]\d*)?"
# A spreadsheet drops a leading zero. With fewer digits, it could be hhmm.m or ddmm.
_PACKED = re.compile(r"([+-]?)(\d\d?)(\d\d)(\d\d(?:[.,]\d*)?)")
_PACKED_RA = r"([01]?\d|2[0-3])[0-5]\d([0-5]\d|60)([.,]\d*)?"
_PACKED_DEC = r"[+-]?[0-8]?\d[0-5]\d([0-5]\d|60)([.,]\d*)?"
# A few bad rows should be reported as such, and not hide the layout.
_MOST = 0.9


class _Mend(NamedTuple):
    """A run of columns that becomes one, and how its cells are spelled."""

    start: int
    stop: int
    spell: Callable[[list[str]], str]
    note: str = ""


def has_angles_to_mend(rows: Grid, layout: Layout) -> bool:
    """Tell whether `with_whole_angles` would change these rows."""
    return bool(_mends(rows, _names(layout)))


def with_whole_angles(rows: Grid, layout: Layout) -> tuple[Grid, Layout]:
    """Return the rows with each such angle in a cell as h:m:s, and their layout."""
    names = _names(layout)
    mends = _mends(rows, names)
    if not mends:
        return rows, layout
    mended = [list(row) for row in rows]
    subheadings = [list(cells) for cells in layout.subheadings]
    for start, stop, spell, _ in sorted(mends, key=lambda mend: -mend.start):
        for row in mended:
            row[start:stop] = [spell([tidy(cell) for cell in row[start:stop]])]
        for cells in (names, *subheadings):
            filled = [
                c for c in cells[start:stop] if not _SIGN_NAME.fullmatch(c.strip())
            ]
            cells[start:stop] = filled[:1] or [""]
    notes = tuple(mend.note for mend in mends if mend.note)
    return mended, replace(
        layout, names=names, subheadings=subheadings, width=len(names), notes=notes
    )


def _names(layout: Layout) -> list[str]:
    """Return a name for each column, blank if it has none of its own."""
    names = [name.strip() for name in layout.names or ()]
    names = ["" if _UNNAMED.fullmatch(name) else name for name in names]
    lacking = layout.width - len(names)
    if lacking in (4, 5) and (ra := next(_named_pairs(names), None)) is not None:
        # RA and Dec stand for six columns, or for seven with the sign.
        names[ra : ra + 2] = [names[ra], "", "", names[ra + 1], *[""] * (lacking - 2)]
    return names + [""] * (layout.width - len(names))


def _named_pairs(names: Sequence[str]) -> Iterator[int]:
    """Yield the first of each two neighbors that name angles on the sky."""
    return (i for i in range(len(names) - 1) if all(map(names_angle, names[i : i + 2])))


def _mends(rows: Grid, names: list[str]) -> list[_Mend]:
    sample = [row for row in rows[:SAMPLE] if len(row) == len(names)]
    columns = [
        [cell for cell in map(tidy, column) if cell == "-" or not is_blank(cell)]
        for column in zip(*sample, strict=True)
    ]
    if not columns:
        return []
    return (
        [*_under_one_name(columns, names)]
        or [*_detached_signs(columns, names)]
        or [*_packed(columns, names)]
    )


def _are(columns: Grid, *patterns: str) -> bool:
    """Tell whether there is a column for each pattern, which most of its cells fit."""
    return len(columns) == len(patterns) and all(
        sum(bool(re.fullmatch(pattern, c)) for c in column) >= _MOST * len(column)
        and (column or pattern == _SIGN)
        for column, pattern in zip(columns, patterns, strict=True)
    )


def _under_one_name(columns: Grid, names: list[str]) -> Iterator[_Mend]:
    """Find the fields under a heading that spans them, as merged cells do."""
    stop = 0
    for start, name in enumerate(names):
        if start < stop or not {"", name} & set(names[start + 1 : start + 2]):
            continue
        for patterns in (
            # Any numbers will do: if they are no angle, the whole is none either.
            (_SIGN, _WHOLE, _NUMBER, _NUMBER),
            (_WHOLE, _NUMBER, _NUMBER),
            (_WHOLE, _NUMBER),
        ):
            span = slice(start, start + len(patterns))
            is_spanned = set(names[span]) <= {"", name} and names_angle(name)
            if is_spanned and _are(columns[span], *patterns):
                stop = span.stop
                spell = _signed if patterns[0] == _SIGN else _joined
                note = f"Read the {len(patterns)} columns under {name} as one angle."
                yield _Mend(start, stop, spell, note)
                break


def _detached_signs(columns: Grid, names: list[str]) -> Iterator[_Mend]:
    """Find a column of signs between h m s and d m s that no name ties to them."""
    patterns = (_UNSIGNED, _UNSIGNED, _SIXTIETHS, _SIGN, _UNSIGNED, _UNSIGNED)
    for sign in range(3, len(names) - 2):
        is_sign = columns[sign] and _SIGN_NAME.fullmatch(names[sign])
        if is_sign and _are(columns[sign - 3 : sign + 3], *patterns):
            yield _Mend(sign, sign + 2, _signed)


def _packed(columns: Grid, names: list[str]) -> Iterator[_Mend]:
    """Find hhmmss.s beside ddmmss.s."""
    for ra in range(len(names) - 1):
        pair = columns[ra : ra + 2]
        if not _are(pair, _PACKED_RA, _PACKED_DEC):
            continue
        # With no names, only the sign that such lists give every row sets them apart.
        is_bare = not any(names) and _are(pair[1:], r"[+-]\d{6}\b.*")
        if is_bare or all(map(names_angle, names[ra : ra + 2])):
            note = "Read the positions as hhmmss and ddmmss."
            yield _Mend(ra, ra + 1, _unpacked, note)
            yield _Mend(ra + 1, ra + 2, _unpacked)


def _joined(fields: list[str]) -> str:
    if all(map(is_blank, fields)):
        return ""
    # A spreadsheet cannot hold -0, so people put the sign on the minutes.
    sign = "-" * any(field.startswith("-") for field in fields)
    return sign + ":".join(map(_as_field, fields))


def _as_field(cell: str) -> str:
    digits = cell.lstrip("+- ")
    if "e" in digits.lower() and is_number(digits):
        return np.format_float_positional(read_numbers(np.array([digits]))[0], trim="-")
    return digits or "?"


def _signed(fields: list[str]) -> str:
    angle = _joined(fields[1:])
    return angle and fields[0] + angle


def _unpacked(fields: list[str]) -> str:
    (cell,) = fields
    if packed := _PACKED.fullmatch(cell):
        return packed.expand(r"\1\2:\3:\4")
    # Any other number would pass for degrees.
    return cell if is_blank(cell) else f"{cell}?"
