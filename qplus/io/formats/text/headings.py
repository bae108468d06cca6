"""What the lines of a header say: names, and under them units and equinoxes."""

import re
from collections.abc import Iterator, Sequence

import astropy.units as u
from astropy.table import Column

from qplus.core.errors import QPlusError
from qplus.io.cells import is_blank, tidy
from qplus.io.columns.labels import is_length, names_position, parse_unit
from qplus.io.formats.text.values import reads_as_value

# The ways to part names, for a header that is not parted as its rows are.
_BETWEEN_NAMES = [
    re.compile(pattern)
    for pattern in (
        r"[,;|]",
        r"\t",
        r"\s{2,}|\t|(?<=[\])])\s(?![(\[])",  # names with spaces in them
        r"\s+(?![\s(\[])",
    )
]
_LEAD_IN = re.compile(r"^\s*(?:col(?:umn)?s?|fields|format)\s*[:=]", re.IGNORECASE)
_SEXAGESIMAL = (
    r"""[+±-]?(?:(?P<hours>h+r?)|d+|deg|°|o)[ :]*(?:m+|min|')[ :]*(?:s+|sec|"|'')"""
    r"(?:\.s+)?"
)
_UNIT_WORD = re.compile(
    rf"\([^)]*\)|\[[^\]]*\]|(?<!\S){_SEXAGESIMAL}(?!\S)|\S+(?: [*/] \S+)*"
)
_EQUINOX = re.compile(r"\b(?:[BJ] ?|(?<=[(\[]))(?:18|19|20)\d\d(?:\.\d+)?\b|\bICRS\b")


def count_position_names(cells: Sequence[str]) -> int:
    """Count the different cells that are customary names for coordinates."""
    # RAMSES gives the dimension of x, y and z as l, l and l.
    return sum(map(names_position, set(cells)))


def resplit(line: str, cells: list[str], width: int) -> list[str] | None:
    """Return ``width`` names, if the line that gave these cells is such a header."""
    # Too few names are more likely to leave out a column than to hide one.
    if len(cells) < width and count_position_names(cells) >= 2:
        return None
    line = _LEAD_IN.sub("", line)
    for between in _BETWEEN_NAMES:
        names = [name.strip() for name in between.split(line) if name.strip()]
        if len(names) == width and count_position_names(names) >= 2:
            return names
    return None


def unit_in(cell: str) -> u.UnitBase | None:
    """Return the unit that a cell of a row of units names, if any."""
    word = _EQUINOX.sub("", tidy(cell)).strip("()[],; ")
    if is_blank(word) or reads_as_value(word):
        return None
    if sexagesimal := re.fullmatch(_SEXAGESIMAL, word, re.IGNORECASE):
        return u.hourangle if sexagesimal["hours"] else u.deg
    try:
        return parse_unit(word)
    except QPlusError:
        return None


def describe(column: Column, cell: str) -> None:
    """Give a column the unit and the equinox that a cell under its name states."""
    if column.unit is None:
        column.unit = unit_in(cell)
    if equinox := _EQUINOX.search(cell):
        # Under a name, a bare year is no citation.
        stated = equinox[0].replace(" ", "")
        column.description = f"Equinox {stated}" if stated < "2000" else stated


def is_subheading(cells: Sequence[str]) -> bool:
    """Tell a row of units, equinoxes or bracketed remarks from one of names or data."""
    if any(map(reads_as_value, cells)):
        return False
    words = _regrouped(cells)
    is_all_of_them = len(words) >= 2 and all(map(_qualifies_name, words))
    return is_all_of_them or sum(map(_qualifies_name, cells)) >= 2


def gives_position_units(names: Sequence[str], cells: Sequence[str]) -> bool:
    """Tell whether the cells under two positions' names can be their units."""
    return _count_suited(names, cells) >= 2 and count_position_names(cells) < 2


def placed_under(
    names: Sequence[str], cells: Sequence[str], numeric: Sequence[int]
) -> list[str]:
    """Return a cell for each name, from a row that may have left out its blanks."""
    words = _regrouped(cells)
    if len(cells) == len(names) and len(words) == sum(bool(c.strip()) for c in cells):
        return list(cells)
    placings = [list(cells), *_placings(words, numeric, len(names))]
    return max(placings, key=lambda placing: _count_suited(names, placing))


def _placings(
    words: list[str], numeric: Sequence[int], width: int
) -> Iterator[list[str]]:
    """Yield the words under each run of the columns of numbers, then of all columns."""
    for columns in (numeric, range(width)):
        for first in range(len(columns) - len(words) + 1):
            placed = dict(zip(columns[first:], words, strict=False))
            yield [placed.get(column, "") for column in range(width)]


def _regrouped(cells: Sequence[str]) -> list[str]:
    """Return the words, keeping together those of one unit, such as h m s."""
    return [word[0] for word in _UNIT_WORD.finditer(tidy(" ".join(cells)))]


def _qualifies_name(cell: str) -> bool:
    cell = cell.strip()
    is_bracketed = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
    return is_bracketed or bool(_EQUINOX.fullmatch(cell)) or unit_in(cell) is not None


def _count_suited(names: Sequence[str], cells: Sequence[str]) -> int:
    """Count the positions that have an equinox or a usual unit under them."""
    under = [
        c for name, c in zip(names, cells, strict=False) if c and names_position(name)
    ]
    return sum(
        bool(_EQUINOX.search(cell))
        or is_length(unit := unit_in(cell))
        or unit in (u.deg, u.hourangle, u.rad, u.pix)
        for cell in under
    )
