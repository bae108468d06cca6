"""A selection on one cluster's plane, as a raster that is quick to look up."""

import math
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.geometry import Floats, Indices, Mask
from qplus.geometry.points import central_distances, mean_point
from qplus.geometry.sky import TangentPlane
from qplus.selection.selection import Selection, as_shares, unchecked_shares

# Our choices. The raster reaches twice as far as the stars, which is as far as any
# measure looks, and has about 3 pixels to the spacing of stars in an even field.
_REACH = 2
_PIXELS_PER_ROOT_N, _FEWEST_PIXELS, _MOST_PIXELS = 12, 256, 768


class Window:
    """The selection about some stars, whose points are on a tangent plane or in a unit.

    The pixels are smallest where most of the stars are, so a far outlier costs the
    core little of its resolution.
    """

    def __init__(
        self, selection: Selection, frame: TangentPlane | u.UnitBase, stars: Floats
    ) -> None:
        self.selection, self._frame, self._stars = selection, frame, stars
        radii = central_distances(stars)
        self._center = mean_point(stars)
        self._scale = float(np.median(radii) or radii.max() or 1)
        self._limit = math.asinh(_REACH * radii.max() / self._scale) or 1.0
        wanted = _PIXELS_PER_ROOT_N * math.isqrt(len(stars))
        self._side = min(max(wanted, _FEWEST_PIXELS), _MOST_PIXELS)

    def __call__(self, points: Floats) -> Floats:
        """Return the share at each point, of an array of any shape (..., 2)."""
        index, beyond = self._pixels(points)
        shares = self._raster.take(index, mode="clip")
        if beyond.any():
            shares[beyond] = self._exact(points[beyond])
        return shares

    @cached_property
    def share_at_edge(self) -> float:
        """The share of the stars that are within a pixel of where none is seen."""
        from scipy.ndimage import minimum_filter  # slow to import

        is_inner = minimum_filter(self._raster.reshape(self._side, -1) > 0, 3)
        return float(1 - is_inner.take(self._pixels(self._stars)[0]).mean())

    def _pixels(self, points: Floats) -> tuple[Indices, Mask]:
        """Return each point's index in the raster, and whether it is off the raster."""
        warped = np.arcsinh((points - self._center) / self._scale)
        pixels = (warped + self._limit) * (self._side / (2 * self._limit))
        column, row = pixels[..., 0], pixels[..., 1]
        beyond = (np.minimum(row, column) < 0) | (np.maximum(row, column) >= self._side)
        return row.astype(np.intp) * self._side + column.astype(np.intp), beyond

    @cached_property
    def _raster(self) -> Floats:
        middles = (2 * np.arange(self._side) + 1) / self._side - 1
        steps = self._scale * np.sinh(self._limit * middles)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        return self._exact(self._center + grid)

    def _exact(self, points: Floats) -> Floats:
        if isinstance(self._frame, TangentPlane):
            places = SkyCoord(*self._frame.deproject(points), unit=u.rad)
        else:
            places = points << self._frame
        # A formula that is right among the stars may stray from 0 to 1 far from them.
        return as_shares(unchecked_shares(self.selection, places))
