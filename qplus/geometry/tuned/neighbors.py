"""Distances to nearest neighbors, and counts of those within reach."""

from functools import partial

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.kernels import on_threads
from qplus.geometry.tuned.compiling import chunks, compiled
from qplus.geometry.tuned.kdtree import (
    KDTree,
    build,
    count_in,
    gap,
    gap_to_point,
    span,
    squared,
)

#: A speed trade-off: counting within a leaf is vectorized, so large leaves pay.
COUNTING_LEAF_SIZE = 64


def neighbor_counts(points: Floats, radius: float) -> Indices:
    """Do as the plain `qplus.geometry.pairs.neighbor_counts` does."""
    tree = build(points, COUNTING_LEAF_SIZE)
    counts = np.empty(len(points), dtype=np.intp)
    counts[tree.rows] = count_partners(tree, radius**2)
    return counts


def count_partners(tree: KDTree, reach: float) -> Indices:
    """Return, in the tree's order, how many others are within a squared distance."""
    partners = np.empty(len(tree.rows), dtype=np.intp)
    parts = [tree.leaves[chunk] for chunk in chunks(len(tree.leaves))]
    on_threads(partial(_count_partners, tree, reach, partners), parts)
    return partners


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


@compiled
def _count_partners(
    tree: KDTree, reach: float, partners: Indices, leaves: Indices
) -> None:
    xyz, _, box, start, stop, child, _, stack_size = tree
    stack = np.empty(stack_size, np.intp)
    for leaf in leaves:
        partners[start[leaf] : stop[leaf]] = -1  # each point will count itself
        stack[0], top, of_all = 0, 1, 0
        while top:
            top -= 1
            node = stack[top]
            if gap(box, leaf, node) > reach:
                continue
            if span(box, leaf, node) <= reach:
                of_all += stop[node] - start[node]
            elif child[node]:
                stack[top], stack[top + 1] = child[node], child[node] + 1
                top += 2
            else:
                for i in range(start[leaf], stop[leaf]):
                    x, y, z = xyz[0, i], xyz[1, i], xyz[2, i]
                    if gap_to_point(box, node, x, y, z) <= reach:
                        partners[i] += count_in(
                            xyz, start[node], stop[node], x, y, z, reach
                        )
        partners[start[leaf] : stop[leaf]] += of_all
