"""Cells that hold both of a star's angles, written out or within its designation."""

import re
from collections.abc import Callable
from functools import partial

from qplus.io.cells import halves
from qplus.io.columns.frames import Frame

#: From tidied text to the text of two angles, if it holds them.
Splitter = Callable[[str], tuple[str, str] | None]

_DECIMALS = re.compile(r"\(?([+-]?\d+\.\d*)(?:, ?| )([+-]?\d+\.\d*)\)?")
# The IAU's form: Jhhmmss.ss+ddmmss.s, often without the points. A shorter one, such as
# IRAS 05327-0529, is too coarse to give a cluster's structure.
_EQUATORIAL = (
    r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)\.?(\d*)([+-]\d\d)([0-5]\d)([0-5]\d)\.?(\d*)"
)
_J2000 = re.compile(rf"(?<![\dB.]){_EQUATORIAL}")
_B1950 = re.compile(rf"B{_EQUATORIAL}")
_GALACTIC = re.compile(r"G(\d{1,3}\.\d{3,})([+-]\d\d?\.\d{3,})")


def split_angles(text: str) -> tuple[str, str] | None:
    """Split two angles, in sexagesimal or as astropy writes a SkyCoord."""
    decimals = _DECIMALS.fullmatch(text)
    return (decimals[1], decimals[2]) if decimals else halves(text)


def _split_equatorial(pattern: re.Pattern[str], text: str) -> tuple[str, str] | None:
    if match := pattern.search(text):
        fields = match.groups()
        return "{}:{}:{}.{}0".format(*fields[:4]), "{}:{}:{}.{}0".format(*fields[4:])
    return None


def _split_galactic(text: str) -> tuple[str, str] | None:
    match = _GALACTIC.search(text)
    return (f"{match[1]}d", f"{match[2]}d") if match else None


DESIGNATIONS: dict[Frame, Splitter] = {
    Frame("icrs"): partial(_split_equatorial, _J2000),
    Frame("fk4"): partial(_split_equatorial, _B1950),
    Frame("galactic"): _split_galactic,
}
