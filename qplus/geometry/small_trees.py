"""The minimum spanning trees of many small sets of points at once."""

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.shape import Shape

# Prim's algorithm takes N^2 steps, so beyond this one tree at a time is quicker.
_MOST_AT_ONCE = 600


def tree_lengths(sets: Floats) -> Floats:
    """Return the (S, N - 1) edge lengths for (S, N, dimensions) points, in no order."""
    count, n, _ = sets.shape
    if n > _MOST_AT_ONCE:
        return np.array([Shape(points).tree[1] for points in sets])
    rows, axes = np.arange(count), np.moveaxis(sets, 2, 0).copy()
    reach, lengths = np.full((count, n), np.inf), np.empty((count, n - 1))
    # The points before `left` are outside the tree; the one at `left` has just joined.
    for left in range(n - 1, 0, -1):
        gaps = sum((axis[:, :left] - axis[:, left, None]) ** 2 for axis in axes)
        reach = np.minimum(reach[:, :left], gaps)
        nearest = reach.argmin(axis=1)
        lengths[:, left - 1] = reach[rows, nearest]
        reach[rows, nearest] = reach[:, left - 1]
        joining = axes[:, rows, nearest]
        axes[:, rows, nearest] = axes[:, :, left - 1]
        axes[:, :, left - 1] = joining
    return np.sqrt(lengths)
