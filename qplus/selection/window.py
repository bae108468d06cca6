"""A selection on one cluster's plane, as a raster that is quick to look up."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from numpy.typing import NDArray

from qplus.geometry import Floats, Indices, Mask
from qplus.geometry.points import central_distances, mean_point
from qplus.geometry.sky import TangentPlane
from qplus.geometry.trimming import is_in_bulk
from qplus.selection.layer import as_shares
from qplus.selection.selection import Selection, unchecked_shares

# Our choices. The raster reaches twice as far as the stars, which is as far as any
# measure looks, and has about 3 pixels to the spacing of stars in an even field.
_EXTENT = 2
_PIXELS_PER_ROOT_N, _FEWEST_PIXELS, _MOST_PIXELS = 12, 256, 768


@dataclass(frozen=True, eq=False)
class Raster:
    """Shares on a square grid, even in arcsinh((x - center) / scale) up to the limit.

    The pixels are thus smallest where most of the stars are.
    """

    center: Floats
    scale: float
    limit: float
    shares: NDArray[Any]

    def __call__(self, points: Floats) -> Floats:
        """Return the share at each of (..., 2) points, or 0 beyond the raster."""
        index, is_beyond = self.pixels(points)
        return np.where(is_beyond, 0, self.shares.take(index, mode="clip"))

    def pixels(self, points: Floats) -> tuple[Indices, Mask]:
        """Return each point's index in the raster, and whether it is beyond it."""
        side, warped = len(self.shares), np.arcsinh((points - self.center) / self.scale)
        pixels = (warped + self.limit) * (side / (2 * self.limit))
        column, row = pixels[..., 0], pixels[..., 1]
        is_beyond = (np.minimum(row, column) < 0) | (np.maximum(row, column) >= side)
        return row.astype(np.intp) * side + column.astype(np.intp), is_beyond

    def in_frame(self, origin: Floats | float, unit: float) -> Self:
        """Return it for points that are measured from this origin, and in this unit."""
        center = (self.center - origin) / unit
        return replace(self, center=center, scale=self.scale / unit)


class Window:
    """The selection about some stars, which are on a tangent plane or in a unit."""

    def __init__(
        self, selection: Selection, frame: TangentPlane | u.UnitBase, stars: Floats
    ) -> None:
        self.selection, self._frame, self._stars = selection, frame, stars

    def __call__(self, points: Floats) -> Floats:
        """Return the share at each point, of an array of any shape (..., 2)."""
        index, is_beyond = self.raster.pixels(points)
        shares = self.raster.shares.take(index, mode="clip")
        if is_beyond.any():
            shares[is_beyond] = self._exact(points[is_beyond])
        return shares

    @cached_property
    def raster(self) -> Raster:
        """The selection about all but any far stars."""
        stars = self._stars[is_in_bulk(self._stars)]
        center, radii = mean_point(stars), central_distances(stars)
        scale = float(np.median(radii) or radii.max() or 1)
        limit = math.asinh(_EXTENT * radii.max() / scale) or 1.0
        wanted = _PIXELS_PER_ROOT_N * math.isqrt(len(stars))
        side = min(max(wanted, _FEWEST_PIXELS), _MOST_PIXELS)
        steps = scale * np.sinh(limit * ((2 * np.arange(side) + 1) / side - 1))
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        return Raster(
            center, scale, limit, self._exact(center + grid).reshape(side, -1)
        )

    @cached_property
    def share_at_edge(self) -> float:
        """The share of the stars that are within a pixel of where none is seen."""
        from scipy.ndimage import minimum_filter  # slow to import

        index, is_beyond = self.raster.pixels(self._stars)
        is_inner = minimum_filter(self.raster.shares > 0, 3)
        return float(1 - is_inner.take(index[~is_beyond]).mean())

    def _exact(self, points: Floats) -> Floats:
        if isinstance(self._frame, TangentPlane):
            places = SkyCoord(*self._frame.deproject(points), unit=u.rad)
        else:
            places = points << self._frame
        # A formula that is right among the stars may stray from 0 to 1 far from them.
        return as_shares(unchecked_shares(self.selection, places))
