"""Footprints made of shapes: DS9 and CASA regions, and polygons."""

import re
from collections.abc import Iterable
from functools import cached_property, reduce
from typing import Any

import astropy.units as u
import numpy as np
import regions
from astropy.coordinates import SkyCoord
from astropy.wcs import WCS

from qplus.core.errors import QPlusError
from qplus.core.fingerprints import fingerprint_of
from qplus.geometry import Floats, Mask
from qplus.geometry.sky import lon_lat, unit_vectors
from qplus.selection.layer import Places, on_sky

USABLE = "Use circles, ellipses, boxes, annuli and polygons."
# A tangent plane runs to infinity at 90 degrees. This margin is a choice of ours.
_WIDEST_POLYGON = np.radians(80)


class Shapes:
    """The union of some regions, less any that are marked as excluded.

    Pixel regions are in the stars' own numbers, in ``unit`` if that is given, and less
    ``origin``. If ``in_order``, as in CASA, an exclusion cuts only earlier regions.
    """

    def __init__(
        self,
        shapes: Iterable[Any],
        *,
        unit: u.UnitBase | None = None,
        origin: int = 0,
        in_order: bool = False,
    ) -> None:
        self._shapes = [_as_shape(region) for region in shapes]
        if not self._shapes:
            raise QPlusError(f"The footprint holds no shape. {USABLE}")
        if len({shape.is_on_sky for shape in self._shapes}) > 1:
            raise QPlusError(
                "The footprint mixes regions in pixels with regions on the sky. Save "
                "them all in one coordinate system, such as fk5."
            )
        if not in_order:
            self._shapes.sort(key=lambda shape: shape.is_excluded)
        self._unit, self._origin = unit, origin
        self.fingerprint = fingerprint_of(
            unit, origin, *(s.fingerprint for s in self._shapes)
        )

    def shares(self, places: Places) -> Mask:
        """Tell which places are inside."""
        spots = _Spots(self._coordinates(places))
        inside = np.full(len(places), all(s.is_excluded for s in self._shapes))
        for shape in self._shapes:
            inside[shape.covers(spots)] = not shape.is_excluded
        return inside

    def _coordinates(self, places: Places) -> Floats:
        if self._shapes[0].is_on_sky:
            return _directions(on_sky(places, "The footprint"))
        if isinstance(places, SkyCoord):
            raise QPlusError(
                f"The footprint is in {self._unit or 'pixels'}, and the stars are on "
                f"the sky. Save the regions in fk5 or galactic coordinates, or give a "
                f"polygon's vertices as a SkyCoord."
            )
        if self._unit is not None and not places.unit.is_equivalent(self._unit):
            raise QPlusError(
                f"The footprint is in {self._unit}, and the stars are in "
                f"{str(places.unit) or 'no unit'}. Give both the same kind of unit."
            )
        return places.to_value(self._unit) - self._origin


def from_vertices(vertices: Any) -> Shapes:
    """Return a polygon. Two angles are a right ascension and a declination."""
    if not isinstance(vertices, SkyCoord):
        vertices = u.Quantity(vertices)
        if vertices.shape[1:] != (2,):
            raise QPlusError(
                f"A polygon needs a row per vertex, in shape (M, 2); got "
                f"{vertices.shape}."
            )
        if vertices.unit.is_equivalent(u.deg):
            vertices = SkyCoord(*vertices.T)
    is_sky = isinstance(vertices, SkyCoord)
    numbers = _directions(vertices) if is_sky else vertices.value
    if len(numbers) < 3 or not np.isfinite(numbers).all():
        raise QPlusError("A polygon needs 3 or more vertices, with none blank.")
    if is_sky:
        return Shapes([regions.PolygonSkyRegion(vertices)])
    polygon = regions.PolygonPixelRegion(regions.PixCoord(*numbers.T))
    return Shapes([polygon], unit=None if vertices.unit == u.one else vertices.unit)


class _Spots:
    """Unit vectors, or points on a plane."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    @cached_property
    def cap(self) -> tuple[Floats, float]:
        return _cap(self.values)


class _Shape:
    """One region. On the sky it has its own plane, so no other place distorts it."""

    def __init__(self, region: Any) -> None:
        kind = re.sub("(Sky|Pixel)?Region$", "", type(region).__name__).lower()
        if not isinstance(region, regions.SkyRegion | regions.PixelRegion):
            raise QPlusError(f"A footprint cannot hold a {kind}. {USABLE}")
        if kind in ("point", "line", "text"):
            raise QPlusError(f"The footprint has a {kind}, with no area. {USABLE}")
        if kind == "polygon" and len(region.vertices) < 3:
            raise QPlusError("A polygon needs 3 or more vertices.")
        self.is_on_sky = isinstance(region, regions.SkyRegion)
        self.is_excluded = not region.meta.get("include", True)
        self._region = region.copy(meta=regions.RegionMeta())
        numbers = [_numbers(value) for _, value in sorted(vars(region).items())]
        self.fingerprint = fingerprint_of(kind, self.is_excluded, *numbers)
        if self.is_on_sky:
            self._center, self._radius = _bounding_cap(region)

    def covers(self, spots: _Spots) -> Mask:
        if not self.is_on_sky:
            return self._region.contains(regions.PixCoord(*spots.values.T))
        inside = np.zeros(len(spots.values), dtype=bool)
        middle, spread = spots.cap
        if middle @ self._center >= np.cos(min(spread + self._radius, np.pi)):
            near = spots.values @ self._center >= np.cos(self._radius)
            wcs, flat = self._flattened
            angles = np.degrees(lon_lat(spots.values[near]))
            if near.any():
                inside[near] = flat.contains(
                    regions.PixCoord(*wcs.wcs_world2pix(*angles, 0))
                )
        return inside

    @cached_property
    def _flattened(self) -> tuple[WCS, Any]:
        # One projection keeps a polygon's edges straight, and the other a circle true.
        projection = "TAN" if hasattr(self._region, "vertices") else "ARC"
        wcs = WCS(naxis=2)
        wcs.wcs.ctype = f"RA---{projection}", f"DEC--{projection}"
        wcs.wcs.crval = np.degrees(lon_lat(self._center))
        wcs.wcs.cdelt = -1 / 3600, 1 / 3600
        return wcs, _in_icrs(self._region).to_pixel(wcs)


class _Compound:
    """Two regions joined by ``&``, ``|`` or ``^``."""

    is_excluded = False

    def __init__(self, region: Any) -> None:
        self._parts = _as_shape(region.region1), _as_shape(region.region2)
        self._operator = region.operator
        self.is_on_sky: bool = self._parts[0].is_on_sky
        self.fingerprint: str = fingerprint_of(
            self._operator.__name__, *(part.fingerprint for part in self._parts)
        )

    def covers(self, spots: _Spots) -> Mask:
        masks = (part.covers(spots) ^ part.is_excluded for part in self._parts)
        return reduce(self._operator, masks)


def _as_shape(region: Any) -> _Shape | _Compound:
    kinds = regions.CompoundSkyRegion | regions.CompoundPixelRegion
    return _Compound(region) if isinstance(region, kinds) else _Shape(region)


def _in_icrs(region: Any) -> Any:
    """Turn a region's angle too: versions of regions differ on whose north it is."""
    if not hasattr(region, "angle"):
        return region
    center = region.center.icrs
    north = region.center.directional_offset_by(0 * u.deg, 1 * u.arcmin).icrs
    return region.copy(center=center, angle=region.angle + center.position_angle(north))


def _bounding_cap(region: Any) -> tuple[Floats, float]:
    """Return a direction, and an angle from it within which the region lies."""
    if hasattr(region, "vertices"):
        center, radius = _cap(_directions(region.vertices))
        if not radius < _WIDEST_POLYGON:
            raise QPlusError(
                "A polygon of the footprint spans most of the sky. Split it, or use a "
                "MOC."
            )
        return center, radius
    sizes = [v for k, v in vars(region).items() if re.search("radius|width|height", k)]
    return _directions(region.center)[0], min(max(sizes).to_value(u.rad) * 1.01, np.pi)


def _cap(directions: Floats) -> tuple[Floats, float]:
    """Return the center and radius of a spherical cap that holds the directions."""
    center = directions.mean(axis=0)
    center /= np.linalg.norm(center) or 1
    # The margin is above the rounding of a small angle's cosine.
    return center, np.arccos((directions @ center).min().clip(-1, 1)) + 1e-7


def _directions(coords: SkyCoord) -> Floats:
    icrs = coords.icrs.represent_as("unitspherical")
    return unit_vectors(np.atleast_1d(icrs.lon.rad), np.atleast_1d(icrs.lat.rad))


def _numbers(value: Any) -> Any:
    """Return what a region's parameter adds to its fingerprint."""
    if isinstance(value, SkyCoord):
        return f"{value.frame.replicate_without_data()}{_numbers(value.data)}"
    if hasattr(value, "components"):
        return [getattr(value, name).si.value.tolist() for name in value.components]
    if isinstance(value, regions.PixCoord):
        return np.array(value.xy, dtype=float)
    return None if isinstance(value, dict) else value
