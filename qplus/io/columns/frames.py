"""Which frame a pair of angles is in, and the directions that they are in ICRS."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import (
    ICRS,
    CartesianRepresentation,
    ConvertError,
    SkyCoord,
    SphericalRepresentation,
    UnitSphericalRepresentation,
)

from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.io.cells import read_numbers
from qplus.io.columns.vocabulary import FRAMES
from qplus.io.labels import Label, words_of

_YEAR = r"(?P<year>(?:18|19|20)\d\d(?:\.\d+)?)(?!\d)"
_DATE = re.compile(rf"(?P<equinox>equinox\W*)?(?P<era>[bj]?)(?<!\d){_YEAR}")
_EPOCH = re.compile(rf"(?<![a-z])ep(och)?[\W_]*[bj]?{_YEAR}")
# In prose, any other year with no B or J is more likely that of a paper.
_STANDARD_EQUINOXES = (1855, 1875, 1900, 1950, 2000)
# The IAU replaced FK4 in 1976. A later year, as in RA2016, is an epoch of observation.
_END_OF_FK4 = 1976


class Frame(NamedTuple):
    """A frame of the sky, by its name in astropy; "" if the table does not say."""

    name: str
    equinox: str | None = None

    @property
    def is_equatorial(self) -> bool:
        """Whether its longitude is a right ascension, which may be in hours."""
        return self.name in ("icrs", "fk5", "fk4", "fk4noeterms")

    @property
    def is_icrs(self) -> bool:
        """Whether it is ICRS, or FK5 at J2000, which is within 0.03 arcsec of it."""
        is_j2000 = re.fullmatch(r"J2000(\.0*)?", self.equinox or "J2000") is not None
        return self.name == "icrs" or (self.name == "fk5" and is_j2000)

    def coords(self, lon: Floats, lat: Floats) -> SkyCoord:
        """Return the directions at these degrees."""
        equinox = {"equinox": self.equinox} if self.equinox else {}
        try:
            return SkyCoord(lon, lat, unit="deg", frame=self.name, **equinox)
        except ValueError as error:
            raise QPlusError(
                f"The positions are in the frame {self.name!r} at equinox "
                f"{self.equinox}, which astropy does not know. Pass a SkyCoord."
            ) from error


def frame_of(labels: Sequence[Label], implied: str) -> Frame:
    """Return the frame of some columns, given the one that their roles imply.

    What the file's format declares comes first, then the names, then the descriptions.
    """
    for meta in (label.meta for label in labels if label.meta.get("frame")):
        declared = Frame(str(meta["frame"]).lower(), meta.get("equinox") or None)
        # A VOTable may refer every column to one system, even its Galactic ones.
        if implied in ("icrs", "") or not declared.is_equatorial:
            return declared
    if implied in ("galactic", "supergalactic"):
        return Frame(implied)
    stated = [
        *(_equatorial_frame(label.name.lower(), in_prose=False) for label in labels),
        *(_equatorial_frame(label.description, in_prose=True) for label in labels),
    ]
    frame = next(filter(None, stated), None)
    if implied == "icrs":
        return frame or Frame(implied)
    return Frame(implied, frame.equinox if frame and implied else None)


def frame_named_in(label: Label) -> str:
    """Return the frame that a word in a column's name implies; by default ICRS."""
    words = words_of(label.name)
    for pattern, frame in FRAMES.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return frame
    return "icrs"


def _equatorial_frame(text: str, *, in_prose: bool) -> Frame | None:
    """Return the first frame or equinox in the text. Old catalogs say 'epoch' too."""
    for part in (_EPOCH.sub("", text), text):
        for date in _DATE.finditer(part):
            if "icrs" in part[: date.start()]:
                break
            year, era = float(date["year"]), date["era"].upper()
            is_marked = era or date["equinox"] or date["year"].endswith(".0")
            if in_prose and not is_marked and year not in _STANDARD_EQUINOXES:
                continue
            if era == "B" or (year < _END_OF_FK4 and not era and "fk5" not in part):
                return Frame("fk4", f"B{year:g}")
            if date["equinox"] or year < _END_OF_FK4 or year == 2000:
                return Frame("fk5", f"J{year:g}")
        if named := re.search("icrs|fk5|fk4", part):
            return Frame(named[0])
    return None


def directions_and_distances(coords: SkyCoord) -> tuple[Floats, bool, Floats | None]:
    """Return (lon, lat) in radians, whether those are ICRS, and any distances in pc."""
    with np.errstate(invalid="ignore"):
        # A Cartesian frame, such as Galactocentric, is not centered on the observer.
        if coords.frame.default_representation is CartesianRepresentation:
            coords = coords.icrs
        data = coords.data.without_differentials().represent_as(SphericalRepresentation)
    values = np.column_stack([read_numbers(data.lon), read_numbers(data.lat)])
    values *= [data.lon.unit.to(u.rad), data.lat.unit.to(u.rad)]
    distances = None
    if data.distance.unit.is_equivalent(u.pc):
        distances = read_numbers(data.distance) * data.distance.unit.to(u.pc)

    # Only directions are transformed, so that a bad distance cannot move a star.
    present = np.isfinite(values).all(axis=1)
    lon, lat = values[present].T
    directions = UnitSphericalRepresentation(
        lon * u.rad, lat.clip(-np.pi / 2, np.pi / 2) * u.rad
    )
    try:
        frame = coords.frame[present].realize_frame(directions)
        icrs = frame.transform_to(ICRS()).represent_as(UnitSphericalRepresentation)
    except (ConvertError, AttributeError, TypeError, ValueError):
        # AltAz with no location, for one. The shape is the same in its own frame.
        return values, False, distances
    values[present] = np.column_stack([icrs.lon.rad, icrs.lat.rad])
    return values, True, distances
