"""Distances to nearest neighbors, in one set of points or in a stack of copies."""

import math

import numpy as np
from scipy.spatial import KDTree

from qplus.geometry import Floats, kernels

# A bound on the time. This many points fix a mean far better than any use needs.
_MOST_SCORED = 20_000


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


def evenly(n: int) -> slice:
    """Return a sample of ``n`` points, as a slice with their `sample_step`."""
    return slice(None, None, sample_step(n))


def share_paired(points: Floats) -> float:
    """Return the share of stars with a tight companion, beyond that due to chance."""
    lengths = neighbor_distances(points, range(4), evenly(len(points)))
    # Unrelated, the two nearest are anywhere in the circle that reaches the third.
    by_chance = 1 - (1 - 1 / 4**2) ** 2
    return max(float(np.mean(lengths[:, 1] < lengths[:, 3] / 4)) - by_chance, 0)
