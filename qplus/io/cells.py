"""Numbers and angles from the cells of a column, however they are spelled."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from qplus.geometry import Floats, Mask
from qplus.io.sexagesimal import parse_angle, read_plain_sexagesimal

_BLANK = re.compile(
    r"|-+|\.+|\?+|~|[+-]?(nan|inf)|na|n/a|#n/a|#value!|null|none|<na>|\\nodata|\\ldots",
    re.IGNORECASE,
)
_DECIMAL = re.compile(r"[+-]? ?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_BOTH = re.compile(r"(\d[^+-]*?),? ?([+-].+)")
_PLAIN_CHARACTERS = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
        **dict.fromkeys("\u2032\u2019", "'"),
        **dict.fromkeys("\u2033\u201d", '"'),
        **dict.fromkeys("\u200b\u200e\u200f\u2060", ""),
        "\u00ba": "°",
    }
)


@dataclass(frozen=True)
class Cells:
    """A column as floats, with NaN for cells that are blank or unreadable."""

    values: Floats
    unreadable: Mask
    #: Cells in sexagesimal, like 05:35:17.3.
    sexagesimal: Mask
    #: Cells that carry their own unit, like 5h35m or 83.8d.
    in_hours: Mask
    in_degrees: Mask

    @property
    def is_angle(self) -> Mask:
        """Which cells are sexagesimal, or carry their own unit."""
        return self.sexagesimal | self.in_hours | self.in_degrees


def tidy(text: str) -> str:
    """Undo typesetting, padding and the = or ' that spreadsheets put before a sign."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN_CHARACTERS))
    text = " ".join(text.split())
    return text[1:].strip('"') if text.startswith(("=", "'+", "'-")) else text


def is_blank(text: str) -> bool:
    """Tell whether tidied text is one of the usual ways to leave a cell empty."""
    return _BLANK.fullmatch(text) is not None


def is_number(text: str) -> bool:
    """Tell whether tidied text is a decimal number."""
    return _DECIMAL.fullmatch(text) is not None


def is_value(text: str) -> bool:
    """Tell whether tidied text is a number or an angle."""
    return not math.isnan(_parse(text)[0])


def halves(text: str) -> tuple[str, str] | None:
    """Split tidied text that holds both sexagesimal angles, as SIMBAD writes them."""
    both = _BOTH.fullmatch(text)
    if both and all(":" in _parse(half)[1] for half in both.groups()):
        return both[1], both[2]
    return None


def unmask(column: Any) -> tuple[Any, Mask]:
    """Return a column's plain array and which of its cells are masked."""
    masked = np.broadcast_to(getattr(column, "mask", False), column.shape)
    return np.asarray(getattr(column, "unmasked", column)), masked


def texts(column: Any, *, as_typed: bool = False) -> list[str]:
    """Return a column's cells as text, tidied or only stripped; masked ones empty."""
    clean = str.strip if as_typed else tidy
    data, masked = unmask(column)
    cells = (
        cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
        for cell in data.tolist()
    )
    return ["" if gone else clean(c) for c, gone in zip(cells, masked, strict=True)]


def read_cells(column: Any) -> Cells:
    """Read a column of numbers, or of text that holds numbers or angles."""
    data, masked = unmask(column)
    if data.dtype.kind in "iuf":
        values = data.astype(np.float64)
        values[masked | ~np.isfinite(values)] = np.nan
        return Cells(values, *np.zeros((4, len(values)), dtype=bool))
    values, form = np.full(len(data), np.nan), np.full(len(data), ":", dtype="U2")
    if data.dtype.kind == "U":
        values = np.where(masked, np.nan, read_plain_sexagesimal(data))
    rest = np.flatnonzero(np.isnan(values))
    if rest.size:
        parsed = [_parse(text) for text in texts(column[rest])]
        values[rest], form[rest] = zip(*parsed, strict=True)
    return Cells(
        values,
        unreadable=form == "?",
        sexagesimal=np.isin(form, [":", "h:", "d:"]),
        in_hours=np.isin(form, ["h", "h:"]),
        in_degrees=np.isin(form, ["d", "d:"]),
    )


def read_numbers(column: Any) -> Floats:
    """Read a column of plain numbers; anything else becomes NaN."""
    cells = read_cells(column)
    return np.where(cells.is_angle, np.nan, cells.values)


def read_split_angle(sign: Any, whole: Any, minutes: Any, seconds: Any) -> Cells:
    """Read an angle from its columns; ``sign`` and ``seconds`` may be None."""
    parts = [read_cells(part) for part in (whole, minutes, seconds) if part is not None]
    fields = np.array([part.values for part in parts])
    # signbit sees the minus of -0.0, and of -42 minutes after 0 degrees.
    negative = np.signbit(fields).any(axis=0)
    unreadable = np.any([part.unreadable for part in parts], axis=0)
    unreadable |= (np.abs(fields[1:]) > 60).any(axis=0)
    if sign is not None:
        marks = np.array(texts(sign), dtype=str)
        negative |= np.isin(marks, ["-", "-1", "S"])
        unreadable |= ~np.isin(marks, ["-", "-1", "S", "+", "+1", "1", "N", ""])
    size = (np.abs(fields) / 60.0 ** np.arange(len(fields))[:, None]).sum(axis=0)
    values = np.where(unreadable, np.nan, np.where(negative, -size, size))
    unmarked = np.zeros(len(values), dtype=bool)
    return Cells(values, unreadable, np.isfinite(values), unmarked, unmarked)


def _parse(text: str) -> tuple[float, str]:
    """Return a cell's value and form: any unit mark, then ':' if sexagesimal."""
    if _DECIMAL.fullmatch(text):
        value = float(text.replace(" ", "").lower().replace("d", "e"))
        return (value, "") if math.isfinite(value) else (np.nan, "?")
    if is_blank(text):
        return np.nan, ""
    return parse_angle(text) or (np.nan, "?")
