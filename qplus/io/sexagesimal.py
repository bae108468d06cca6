"""The quick way to read a column of angles spelled like -05:23:28.1."""

import re

import numpy as np
from numpy.typing import NDArray

from qplus.geometry import Floats

_PATTERN = re.compile(r"([+-]?)(0{1,3})[: ](00?)[: ](00?)(?:\.(0{1,9}))?")
_MOST_PATTERNS = 30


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
