"""Neighbor distances of points, and of copies with their directions shuffled."""

import math

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from qplus.geometry import Floats, Mask, kernels
from qplus.geometry.points import random_directions

# Leaving out the nearest neighbors keeps binaries and triples from counting as
# structure. A rich cluster can afford to leave out more. These are our choices, which
# `qplus validate --verdict` scores.
_RANKS, _RANKS_IF_RICH = range(3, 9), range(6, 17)
_RICH = 250
# Bounds on the time. This many points fix the mean far better than the verdict needs.
_MOST_SCORED = 20_000
_TRIES_IN_OUTLINE = 30


def sample_step(n: int) -> int:
    """Return the step through ``n`` points that leaves enough to fit and to score."""
    return math.ceil(n / _MOST_SCORED)


def neighbor_distances(points: Floats, targets: Floats, k: int) -> Floats:
    """Return the distances to each target's ``k`` nearest points, itself included."""
    if kernels.is_tuned(len(points)):
        from qplus.geometry.tuned.neighbors import nearest_distances

        return nearest_distances(points, targets, k)
    return KDTree(points).query(targets, k)[0]


def share_paired(points: Floats) -> float:
    """Return the share of stars with a tight companion, beyond that due to chance."""
    lengths = neighbor_distances(points, points[:: sample_step(len(points))], 4)
    # Unrelated, the two nearest are anywhere in the circle that reaches the third.
    by_chance = 1 - (1 - 1 / 4**2) ** 2
    return max(float(np.mean(lengths[:, 1] < lengths[:, 3] / 4)) - by_chance, 0)


class Shuffler:
    """Makes smooth copies of points about the origin, keeping each one's radius."""

    def __init__(self, points: Floats) -> None:
        radii = np.linalg.norm(points, axis=1)
        outward = np.argsort(radii)
        self.points, self.radii = points.take(outward, axis=0), radii[outward, None]
        # The center is only known to within the innermost sqrt(N) or so of the points
        # that it was fitted to. In a cusp those would seem to be a clump beside it.
        step = sample_step(len(points))
        self._scored = slice(int(1.5 * math.sqrt(len(points) * step)), None, step)

    def spacing(self, points: Floats) -> float:
        """Return the mean log distance to the nearer neighbors."""
        ranks = _RANKS_IF_RICH if len(points) >= _RICH else _RANKS
        lengths = neighbor_distances(points, points[self._scored], ranks.stop)
        tiny = np.finfo(float).tiny
        return float(np.log(np.maximum(lengths[:, ranks.start :], tiny)).mean())

    def directions(self, rng: np.random.Generator) -> Floats:
        """Draw an isotropic direction for each point."""
        return random_directions(len(self.points), self.points.shape[1], rng)

    def shuffled_spacings(self, copies: int, rng: np.random.Generator) -> Floats:
        """Return the `spacing` of copies with random `directions`."""

        def spacing_of_copy(stream: np.random.Generator) -> float:
            return self.spacing(self.radii * self.directions(stream))

        if len(self.points) < kernels.LARGE:
            return np.array([spacing_of_copy(rng) for _ in range(copies)])
        # Two at a time, since each holds a whole copy.
        return np.array(kernels.on_threads(spacing_of_copy, rng.spawn(copies), most=2))

    def confined_spacings(self, copies: int, rng: np.random.Generator) -> Floats:
        """Return the `spacing` of copies that stay inside the points' convex hull."""
        faces = ConvexHull(self.points, qhull_options="QJ").equations
        return np.array(
            [self.spacing(self._confined(faces, rng)) for _ in range(copies)]
        )

    def _confined(self, faces: Floats, rng: np.random.Generator) -> Floats:
        # A point with no room to move, such as a corner, stays where it is.
        copy = self.points.copy()
        waiting = np.arange(len(copy))
        for _ in range(_TRIES_IN_OUTLINE):
            radii = self.radii[waiting]
            trial = radii * random_directions(len(waiting), copy.shape[1], rng)
            inside = radii[:, 0] < -faces[:, -1].max()
            inside[~inside] = _is_inside(trial[~inside], faces)
            copy[waiting[inside]] = trial[inside]
            waiting = waiting[~inside]
        return copy


def _is_inside(points: Floats, faces: Floats) -> Mask:
    blocks = np.array_split(points, len(points) * len(faces) // 10**6 + 1)
    heights = (block @ faces[:, :-1].T + faces[:, -1] for block in blocks)
    return np.concatenate([height.max(axis=1) <= 0 for height in heights])
