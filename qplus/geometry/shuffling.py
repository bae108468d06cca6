"""Neighbor distances of points, and of copies with their directions shuffled."""

import math
from collections.abc import Iterator
from functools import partial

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
TRIES_IN_OUTLINE = 30
# Copies are made in stacks of about this many points, which stay in the CPU's cache.
_STACKED = 4000


def sample_step(n: int) -> int:
    """Return the step through ``n`` points that leaves enough to fit and to score."""
    return math.ceil(n / _MOST_SCORED)


def neighbor_distances(
    points: Floats, ranks: range, targets: slice = slice(None)
) -> Floats:
    """Return the distances from some of the points to their neighbors of these ranks.

    A point's own rank is 0. ``points`` may be a stack of sets, each searched alone.
    """
    sets = points.reshape(-1, *points.shape[-2:])
    if kernels.is_tuned(sets.shape[1]):
        from qplus.geometry.tuned import nearest

        found = nearest.neighbor_distances(sets, ranks, targets)
    else:
        places = [rank + 1 for rank in ranks]
        found = np.array([KDTree(s).query(s[targets], places)[0] for s in sets])
    return found.reshape(*points.shape[:-2], -1, len(ranks))


def log_distances(points: Floats, ranks: range, targets: slice) -> Floats:
    """Return the logarithms of `neighbor_distances`, finite even for equal points."""
    lengths = neighbor_distances(points, ranks, targets)
    return np.log(np.maximum(lengths, np.finfo(float).tiny, out=lengths), out=lengths)


def evenly(n: int) -> slice:
    """Return a sample of ``n`` points, as a slice with their `sample_step`."""
    return slice(None, None, sample_step(n))


def share_paired(points: Floats) -> float:
    """Return the share of stars with a tight companion, beyond that due to chance."""
    lengths = neighbor_distances(points, range(4), evenly(len(points)))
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

    def spacing(self, points: Floats) -> Floats:
        """Return the mean log distance to the nearer neighbors, for each of a stack."""
        ranks = _RANKS_IF_RICH if len(self.points) >= _RICH else _RANKS
        return log_distances(points, ranks, self._scored).mean(axis=(-2, -1))

    def directions(self, copies: int, rng: np.random.Generator) -> Floats:
        """Draw an isotropic direction for each point of each copy."""
        n, dimensions = self.points.shape
        return random_directions(copies * n, dimensions, rng).reshape(copies, n, -1)

    def shuffled_spacings(self, copies: int, rng: np.random.Generator) -> Floats:
        """Return the `spacing` of copies with random `directions`."""

        def spacings(count: int, stream: np.random.Generator) -> Floats:
            return self.spacing(self.radii * self.directions(count, stream))

        if len(self.points) < kernels.LARGE:
            return np.concatenate([spacings(n, rng) for n in self._stacks(copies)])
        # Two at a time, since each holds a whole copy.
        found = kernels.on_threads(partial(spacings, 1), rng.spawn(copies), most=2)
        return np.concatenate(found)

    def confined_spacings(self, copies: int, rng: np.random.Generator) -> Floats:
        """Return the `spacing` of copies that stay inside the points' convex hull."""
        faces = ConvexHull(self.points, qhull_options="QJ").equations
        kernel = confine
        if kernels.is_tuned(len(self.points)):
            from qplus.geometry.tuned import confining

            kernel = confining.confine
        found = []
        for count in self._stacks(copies):
            stack = np.tile(self.points, (count, 1, 1))
            kernel(stack, self.radii, faces, rng)
            found.append(self.spacing(stack))
        return np.concatenate(found)

    def _stacks(self, copies: int) -> Iterator[int]:
        most = math.ceil(_STACKED / len(self.points))
        return (min(most, copies - done) for done in range(0, copies, most))


def confine(
    copies: Floats, radii: Floats, faces: Floats, rng: np.random.Generator
) -> None:
    """Give each point of each copy a random direction that is inside the faces.

    A point with no room to move, such as a corner, stays where it is.
    """
    for copy in copies:
        waiting = np.arange(len(copy))
        for _ in range(TRIES_IN_OUTLINE):
            trial = radii[waiting] * random_directions(len(waiting), copy.shape[1], rng)
            inside = radii[waiting, 0] < -faces[:, -1].max()
            inside[~inside] = _is_inside(trial[~inside], faces)
            copy[waiting[inside]] = trial[inside]
            waiting = waiting[~inside]


def _is_inside(points: Floats, faces: Floats) -> Mask:
    blocks = np.array_split(points, len(points) * len(faces) // 10**6 + 1)
    heights = (block @ faces[:, :-1].T + faces[:, -1] for block in blocks)
    return np.concatenate([height.max(axis=1) <= 0 for height in heights])
