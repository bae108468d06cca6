"""Statistics of all pair separations, in memory proportional to N."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

from qplus.geometry import Floats, Indices, kernels

# A trade of memory for speed: a block's separations take half a megabyte.
_BLOCK = 256


def mean_and_max_separation(points: Floats) -> tuple[float, float]:
    """Return the mean and the largest of the N (N - 1) / 2 separations."""
    total = largest = 0.0
    blocks = [points[i : i + _BLOCK] for i in range(0, len(points), _BLOCK)]
    for i, block in enumerate(blocks):
        for j, other in enumerate(blocks[: i + 1]):
            separations = pdist(block) if i == j else cdist(block, other)
            total += separations.sum()
            largest = separations.max(initial=largest)
    return float(total / (len(points) * (len(points) - 1) / 2)), float(largest)


def kth_separation(points: Floats, tree_edges: Indices, k: int) -> float:
    """Return the k-th smallest separation, given the tree's edges, shortest first.

    A pair closer than the k-th edge is joined by shorter edges, so the ends of the
    first k edges are the only points that matter.
    """
    ends = points[list(set(tree_edges[:k].flat))]
    # After the zeros of the diagonal, each pair comes twice.
    return float(np.sort(cdist(ends, ends), axis=None)[len(ends) + 2 * k - 1])


def neighbor_counts(points: Floats, radius: float) -> Indices:
    """Return how many other points lie within the radius of each."""
    count = _tuned_counts if kernels.is_tuned(len(points)) else _plain_counts
    return count(points, radius)


def _plain_counts(points: Floats, radius: float) -> Indices:
    # SciPy visits every neighbor, which in a dense core takes N^2 steps.
    return KDTree(points).query_ball_point(points, radius, return_length=True) - 1


@kernels.falling_back_to(_plain_counts)
def _tuned_counts(points: Floats, radius: float) -> Indices:
    from qplus.geometry.tuned import neighbors

    return neighbors.neighbor_counts(points, radius)
