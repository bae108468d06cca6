"""The parser of angles, and a quick way with a column spelled like -05:23:28.1."""

import re

import numpy as np
from numpy.typing import NDArray

from qplus.geometry import Floats

_ANGLE = re.compile(
    r"""(?P<sign>[+-]?)\ ?
    (?P<whole>\d+(?:\.\d*)?)\ ?(?P<mark>hr?|d(?:eg)?|[:°]|(?<=\d\ ))\ ?
    (?:(?P<minutes>\d+(?:\.\d*)?)\ ?(?:[m':]|(?<=\d\ )|$)\ ?
       (?:(?P<seconds>\d+(?:\.\d*)?|\.\d+)\ ?(?:s|"|'')?(?P<fraction>\.\d+)?)?
    )?""",
    re.VERBOSE | re.IGNORECASE,
)
# CASA's -005.23.28.1. With neither a sign nor a fraction, it would be a date.
_DOTTED = re.compile(r"(?=[+-]|.{8,}\.)([+-]? ?\d{1,3})\.(\d\d)\.(\d\d(?:\.\d*)?)")
# After minutes marked M, as in 24D54M29S, a lone S marks the seconds.
_HEMISPHERE = re.compile(r"(?![^M]*M[ \d.]*S$)([+-]?)(\d[^hH]*?) ?([NS])")
_PATTERN = re.compile(r"([+-]?)(0{1,3})[: ](00?)[: ](00?)(?:\.(0{1,9}))?")
_MOST_PATTERNS = 30


def parse_angle(text: str) -> tuple[float, str] | None:
    """Return an angle's value and form: any mark, h or d, then ':' if sexagesimal."""
    if hemisphere := _HEMISPHERE.fullmatch(text):
        sign = "-" if hemisphere[3] == "S" else "+"
        if hemisphere[1] not in ("", sign):
            return None
        is_decimal = re.fullmatch(r"\d+\.\d+", hemisphere[2]) is not None
        text = sign + hemisphere[2] + "d" * is_decimal
    if dotted := _DOTTED.fullmatch(text):
        # Hours have neither a sign nor three digits.
        mark = "d" if len(dotted[1]) > 2 else ":"
        text = f"{dotted[1]}{mark}{dotted[2]}:{dotted[3]}"
    angle = _ANGLE.fullmatch(text)
    if angle is None:
        return None
    whole, minutes = angle["whole"], angle["minutes"] or ""
    seconds = (angle["seconds"] or "") + (angle["fraction"] or "")
    # Only the last field can have decimals. Rounding makes 60 a common value.
    if (
        ("." in whole and minutes)
        or ("." in minutes and seconds)
        or seconds.count(".") > 1
        or max(float(minutes or 0), float(seconds or 0)) > 60
    ):
        return None
    size = float(whole) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    mark = {"h": "h", "d": "d", "°": "d"}.get(angle["mark"][:1].lower(), "")
    if not (mark or minutes):
        return None
    return (-size if angle["sign"] == "-" else size), mark + (":" if minutes else "")


def read_plain_sexagesimal(cells: NDArray[np.str_]) -> Floats:
    """Return the angles, with NaN for cells that are left to be read one by one.

    Cells with their digits in the same places are read together.
    """
    values = np.full(len(cells), np.nan)
    if not cells.size or not cells.itemsize:
        return values
    text = np.ascontiguousarray(cells, dtype=cells.dtype.newbyteorder("="))
    codes = text.view(np.uint32).reshape(len(text), -1).clip(max=255).astype(np.uint8)
    digits = codes - np.uint8(ord("0"))
    patterns = (codes - digits * (digits < 10)).view(f"S{codes.shape[1]}").ravel()

    waiting = np.ones(len(text), dtype=bool)
    for _ in range(_MOST_PATTERNS):
        pattern = patterns[waiting.argmax()]
        alike = patterns == pattern
        if match := _PATTERN.fullmatch(pattern.decode("latin-1")):
            values[alike] = _angles(digits.compress(alike, axis=0), match)
        waiting &= ~alike
        if not waiting.any():
            break
    return values


def _angles(digits: NDArray[np.uint8], match: re.Match[str]) -> Floats:
    def number(*groups: int) -> Floats:
        total = np.zeros(len(digits))
        for place in (place for g in groups for place in range(*match.span(g))):
            total = 10 * total + digits[:, place]
        return total

    minutes, seconds = number(3), number(4, 5) / 10 ** len(match[5] or "")
    size = number(2) + minutes / 60 + seconds / 3600
    size[np.maximum(minutes, seconds) > 60] = np.nan
    return -size if match[1] == "-" else size
