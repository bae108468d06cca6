"""The costly geometry of one set of points, computed once by the suitable kernels."""

from functools import cached_property
from typing import TYPE_CHECKING

from qplus.geometry import Floats, Indices, kernels
from qplus.geometry.pairs import mean_and_max_separation
from qplus.geometry.points import canonical_order, central_distances
from qplus.geometry.tree import spanning_tree

if TYPE_CHECKING:
    from qplus.geometry.tuned.kdtree import KDTree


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

    @cached_property
    def tree(self) -> tuple[Indices, Floats]:
        """The minimum spanning tree's edges and their lengths, shortest first."""
        edges, lengths = self._tuned_tree() if self._is_tuned else self._plain_tree()
        return self.order[edges], lengths

    @cached_property
    def separations(self) -> tuple[float, float]:
        """The mean and the largest separation."""
        if self._is_tuned:
            from qplus.geometry.tuned import pairs

            return pairs.mean_and_max_separation(self._index)
        return mean_and_max_separation(self._ordered())

    @cached_property
    def _index(self) -> "KDTree":
        from qplus.geometry.tuned.kdtree import build

        return build(self._ordered())

    def _plain_tree(self) -> tuple[Indices, Floats]:
        return spanning_tree(self._ordered())

    def _tuned_tree(self) -> tuple[Indices, Floats]:
        from qplus.geometry.tuned import few_edges, tree

        is_few = len(self.points) <= kernels.FEW
        found = few_edges.only_spanning_tree(self._ordered()) if is_few else None
        return found or tree.spanning_tree(self._index)

    def _ordered(self) -> Floats:
        return self.points.take(self.order, axis=0)
