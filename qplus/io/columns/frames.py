"""From a SkyCoord in any frame to plain directions and distances."""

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

from qplus.geometry import Floats
from qplus.io.cells import read_numbers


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
