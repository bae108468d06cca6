"""Passing on the frame and equinox that a FITS header or a VOTable declares."""

import re
from typing import Any

# astropy's names for the systems of FITS and VOTable.
_EQUATORIAL = {
    "fk4": "fk4",
    "eq_fk4": "fk4",
    "fk4-no-e": "fk4noeterms",
    "fk5": "fk5",
    "eq_fk5": "fk5",
}
_OTHERS = {
    "ecl_fk4": "barycentricmeanecliptic",
    "ecl_fk5": "barycentricmeanecliptic",
    "ecliptic": "barycentricmeanecliptic",
    "galactic": "galactic",
    "supergalactic": "supergalactic",
}
# The FITS standard, section 8.3: an earlier equinox with no system named means FK4.
_FIRST_YEAR_OF_FK5 = 1984
_EQUINOX = re.compile(r"(?P<era>[BJ]?)(?P<year>(18|19|20)\d\d(\.\d*)?)")
_NAMES_A_FRAME = re.compile(r"(18|19|20)\d\d|icrs|fk[45]", re.IGNORECASE)


def declare_frame(column: Any, system: Any, equinox: Any, *, is_for_all: bool) -> None:
    """Put a frame other than ICRS, or FK5 at J2000, in the column's ``meta``.

    One declared for all of a table's columns yields to a name such as RAJ2000.
    """
    system = str(system or "").strip().lower()
    date = _EQUINOX.fullmatch(str(equinox).strip().upper())
    year = float(date["year"]) if date else None
    if year and not system:
        system = "fk4" if year < _FIRST_YEAR_OF_FK5 else "fk5"
    frame = (_EQUATORIAL if is_for_all else _EQUATORIAL | _OTHERS).get(system)
    if frame is None or (frame == "fk5" and year in (None, 2000)):
        return
    if is_for_all and _NAMES_A_FRAME.search(column.name):
        return
    column.meta["frame"] = frame
    is_besselian = "fk4" in system
    if (date or is_besselian) and "galactic" not in frame:
        era = (date and date["era"]) or ("B" if is_besselian else "J")
        column.meta["equinox"] = f"{era}{year or 1950:g}"
