"""The plainest FITS file, read quickly: one binary table of bare numbers.

A grid has thousands of those, and astropy takes ten times as long over each. Anything
more, such as scaling, blanks, frames or remarks, is left to it.
"""

import functools
import re

import astropy.units as u
import numpy as np
from astropy.table import Column, Table

_BLOCK, _CARD = 2880, 80
_NUMBERS = {"E": ">f4", "D": ">f8", "I": ">i2", "J": ">i4", "K": ">i8"}
_PLAIN_CARD = re.compile(
    r"(SIMPLE|EXTEND|XTENSION|BITPIX|NAXIS[12]?|[PG]COUNT|TFIELDS|EXTNAME"
    r"|T(?:TYPE|FORM|UNIT)\d+) *= +(?:'([ -&(-~]*?) *'|(\w+)) *(?:/.*)?"
)


def plain_table(data: bytes) -> Table | None:
    """Return the file's table, or None if it is not so plain."""
    primary, start = _header(data, 0)
    if primary.get("NAXIS") != "0":
        return None
    header, start = _header(data, start)
    sizes = [header.get(key, "") for key in ("TFIELDS", "NAXIS1", "NAXIS2")]
    if header.get("XTENSION") != "BINTABLE" or not all(map(str.isdigit, sizes)):
        return None
    fields, width, count = map(int, sizes)
    numbers = range(1, min(fields, len(header)) + 1)
    names = [header.get(f"TTYPE{n}", "") for n in numbers]
    kinds = [
        _NUMBERS.get(header.get(f"TFORM{n}", "").removeprefix("1")) for n in numbers
    ]
    if not (all(kinds) and all(names) and len(set(names)) == fields and count > 1):
        return None
    row = np.dtype([*zip(names, kinds, strict=True)])
    if row.itemsize != width or not 0 <= len(data) - start - count * width < _BLOCK:
        return None
    rows = np.frombuffer(data, row, count, start)
    if any(np.isnan(rows[name]).any() for name in names):  # which astropy would mask
        return None
    columns = [
        Column(rows[name], name, unit=_unit(header.get(f"TUNIT{n}")))
        for n, name in zip(numbers, names, strict=True)
    ]
    meta = {key: header[key] for key in ("EXTNAME",) if key in header}
    return Table(columns, meta=meta, copy=False)


def _header(data: bytes, start: int) -> tuple[dict[str, str], int]:
    """Return the values, or none if any card is not plain; and where the data start."""
    values: dict[str, str] = {}
    for place in range(start, len(data), _CARD):
        card = data[place : place + _CARD].decode("latin-1")
        if card.rstrip() == "END":
            return values, (place // _BLOCK + 1) * _BLOCK
        if not (found := _PLAIN_CARD.fullmatch(card)):
            break
        values[found[1]] = found[2] or found[3] or ""
    return {}, 0


@functools.lru_cache(maxsize=64)
def _unit(text: str | None) -> u.UnitBase | None:
    return u.Unit(text, format="fits", parse_strict="silent") if text else None
