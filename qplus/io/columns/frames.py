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
# Any other bare year is more likely an epoch, a paper's or a number in the NGC.
_STANDARD_EQUINOXES = (1855, 1875, 1900, 1925, 1950, 1975, 2000)
_CITATION = re.compile(r"\b(from|by|et al|ngc|ic)\b")
# What positions were converted from, whether or not the text says to what.
_FORMER = re.compile(
    r"^.*(?<!not )(?<!be )\b(precessed|converted|transformed|from)\b.*\b(in)?to "
    r"(?=(the |equinox )*([bj]\d{4}|2000|icrs|fk[45]))"
    rf"|(precessed|converted|transformed) from (the |equinox |fk[45]\W*|[bj]?{_YEAR})+"
)
# The FITS standard, section 8.3: an earlier equinox with no system named means FK4.
_FIRST_YEAR_OF_FK5 = 1984
_MOST_CHARACTERS = 500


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
    frame = frame_stated_by(labels)
    if implied == "icrs":
        return frame or Frame(implied)
    return Frame(implied, frame.equinox if frame and implied else None)


def frame_stated_by(labels: Sequence[Label]) -> Frame | None:
    """Return the equatorial frame in these columns' names, or else descriptions."""
    texts = [label.name for label in labels] + [label.description for label in labels]
    return next(filter(None, map(equatorial_frame_in, texts)), None)


def frame_named_in(name: str) -> str:
    """Return the frame that a word in a name implies; by default ICRS."""
    words = words_of(name)
    for pattern, frame in FRAMES.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return frame
    return "icrs"


def equatorial_frame_in(text: str) -> Frame | None:
    """Return the first frame or equinox in a name, a description or a header."""
    text = re.sub(r"(?<![a-z])(ra|dec?)50(?!\d)", r"\1 1950", text.lower())
    text = _FORMER.sub("", text[:_MOST_CHARACTERS])
    # Old catalogs call their equinox an epoch, so epochs get a second look.
    for part, has_epochs in ((_EPOCH.sub("", text), False), (text, True)):
        for date in _DATE.finditer(part):
            before, year, era = part[: date.start()], float(date["year"]), date["era"]
            if "icrs" in before:
                break
            is_marked = (era or date["equinox"]) and not has_epochs
            is_standard = year in _STANDARD_EQUINOXES and not _CITATION.search(before)
            if is_marked or is_standard:
                is_early = year < _FIRST_YEAR_OF_FK5
                is_fk4 = "fk4" in before or (is_early and "fk5" not in part)
                if era == "b" or (is_fk4 and not era):
                    return Frame("fk4", f"B{year:g}")
                # A later year, as in Gaia's J2016, is the epoch of ICRS positions.
                if date["equinox"] or is_early or year == 2000:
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
