"""DAOPHOT's lists of stars, as Stetson's programs and as IRAF's write them."""

import re
from collections.abc import Iterator

import astropy.units as u
from astropy.io import ascii

from qplus.io.catalog import Catalog
from qplus.io.formats.text.plain import read_plain

# Its two lines describe the image, and the columns have no names.
_HEADER = re.compile(r"\s*NL\s+NX\s+NY\b.*\n\s*(?P<kind>\d+)\s.*")
_IRAF = re.compile(r"(?:#K .*\n|#\s*\n)*#N +ID\b|#K +IRAF\b")
# Aperture photometry (NL = 2) has a second line for each star, which has no number.
_SECOND_LINE = re.compile(r"^ *-?\d*\.\d.*$", re.MULTILINE)
_NAMES = ("id", "x", "y", "mag")


def recognizes(head: str) -> bool:
    """Tell whether a file begins with either header."""
    return bool(_HEADER.match(head) or (_IRAF.match(head) and "\n#U " in head))


def read(text: str) -> Iterator[Catalog]:
    """Yield the table, with positions in pixels."""
    header = _HEADER.match(text)
    if header is None:
        yield Catalog(ascii.read(text.split("\n"), format="daophot", guess=False))
        return
    rows = text[header.end() :]
    if header["kind"] == "2":
        rows = _SECOND_LINE.sub("", rows)
    catalog = read_plain(rows, first_line=header[0].count("\n") + 1)
    for column, name in zip(list(catalog.table.itercols()), _NAMES, strict=False):
        column.name = name
        column.unit = u.pix if name in ("x", "y") else None
    yield catalog
