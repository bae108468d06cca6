"""From a file or an object to a footprint or a completeness map."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import fits

from qplus.core.errors import QPlusError
from qplus.io.atomic import expanded
from qplus.io.quiet import quietly
from qplus.selection import moc, region_files, shapes
from qplus.selection.image import completeness_image, footprint_image
from qplus.selection.layer import Function, Layer

_FITS_STARTS = (b"SIMPLE  =", b"\x1f\x8b", b"BZh")


def as_footprint(source: Any) -> Layer:
    """Return the layer for the ``footprint`` of `qplus.Selection`."""
    if isinstance(source, str | os.PathLike):
        return _from_file(source, "footprint", _footprint_in)
    if (hdus := _as_hdus(source)) is not None:
        return footprint_image(hdus)
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "mocpy" in packages:
        return moc.Coverage(source)
    if "regions" in packages:
        return shapes.Shapes(source if hasattr(source, "__len__") else [source])
    if isinstance(source, list | tuple) and any(hasattr(r, "meta") for r in source):
        return shapes.Shapes(source)
    if isinstance(source, SkyCoord | np.ndarray | list | tuple):
        try:
            return shapes.from_vertices(source)
        except QPlusError:
            raise
        except (TypeError, ValueError) as error:
            raise QPlusError(f"The footprint is not a polygon: {error}.") from error
    raise QPlusError(
        f"Cannot take a footprint from a {type(source).__name__}. Give a file, "
        f"regions, a MOC, or a polygon's vertices as a SkyCoord or an (M, 2) Quantity."
    )


def as_completeness(source: Any) -> Layer:
    """Return the layer for its ``completeness``."""
    if isinstance(source, str | os.PathLike):
        return _from_file(source, "completeness map", _completeness_in)
    if (hdus := _as_hdus(source)) is not None:
        return completeness_image(hdus)
    if callable(source):
        return Function(source)
    raise QPlusError(
        f"Cannot take a completeness map from a {type(source).__name__}. Give a FITS "
        f"image with a WCS, or a function of positions. One share for the whole "
        f"catalog is an option of the posterior instead."
    )


def _as_hdus(source: Any) -> list[Any] | None:
    if isinstance(source, fits.HDUList):
        return list(source)
    return [source] if hasattr(source, "is_image") else None


def _from_file(
    source: str | os.PathLike[str], what: str, read: Callable[[Path], Layer]
) -> Layer:
    try:
        return read(expanded(source))
    except QPlusError as error:
        raise QPlusError(f"Cannot use the {what} {source}. {error}") from error
    except (OSError, EOFError, TypeError, ValueError, fits.VerifyError) as error:
        if cause := getattr(error, "strerror", None):
            cause = f"{cause}. Check the path."
        cause = cause or f"It is damaged ({error}). Fetch it again."
        raise QPlusError(f"Cannot read the {what} {source}. {cause}") from error


def _is_fits(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(9).startswith(_FITS_STARTS)


def _opened(path: Path) -> fits.HDUList:
    # As unsigned integers, blanks would be numbers in older versions of astropy.
    return fits.open(path, memmap=False, uint=False)


def _footprint_in(path: Path) -> Layer:
    if not _is_fits(path):
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        if start := re.match(r'\s*(?:(\{\s*"\d+")|\d+/)', text):
            spelling = "json" if start[1] else "ascii"
            return moc.loaded(lambda MOC: MOC.from_string(text, format=spelling))
        return region_files.from_text(text)
    with quietly(Warning), _opened(path) as hdus:
        if not any(h.header.get("ORDERING") in ("NUNIQ", "RANGE") for h in hdus):
            return footprint_image(hdus)
    return moc.loaded(lambda MOC: MOC.load(str(path)))


def _completeness_in(path: Path) -> Layer:
    if not _is_fits(path):
        raise QPlusError("It is not a FITS image. Regions go in --footprint.")
    with quietly(Warning), _opened(path) as hdus:
        return completeness_image(hdus)
