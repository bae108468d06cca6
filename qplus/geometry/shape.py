"""The costly geometry of sets of points, computed once by the suitable kernels."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qplus.geometry import Floats, Indices, kernels
from qplus.geometry.pairs import mean_and_max_separation
from qplus.geometry.points import canonical_order, central_distances
from qplus.geometry.tree import spanning_tree

if TYPE_CHECKING:
    from qplus.geometry.tuned.kdtree import KDTree

#: Prim's algorithm takes N^2 steps. Up to this many points, growing many trees in step
#: is 3 or more times as fast as one by one. The two are level near 1,200.
MOST_AT_ONCE = 600


class Shape:
    """Distinct points, and what is known of them whatever order they come in."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        self._is_tuned = kernels.is_tuned(len(points))

    @cached_property
    def radii(self) -> Floats:
        """Each point's distance from the mean."""
        return central_distances(self.points)

    @cached_property
    def order(self) -> Indices:
        """The order from the center outward."""
        return canonical_order(self.points, self.radii)

    def in_order(self) -> "Shape":
        """Return the shape whose points come in that order."""
        ordered = Shape(self._ordered())
        ordered.radii, ordered.order = (
            self.radii[self.order],
            np.arange(len(self.order)),
        )
        return ordered

    @cached_property
    def tree(self) -> tuple[Indices, Floats]:
        """The minimum spanning tree's edges and their lengths, shortest first."""
        edges, lengths = self._tuned_tree() if self._is_tuned else self._plain_tree()
        return self.order[edges], lengths

    @cached_property
    def separations(self) -> tuple[float, float]:
        """The mean and the largest separation."""
        return (
            self._tuned_separations() if self._is_tuned else self._plain_separations()
        )

    def _plain_tree(self) -> tuple[Indices, Floats]:
        return spanning_tree(self._ordered())

    @kernels.falling_back_to(_plain_tree)
    def _tuned_tree(self) -> tuple[Indices, Floats]:
        from qplus.geometry.tuned import few_edges, tree

        if len(self.points) <= kernels.FEW:
            edges, squares, has_ties = few_edges.prim(self._ordered())
            # Ties leave a choice of trees, which must not depend on the algorithm.
            if not has_ties:
                order = np.argsort(squares)
                return edges[order], np.sqrt(squares[order])
        return tree.spanning_tree(self._index)

    def _plain_separations(self) -> tuple[float, float]:
        return mean_and_max_separation(self._ordered())

    @kernels.falling_back_to(_plain_separations)
    def _tuned_separations(self) -> tuple[float, float]:
        from qplus.geometry.tuned import pairs

        return pairs.mean_and_max_separation(self._index)

    @cached_property
    def _index(self) -> "KDTree":
        from qplus.geometry.tuned.kdtree import build

        return build(self._ordered())

    def _ordered(self) -> Floats:
        return self.points.take(self.order, axis=0)


def tree_lengths(sets: Floats) -> Floats:
    """Return the (S, N - 1) edge lengths for (S, N, dimensions) points, in no order.

    The S minimum spanning trees grow in step, by Prim's algorithm.
    """
    count, n, _ = sets.shape
    if n > MOST_AT_ONCE:
        return np.array([Shape(points).tree[1] for points in sets])
    rows, axes = np.arange(count), np.moveaxis(sets, 2, 0).copy()
    to_tree, lengths = np.full((count, n), np.inf), np.empty((count, n - 1))
    # The points before `left` are outside the tree; the one at `left` has just joined.
    for left in range(n - 1, 0, -1):
        gaps = sum((axis[:, :left] - axis[:, left, None]) ** 2 for axis in axes)
        to_tree = np.minimum(to_tree[:, :left], gaps)
        nearest = to_tree.argmin(axis=1)
        lengths[:, left - 1] = to_tree[rows, nearest]
        to_tree[rows, nearest] = to_tree[:, left - 1]
        joining = axes[:, rows, nearest]
        axes[:, rows, nearest] = axes[:, :, left - 1]
        axes[:, :, left - 1] = joining
    return np.sqrt(lengths)
