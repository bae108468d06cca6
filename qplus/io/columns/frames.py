"""Which frame a pair of angles is in, and the directions that they are in ICRS."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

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
from astropy.table import Table

from qplus.core.errors import QPlusError, listed
from qplus.geometry import Floats
from qplus.io.cells import read_numbers, texts
from qplus.io.columns.labels import Label, labels_of, words_of
from qplus.io.columns.vocabulary import (
    ABOUT_FRAMES,
    FRAME_KEYWORDS,
    FRAME_WORDS,
    FRAMES,
)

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
# The tangent plane runs to infinity at 90 degrees. This margin is a choice of ours.
WIDEST_ANGLE = 80 * u.deg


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


def declare_frame(column: Any, system: Any, equinox: Any, *, is_for_all: bool) -> None:
    """Put a frame other than ICRS, or FK5 at J2000, in the column's ``meta``.

    One declared for all of a table's columns must be equatorial, and yields to a name
    such as RAJ2000.
    """
    system = str(system or "").lower()
    frame = equatorial_frame_in(f"{system} equinox {equinox}") or Frame("icrs")
    if (name := frame_named_in(system)) != "icrs":
        frame = Frame(name, None if "galactic" in name else frame.equinox)
    elif "no-e" in system:
        frame = frame._replace(name="fk4noeterms")
    yields = not frame.is_equatorial or equatorial_frame_in(column.name)
    if not frame.is_icrs and not (is_for_all and yields):
        column.meta["frame"] = frame.name
        if frame.equinox:
            column.meta["equinox"] = frame.equinox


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
    stated = [label.name for label in labels] + [label.description for label in labels]
    return next(filter(None, map(equatorial_frame_in, stated)), None)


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


def frame_in_remarks(table: Table) -> tuple[Frame | None, tuple[str, ...]]:
    """Return the frame that the table plainly states, or else any warning."""
    # A remark on a frame that some column has is about that column.
    taken = {frame_stated_by([label]) for label in labels_of(table)}
    frames = {
        remark: frame
        for remark in _remarks(table)
        if re.search(ABOUT_FRAMES, remark, re.IGNORECASE)
        and (frame := equatorial_frame_in(remark))
        and (frame.is_icrs or frame not in taken)
    }
    plain = [remark for remark in frames if _is_plain(remark)]
    # An epoch stands for the equinox only where there is none.
    plain = [r for r in plain if not r.lower().startswith("epoch")] or plain
    stated = [frames[remark] for remark in plain]
    equinoxes = {"J2000" if f.is_icrs else f.equinox for f in stated}
    if len({f.is_icrs for f in stated}) == 1 and len(equinoxes - {None}) <= 1:
        return max(stated, key=lambda frame: frame.equinox is not None), ()
    if all(frame.is_icrs for frame in frames.values()):
        return None, ()
    quoted = listed((repr(remark[:80]) for remark in plain or frames), most=3)
    return None, (
        f"Took the positions as ICRS, but the table says {quoted}. To settle it, put "
        f"the equinox in the columns' names, as in RA_B1950 or RA_J2000.",
    )


def _is_plain(remark: str) -> bool:
    """Tell whether a remark gives a frame and says nothing else."""
    words = re.findall(r"[a-z]+", remark.lower())
    return all(re.fullmatch(FRAME_WORDS, word) for word in words)


def _remarks(table: Table) -> Iterator[str]:
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    if isinstance(cards := meta.get("keywords"), dict):  # IPAC's
        meta |= {
            str(key).lower(): card.get("value") if isinstance(card, dict) else card
            for key, card in cards.items()
        }
    yield " ".join(f"{key} {meta[key]}" for key in FRAME_KEYWORDS if key in meta)
    comments = meta.get("comments")
    for comment in comments if isinstance(comments, list | tuple) else [comments]:
        yield " ".join(str(comment).split())
    for label in labels_of(table):
        if label.name.lower() == "equinox":
            cells = dict.fromkeys(texts(table[label.name]))
            yield from (f"{label.name} {cell}" for cell in cells)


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
