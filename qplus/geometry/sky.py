"""The gnomonic projection. Angles are in radians."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.points import mean_point


def unit_vectors(lon: Floats, lat: Floats) -> Floats:
    """Return the (N, 3) directions at these longitudes and latitudes."""
    # cos(pi/2) is not quite 0, which would make a pole many points.
    cos_lat = np.where(np.abs(lat) == np.pi / 2, 0.0, np.cos(lat))
    return np.array([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)]).T


def lon_lat(vectors: Floats) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of vectors of any length."""
    x, y, z = vectors.T
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def seen_along(points: Floats, direction: Floats) -> Floats:
    """Return (N, 3) points projected along a unit vector; along z, their x and y."""
    across = np.eye(3)[np.abs(direction).argmin()]
    across = across - direction * (across @ direction)
    across /= np.linalg.norm(across)
    x, y, z = points.T
    axes = (across, np.cross(direction, across))
    return np.column_stack([a * x + b * y + c * z for a, b, c in axes])


@dataclass(frozen=True)
class TangentPlane:
    """The plane that touches the unit sphere at one point; x is east, y north."""

    lon: float
    lat: float

    @classmethod
    def about_mean(cls, directions: Floats) -> Self:
        """Return the plane at the mean of these unit vectors."""
        lon, lat = lon_lat(mean_point(directions))
        return cls(float(lon), float(lat))

    @property
    def axes(self) -> Floats:
        """The unit vectors east, north and along the line of sight, as rows."""
        lon = self.lon + np.array([np.pi / 2, 0, 0])
        lat = np.array([0, self.lat + np.pi / 2, self.lat])
        return np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )

    def project(self, directions: Floats) -> tuple[Floats, Floats]:
        """Return where directions cross the plane, and their cosines to its normal."""
        x, y, z = directions.T
        # A matrix product may round a row differently by its place in the array.
        east, north, depth = (a * x + b * y + c * z for a, b, c in self.axes)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.column_stack([east / depth, north / depth]), depth

    def deproject(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the longitude and latitude of points on the plane."""
        return lon_lat(np.column_stack([points, np.ones(len(points))]) @ self.axes)
