"""Distances to nearest neighbors."""

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.tuned.compiling import compiled
from qplus.geometry.tuned.kdtree import KDTree, build, gap_to_point, squared


def nearest_distances(points: Floats, targets: Floats, k: int) -> Floats:
    """Return the distances from each target to its ``k`` nearest points, ascending."""
    padded = np.zeros((len(targets), 3))
    padded[:, : targets.shape[1]] = targets
    # With few targets, a shallow tree saves more in building than it costs to search.
    leaf_size = 24 if 4 * len(targets) > len(points) else 128
    return np.sqrt(_nearest(build(points, leaf_size), padded, k))


@compiled
def _nearest(tree: KDTree, targets: Floats, k: int) -> Floats:
    xyz, _, box, start, stop, child, _, stack_size = tree
    found = np.full((len(targets), k), np.inf)
    stack, gaps = np.empty(stack_size, np.intp), np.empty(stack_size)
    for t in range(len(targets)):
        x, y, z = targets[t, 0], targets[t, 1], targets[t, 2]
        stack[0], gaps[0], top = 0, 0.0, 1
        while top:
            top -= 1
            node = stack[top]
            if gaps[top] >= found[t, k - 1]:
                continue
            first = child[node]
            if first:
                one = gap_to_point(box, first, x, y, z)
                two = gap_to_point(box, first + 1, x, y, z)
                stack[top], gaps[top] = first + (two >= one), max(one, two)
                stack[top + 1], gaps[top + 1] = first + (two < one), min(one, two)
                top += 2
                continue
            for j in range(start[node], stop[node]):
                d = squared(xyz, j, x, y, z)
                if d < found[t, k - 1]:
                    # Insert with no branches: each place takes the middle of three.
                    lower = 0.0
                    for place in range(k):
                        here = found[t, place]
                        found[t, place] = min(here, max(lower, d))
                        lower = here
    return found
