"""Neighbor distances of points, and of copies with their directions shuffled."""

import math

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, KDTree

from qplus.geometry import Floats
from qplus.geometry.points import random_directions

# Leaving out the nearest neighbors keeps binaries and triples from counting as
# structure. A rich cluster can afford to leave out more.
_RANKS, _RANKS_IF_RICH = range(3, 9), range(6, 17)
_RICH = 250
_TRIES_IN_OUTLINE = 30


class Shuffler:
    """Makes smooth copies of points about the origin, keeping each one's radius."""

    def __init__(self, points: Floats) -> None:
        radii = np.linalg.norm(points, axis=1)
        outward = np.argsort(radii, kind="stable")
        self.points, self._radii = points[outward], radii[outward, None]
        # The center is only known to within the innermost sqrt(N) or so points. In a
        # cusp those would seem to be a clump beside it, so they are not scored.
        self._scored = slice(int(1.5 * math.sqrt(len(points))), None)

    def spacing(self, points: Floats) -> float:
        """Return the mean log distance to the nearer neighbors."""
        ranks = _RANKS_IF_RICH if len(points) >= _RICH else _RANKS
        # Each point finds itself first.
        lengths, _ = KDTree(points).query(points[self._scored], [k + 1 for k in ranks])
        return float(np.log(np.maximum(lengths, np.finfo(float).tiny)).mean())

    def shuffled_spacings(self, copies: int, rng: np.random.Generator) -> Floats:
        """Return the `spacing` of copies with isotropic directions."""
        n, dimensions = self.points.shape
        return np.array(
            [
                self.spacing(self._radii * random_directions(n, dimensions, rng))
                for _ in range(copies)
            ]
        )

    def confined_spacings(self, copies: int, rng: np.random.Generator) -> Floats:
        """Return the `spacing` of copies that stay inside the points' convex hull."""
        corners = ConvexHull(self.points, qhull_options="QJ").vertices
        outline = Delaunay(self.points[corners], qhull_options="QJ")
        return np.array(
            [self.spacing(self._confined(outline, rng)) for _ in range(copies)]
        )

    def _confined(self, outline: Delaunay, rng: np.random.Generator) -> Floats:
        # A point with no room to move, such as a corner, stays where it is.
        copy = self.points.copy()
        waiting = np.arange(len(copy))
        for _ in range(_TRIES_IN_OUTLINE):
            directions = random_directions(len(waiting), copy.shape[1], rng)
            trial = self._radii[waiting] * directions
            inside = outline.find_simplex(trial) >= 0
            copy[waiting[inside]] = trial[inside]
            waiting = waiting[~inside]
        return copy
