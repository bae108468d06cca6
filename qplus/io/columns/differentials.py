"""The motions that a SkyCoord carries, and the north that any motions refer to."""

import astropy.units as u
import numpy as np
from astropy.coordinates import (
    BaseCoordinateFrame,
    CartesianRepresentation,
    SkyCoord,
    SphericalCosLatDifferential,
    SphericalRepresentation,
    UnitSphericalRepresentation,
)
from astropy.table import Table

from qplus.geometry import Floats
from qplus.geometry.sky import unit_vectors
from qplus.io.cells import read_numbers
from qplus.io.columns.frames import Frame, directions_and_distances
from qplus.io.columns.positions import Positions

_OWN_POLE = np.array([0.0, 0.0, 1.0])


def sky_motions(table: Table, positions: Positions) -> tuple[Floats, Floats] | None:
    """Return a SkyCoord's proper motions in mas/yr, and its frame's pole."""
    frame, rates = _rates(table, positions)
    if frame is None or "d_lat" not in rates:
        return None
    east = rates.get("d_lon_coslat")
    if east is None:
        east = rates["d_lon"] * np.cos(frame.data.lat)
    values = [_numbers(each, u.mas / u.yr) for each in (east, rates["d_lat"])]
    return np.column_stack(values), _pole(frame.reshape(-1)[:1])


def sky_radial_velocities(table: Table, positions: Positions) -> Floats | None:
    """Return a SkyCoord's radial velocities in km/s."""
    rate = _rates(table, positions)[1].get("d_distance")
    if rate is None or not rate.unit.is_equivalent(u.km / u.s):
        return None
    return _numbers(rate, u.km / u.s)


def pole_of(frame: Frame) -> Floats:
    """Return a frame's north pole in ICRS; for one with no name, in itself."""
    if not frame.name or frame.is_icrs:
        return _OWN_POLE
    return _pole(frame.coords(np.zeros(1), np.zeros(1)).frame)


def _pole(frame: BaseCoordinateFrame) -> Floats:
    north = UnitSphericalRepresentation([0] * u.deg, [90] * u.deg)
    angles = directions_and_distances(SkyCoord(frame.realize_frame(north)))[0]
    return unit_vectors(*angles.T)[0]


def _rates(
    table: Table, positions: Positions
) -> tuple[BaseCoordinateFrame | None, dict[str, u.Quantity]]:
    """Return them as stored: a transform would spread one blank to all three."""
    coords = table[positions.columns[0]]
    if not isinstance(coords, SkyCoord) or "s" not in coords.data.differentials:
        return None, {}
    with np.errstate(invalid="ignore"):
        if coords.frame.default_representation is CartesianRepresentation:
            coords = coords.icrs
        data = coords.data
        if not {"d_lat", "d_distance"} & set(data.differentials["s"].components):
            data = data.represent_as(
                SphericalRepresentation, SphericalCosLatDifferential
            )
    rates = data.differentials["s"]
    return coords.frame, {name: getattr(rates, name) for name in rates.components}


def _numbers(rate: u.Quantity, unit: u.UnitBase) -> Floats:
    return read_numbers(rate) * rate.unit.to(unit, 1, u.dimensionless_angles())
