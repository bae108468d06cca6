"""Counts of the neighbors within a cutoff distance."""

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
)

#: A speed trade-off: counting within a leaf is vectorized, so large leaves pay.
COUNTING_LEAF_SIZE = 64


def neighbor_counts(points: Floats, radius: float) -> Indices:
    """Do as the plain `qplus.geometry.pairs.neighbor_counts` does."""
    tree = build(points, COUNTING_LEAF_SIZE)
    counts = np.empty(len(points), dtype=np.intp)
    counts[tree.rows] = count_partners(tree, radius**2)
    return counts


def count_partners(tree: KDTree, cutoff2: float) -> Indices:
    """Return, in the tree's order, how many others are within a squared distance."""
    partners = np.zeros(len(tree.rows), dtype=np.intp)
    parts = [tree.leaves[chunk] for chunk in chunks(len(tree.leaves))]
    on_threads(partial(_count_partners, tree, cutoff2, partners), parts)
    return partners


@compiled
def _count_partners(
    tree: KDTree, cutoff2: float, partners: Indices, leaves: Indices
) -> None:
    xyz, _, box, start, stop, child, _, stack_size = tree
    stack = np.empty(stack_size, np.intp)
    for leaf in leaves:
        stack[0], top, of_all = 0, 1, 0
        while top:
            top -= 1
            node = stack[top]
            if gap(box, leaf, node) > cutoff2:
                continue
            if span(box, leaf, node) <= cutoff2:
                of_all += stop[node] - start[node]
            elif child[node]:
                stack[top], stack[top + 1] = child[node], child[node] + 1
                top += 2
            else:
                for i in range(start[leaf], stop[leaf]):
                    x, y, z = xyz[0, i], xyz[1, i], xyz[2, i]
                    if gap_to_point(box, node, x, y, z) <= cutoff2:
                        partners[i] += count_in(
                            xyz, start[node], stop[node], x, y, z, cutoff2
                        )
        for i in range(start[leaf], stop[leaf]):
            partners[i] += of_all - 1  # each point has counted itself
