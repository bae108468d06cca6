"""A convex region, cut into cells over which a density can be summed and sampled."""

import math

import numpy as np

from qplus.geometry import Floats, Indices


class Cells:
    """A polar grid about the origin, which ends at the faces of a convex outline.

    The rings' edges are at ``sinh(i * step)``, where the step is the sectors' angle.
    So beyond a radius of 1 the cells are about square, and grow in proportion to the
    radius: a few hundred resolve both a small core and a wide halo. In space, each
    sector is cut again into bands of latitude, of equal area.

    A point ``x`` is inside the outline if ``faces @ x <= 1``.
    """

    def __init__(self, faces: Floats, sectors: int) -> None:
        self._dimensions = dimensions = faces.shape[1]
        self._step, self._sectors = 2 * math.pi / sectors, sectors
        self._bands = 1 if dimensions == 2 else sectors // 3
        rays = self._directions(np.arange(sectors * self._bands), np.full(2, 0.5))
        self._ends = 1 / (rays @ faces.T).max(axis=1)
        self._rings = int(math.asinh(self._ends.max()) / self._step) + 1
        edges = np.sinh(self._step * np.arange(self._rings + 1))
        # Volume is even in this power of the radius.
        powers = np.minimum(edges, self._ends[:, None]) ** dimensions
        self._inner = powers[:, :-1].ravel()
        self._depth = powers[:, 1:].ravel() - self._inner
        #: Each cell's area or volume, as a multiple of the unit disk's or ball's. It
        #: is 0 for a cell outside the outline.
        self.volumes = self._depth / len(rays)
        radii = (self._inner + self._depth / 2) ** (1 / dimensions)
        self.centers = rays.repeat(self._rings, axis=0) * radii[:, None]

    def index(self, points: Floats) -> Indices:
        """Return each point's cell: the last in its direction, if it is outside."""
        radii = np.sqrt(np.einsum("ij,ij->i", points, points))
        turns = np.arctan2(points[:, 1], points[:, 0]) / self._step
        rays = np.floor(turns).astype(np.intp) % self._sectors
        if self._dimensions == 3:
            heights = (points[:, 2] / np.where(radii, radii, 1) + 1) / 2 * self._bands
            rays += heights.astype(np.intp).clip(0, self._bands - 1) * self._sectors
        rings = np.arcsinh(np.minimum(radii, self._ends[rays])) / self._step
        return rays * self._rings + rings.astype(np.intp)

    def fill(self, cells: Indices, rng: np.random.Generator) -> Floats:
        """Draw a point evenly inside each of these cells."""
        fractions = rng.random((self._dimensions, *cells.shape))
        powers = self._inner.take(cells) + fractions[0] * self._depth.take(cells)
        points = self._directions(cells // self._rings, fractions[1:])
        points *= (powers ** (1 / self._dimensions))[..., None]
        return points

    def _directions(self, rays: Indices, fractions: Floats) -> Floats:
        """Return unit vectors, these fractions of the way across each ray's cells."""
        # Single precision is ample, and its sines are several times quicker.
        angles = ((rays + fractions[0]) * self._step).astype(np.float32)
        found = np.empty((*rays.shape, self._dimensions))
        found[..., 0], found[..., 1] = np.cos(angles), np.sin(angles)
        if self._dimensions == 3:
            z = 2 * (rays // self._sectors + fractions[1]) / self._bands - 1
            found[..., :2] *= np.sqrt(1 - z * z)[..., None]
            found[..., 2] = z
        return found
