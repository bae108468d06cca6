"""From cells of text to a typed column."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from astropy.table import Column, MaskedColumn

from qplus.io.cells import halves, is_blank, is_value, tidy

#: What follows the # of a spreadsheet's error, which is a cell and not a comment.
SPREADSHEET_ERROR = r"N/A|(?:VALUE|DIV/0|REF|NUM|NULL)!|NAME\?"
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_THOUSANDS_WITH_DOTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_NEGATIVE_ZERO = re.compile(r"-0+")


def reads_as_value(cell: str) -> bool:
    """Tell whether a cell is a number or an angle, however its decimals are marked."""
    cell = tidy(cell)
    return is_value(cell.replace(",", ".")) or any(
        pattern.fullmatch(cell) for pattern in (_THOUSANDS, _THOUSANDS_WITH_DOTS)
    )


def count_values(cell: str) -> int:
    """Return 1 for a number or an angle, 2 for both of a star's angles, or else 0."""
    return 1 if reads_as_value(cell) else 2 * (halves(tidy(cell)) is not None)


def uses_decimal_comma(cells: Iterable[str]) -> bool:
    """Tell whether the commas in these cells' numbers mark decimals, not thousands."""
    numbers = [cell for cell in map(tidy, cells) if reads_as_value(cell)]
    with_comma = [cell for cell in numbers if "," in cell]
    if not all(map(_THOUSANDS.fullmatch, with_comma)):
        return True
    # 1,234 could be either. Only a dot somewhere shows that it is a thousand.
    return bool(with_comma) and not any("." in cell for cell in numbers)


def as_column(cells: Sequence[str], *, decimal_comma: bool = False) -> Column:
    """Return integers or floats if every filled cell is one, and otherwise text."""
    if not decimal_comma and (numbers := _as_numbers(cells)) is not None:
        return Column(numbers)
    first = [tidy(cell) for cell in cells[:100]]
    if sum(not (is_blank(cell) or reads_as_value(cell)) for cell in first) > 50:
        return _as_text([cell.strip() for cell in cells])
    plain = [_with_decimal_point(tidy(cell), decimal_comma) for cell in cells]
    blank = [is_blank(cell) for cell in plain]
    numbers = _as_numbers(["0" if b else c for c, b in zip(plain, blank, strict=True)])
    # A column of nothing but dashes and gaps may be the signs of the declinations.
    if numbers is not None and not (all(blank) and "-" in plain):
        return MaskedColumn(numbers, mask=np.array(blank, dtype=bool))
    # Names stay as they were typed; only numbers and angles are respelled.
    kept = [
        new if is_value(new) else old.strip()
        for old, new in zip(cells, plain, strict=True)
    ]
    return _as_text(kept)


def _as_text(cells: Sequence[str]) -> Column:
    text = np.array(cells, dtype=np.str_)
    return MaskedColumn(text, mask=text == "")


def _with_decimal_point(cell: str, decimal_comma: bool) -> str:
    if "," not in cell:
        return cell
    if not decimal_comma:
        return cell.replace(",", "") if _THOUSANDS.fullmatch(cell) else cell
    if _THOUSANDS_WITH_DOTS.fullmatch(cell):
        cell = cell.replace(".", "")
    return cell.replace(",", ".")


def _as_numbers(cells: Sequence[str]) -> np.ndarray | None:
    # Python reads 1_000 as a number; in a catalog it is a name.
    if "_" in "".join(cells):
        return None
    try:
        integers = np.array(list(map(int, cells)), dtype=np.int64)
        # A declination of -00 keeps its sign only as a float.
        zeros = (cells[row].strip() for row in np.flatnonzero(integers == 0).tolist())
        if not any(map(_NEGATIVE_ZERO.fullmatch, zeros)):
            return integers
    except OverflowError:
        return None  # an identifier, whose digits a float would lose
    except ValueError:
        pass
    try:
        return np.array(list(map(float, cells)))
    except ValueError:
        return None
