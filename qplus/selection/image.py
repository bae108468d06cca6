"""Footprints and completeness maps as FITS images."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.wcs import WCS
from astropy.wcs.utils import wcs_to_celestial_frame
from numpy.typing import NDArray

from qplus.core.errors import QPlusError
from qplus.core.fingerprints import fingerprint_of
from qplus.geometry import Floats
from qplus.io.quiet import quietly
from qplus.selection.layer import (
    FROM_EXTINCTION,
    Places,
    as_shares,
    check_shares,
    on_sky,
)


@dataclass(frozen=True, eq=False)
class Image:
    """Each place has the value of its pixel, and 0 off the image."""

    pixels: NDArray[Any]
    wcs: WCS
    what: str

    @property
    def fingerprint(self) -> str:
        """A hash of the pixels and where they are, distortions included."""
        return fingerprint_of(self.pixels, self.wcs.to_header_string(relax=True))

    def shares(self, places: Places) -> Floats:
        """Return the value at each place."""
        coords = on_sky(places, self.what)
        # A distortion cannot be inverted far from the image, where it does not matter.
        with quietly(Warning):
            column, row = np.rint(self.wcs.world_to_pixel(coords))
        height, width = self.pixels.shape
        is_on = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        values = np.zeros(len(coords))
        values[is_on] = self.pixels[row[is_on].astype(int), column[is_on].astype(int)]
        return values


def footprint_image(hdus: Iterable[Any]) -> Image:
    """Return the footprint that is the positive part of an image."""
    pixels, wcs, _ = _first_image(hdus)
    return _unless_empty(Image(pixels > 0, wcs, "The footprint"))


def completeness_image(hdus: Iterable[Any]) -> Image:
    """Return a map of shares, in which a blank is 0."""
    pixels, wcs, unit = _first_image(hdus)
    pixels = pixels.astype(np.float32)
    check_shares(pixels, "Its pixels")
    if not _suits_a_share(unit):
        raise QPlusError(
            f"Its BUNIT is {unit!r}, and a completeness is a share from 0 to 1, with "
            f"no unit. {FROM_EXTINCTION} If these are shares already, remove BUNIT."
        )
    return _unless_empty(Image(as_shares(pixels), wcs, "The completeness map"))


def _suits_a_share(text: str) -> bool:
    """Tell whether a BUNIT names no unit. It is often free text, such as 'fraction'."""
    if re.search(r"\bmag(s|nitudes?)?\b|^A_?[VJHK]s?$", text, re.I):
        return False
    if text.lower() == "n/a":  # not newtons per ampere
        return True
    spellings = text, text.lower(), text.capitalize()
    with quietly(Warning):
        units = [u.Unit(t, parse_strict="silent") for t in spellings]
    return all(isinstance(unit, u.UnrecognizedUnit) or unit == u.one for unit in units)


def _unless_empty(image: Image) -> Image:
    if not image.pixels.any():
        raise QPlusError(
            "Every pixel is blank or not above 0, so no star could be seen. Check the "
            "step that made the image."
        )
    return image


def _first_image(hdus: Iterable[Any]) -> tuple[NDArray[Any], WCS, str]:
    """Return the pixels, their WCS and their unit."""
    hdus = list(hdus)
    hdu = next((h for h in hdus if h.is_image and np.ndim(h.data) >= 2), None)
    if hdu is None:
        raise QPlusError(
            "It holds no image. A HEALPix map must first be reprojected, or be read "
            "by a function in Python."
        )
    *planes, height, width = hdu.data.shape
    if np.prod(planes) > 1:
        raise QPlusError(f"It is a cube of shape {hdu.data.shape}. Save one plane.")
    wcs = _celestial_wcs(hdu.header)
    _move_seam(wcs, np.array([width + 1, height + 1]) / 2)
    unit = str(hdu.header.get("BUNIT") or "").strip()
    return np.array(hdu.data).reshape(height, width), wcs, unit


def _move_seam(wcs: WCS, middle: Floats) -> None:
    """Put a cylindrical map's reference longitude at its middle pixel.

    No place is found over 180 degrees from that longitude, and a map of the Galactic
    plane often runs from 0 to 360. The move changes no pixel's place.
    """
    longitude = wcs.wcs.lng
    is_cylinder = wcs.wcs.ctype[longitude].endswith(("CAR", "CEA", "MER"))
    if is_cylinder and wcs.wcs.crval[wcs.wcs.lat] == 0 and wcs.wcs.lonpole == 0:
        matrix = wcs.pixel_scale_matrix
        shift = np.eye(2)[longitude] * (matrix @ (middle - wcs.wcs.crpix))
        wcs.wcs.crval += shift
        wcs.wcs.crpix += np.linalg.solve(matrix, shift)
        wcs.wcs.set()


def _celestial_wcs(header: Any) -> WCS:
    cure = "Give an image whose header has CTYPE, CRVAL, CRPIX and CDELT or CD."
    try:
        with quietly(Warning):
            wcs = WCS(header, naxis=2)
            if wcs.has_celestial:
                wcs_to_celestial_frame(wcs)
    except (ValueError, KeyError, MemoryError) as error:
        cause = str(error).strip().splitlines()[-1]
        raise QPlusError(f"Its WCS cannot be used ({cause}). {cure}") from error
    if not wcs.has_celestial:
        raise QPlusError(f"It has no WCS to place it on the sky. {cure}")
    if wcs.wcs.lngtyp not in ("RA", "GLON"):
        # astropy would take ecliptic angles for RA and Dec.
        raise QPlusError(
            f"Its WCS is in {wcs.wcs.lngtyp} and {wcs.wcs.lattyp}. Reproject it to "
            f"equatorial or Galactic coordinates."
        )
    return wcs
