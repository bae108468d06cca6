"""The exact Euclidean minimum spanning tree.

Boruvka's algorithm joins each component to its nearest other one until one is
left. It only ever compares distances. A Delaunay triangulation would be quicker,
but it silently loses points that are collinear or very close together.
"""

import numpy as np
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import KDTree

from qplus.geometry import Floats, Indices

# Most edges end at one of a point's nearest few; this sets the speed, not the tree.
_NEIGHBORS = 12


def spanning_tree(points: Floats) -> tuple[Indices, Floats]:
    """Return the tree's (N - 1, 2) edges and their lengths, shortest first."""
    search = _ForeignSearch(points)
    component = np.arange(len(points))
    found = []
    while component.any():
        edges = search.shortest_edges_out(component)
        edges, component = _join(edges, component)
        found.append(edges)
    edges = np.concatenate(found)
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    order = np.argsort(lengths, kind="stable")
    return edges[order], lengths[order]


def _join(edges: Indices, component: Indices) -> tuple[Indices, Indices]:
    """Merge components along one edge from each; return those kept and new labels."""
    size = len(edges)
    start, end = component[edges].T
    # Edges close a loop only where their lengths tie, so any of them can go. Each
    # one's weight is its index plus one, to find the survivors by.
    graph = coo_matrix((np.arange(1.0, size + 1), (start, end)), shape=(size, size))
    forest = csgraph.minimum_spanning_tree(graph)
    _, merged = csgraph.connected_components(forest, directed=False)
    return edges[forest.data.astype(np.intp) - 1], merged[component]


class _ForeignSearch:
    """Finds the nearest point in another component, as components grow."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        count = min(_NEIGHBORS + 1, len(points))
        self._near_length, self._near = KDTree(points).query(points, k=count)
        # No foreign point is closer than this, unless it is among the near ones.
        self._floor = self._near_length[:, -1].copy()

    def shortest_edges_out(self, component: Indices) -> Indices:
        """Return, for each component, the shortest edge that leaves it."""
        rows = np.arange(len(component))
        is_foreign = component[self._near] != component[:, None]
        first = is_foreign.argmax(axis=1)
        target = self._near[rows, first]
        length = np.where(
            is_foreign[rows, first], self._near_length[rows, first], np.inf
        )

        best = np.full(component.max() + 1, np.inf)
        np.minimum.at(best, component, length)
        unsure = np.flatnonzero(self._floor < best[component])
        if unsure.size:
            length[unsure], target[unsure] = self._search_all(unsure, component)
            self._floor[unsure] = length[unsure]

        order = np.lexsort((length, component))
        source = order[np.unique(component[order], return_index=True)[1]]
        return np.column_stack([source, target[source]])

    def _search_all(self, rows: Indices, component: Indices) -> tuple[Floats, Indices]:
        """Find the nearest foreign point to each of ``rows``, however far it is.

        Two components' codes differ in some bit, so splitting the points on each
        bit in turn and searching across the split meets every foreign point.
        """
        asking = np.unique(component[rows])
        codes = np.zeros(component.max() + 1, dtype=np.intp)
        codes[asking] = np.arange(1, len(asking) + 1)
        length = np.full(len(rows), np.inf)
        target = np.zeros(len(rows), dtype=np.intp)
        for bit in range(len(asking).bit_length()):
            side = (codes[component] >> bit) & 1
            for own in (0, 1):
                here = np.flatnonzero(side[rows] == own)
                across = np.flatnonzero(side != own)
                if here.size and across.size:
                    tree = KDTree(self._points[across], balanced_tree=False)
                    gap, nearest = tree.query(self._points[rows[here]])
                    closer = gap < length[here]
                    length[here[closer]] = gap[closer]
                    target[here[closer]] = across[nearest[closer]]
        return length, target
