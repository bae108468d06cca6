"""A k-d tree in flat arrays. Points in a plane get z = 0, so one kernel serves both."""

from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.tuned.compiling import compiled, inlined, reordering


class KDTree(NamedTuple):
    """Points sorted so that each node holds a run of them. A node precedes its own."""

    #: (3, N) coordinates, and the row that each point came from.
    xyz: Floats
    rows: Indices
    #: For each node: its least x, y, z, then its greatest.
    box: Floats
    start: Indices
    stop: Indices
    #: A node's first child, which its second follows; 0 for a leaf.
    child: Indices
    leaves: Indices
    #: Enough room for the nodes that a search has yet to visit.
    stack_size: int


def build(points: Floats, leaf_size: int = 24) -> KDTree:
    """Return the tree of (N, 2) or (N, 3) points. The leaves' size sets only speed."""
    xyz, rows = in_space(points), np.arange(len(points))
    *nodes, depth = split_all(xyz, rows, leaf_size)
    box, start, stop, child = (np.array(each) for each in nodes)  # frees the spare room
    (leaves,) = (child == 0).nonzero()
    leaves = leaves[start[leaves].argsort()]
    return KDTree(xyz, rows, box, start, stop, child, leaves, depth + 2)


def in_space(points: Floats) -> Floats:
    """Return (..., N, 2) or (..., N, 3) points as rows of x, y and z."""
    *stack, n, dimensions = points.shape
    xyz = np.zeros((*stack, 3, n))
    xyz[..., :dimensions, :] = points.swapaxes(-1, -2)
    return xyz


@inlined
def gap_to_point(box: Floats, node: int, x: float, y: float, z: float) -> float:
    """Return the squared distance from a point to a node's box."""
    dx = max(box[node, 0] - x, x - box[node, 3], 0.0)
    dy = max(box[node, 1] - y, y - box[node, 4], 0.0)
    dz = max(box[node, 2] - z, z - box[node, 5], 0.0)
    return dx * dx + dy * dy + dz * dz


@inlined
def gap(box: Floats, a: int, b: int) -> float:
    """Return the least squared distance between two nodes' boxes."""
    dx = max(box[a, 0] - box[b, 3], box[b, 0] - box[a, 3], 0.0)
    dy = max(box[a, 1] - box[b, 4], box[b, 1] - box[a, 4], 0.0)
    dz = max(box[a, 2] - box[b, 5], box[b, 2] - box[a, 5], 0.0)
    return dx * dx + dy * dy + dz * dz


@inlined
def span(box: Floats, a: int, b: int) -> float:
    """Return the greatest squared distance between two nodes' boxes."""
    dx = max(box[a, 3] - box[b, 0], box[b, 3] - box[a, 0])
    dy = max(box[a, 4] - box[b, 1], box[b, 4] - box[a, 1])
    dz = max(box[a, 5] - box[b, 2], box[b, 5] - box[a, 2])
    return dx * dx + dy * dy + dz * dz


@inlined
def squared(xyz: Floats, index: int, x: float, y: float, z: float) -> float:
    """Return the squared distance from one of the tree's points to another point."""
    # An unsigned index spares the check for a negative one, which stops vectorizing.
    i = np.uint64(index)
    dx, dy, dz = xyz[0, i] - x, xyz[1, i] - y, xyz[2, i] - z
    return dx * dx + dy * dy + dz * dz


@inlined
def count_in(
    xyz: Floats, start: int, stop: int, x: float, y: float, z: float, cutoff2: float
) -> int:
    """Return how many of a run of points are within a squared cutoff of another."""
    count = 0
    for j in range(start, stop):
        count += squared(xyz, j, x, y, z) <= cutoff2
    return count


@compiled
def split_all(
    xyz: Floats, rows: Indices, leaf_size: int
) -> tuple[Floats, Indices, Indices, Indices, int]:
    """Halve each box across its longest side, which isolates outliers and clumps."""
    most = 2 * len(rows)
    box = np.empty((most, 6))
    start, stop = np.empty(most, np.intp), np.empty(most, np.intp)
    child, depth = np.empty(most, np.intp), np.empty(most, np.intp)
    start[0], stop[0], depth[0] = 0, len(rows), 0
    count, deepest = 1, 0
    waiting, top = np.empty(most, np.intp), 1
    waiting[0] = 0
    while top:
        top -= 1
        node = waiting[top]
        axis = 0
        for k in range(3):
            box[node, k], box[node, k + 3] = _extent(xyz[k], start[node], stop[node])
            if box[node, k + 3] - box[node, k] > box[node, axis + 3] - box[node, axis]:
                axis = k
        low, high = box[node, axis], box[node, axis + 3]
        child[node] = 0
        deepest = max(deepest, depth[node])
        if stop[node] - start[node] <= leaf_size or low == high:
            continue
        # Between neighboring floats, the middle can round down to the lower.
        cut = low / 2 + high / 2
        middle = _partition(
            xyz, rows, start[node], stop[node], axis, cut if cut > low else high
        )
        child[node] = count
        start[count], stop[count] = start[node], middle
        start[count + 1], stop[count + 1] = middle, stop[node]
        depth[count] = depth[count + 1] = depth[node] + 1
        waiting[top], waiting[top + 1] = count + 1, count
        count, top = count + 2, top + 2
    return box[:count], start[:count], stop[:count], child[:count], deepest


@reordering
def _extent(values: Floats, start: int, stop: int) -> tuple[float, float]:
    low = high = values[start]
    for i in range(np.uint64(start), np.uint64(stop)):
        low = values[i] if values[i] < low else low
        high = values[i] if values[i] > high else high
    return low, high


@compiled
def _partition(
    xyz: Floats, rows: Indices, start: int, stop: int, axis: int, cut: float
) -> int:
    """Move the points below the cut to the front, with no branch to mispredict."""
    front = np.uint64(start)
    for i in range(np.uint64(start), np.uint64(stop)):
        is_below = xyz[axis, i] < cut
        for k in range(3):
            xyz[k, i], xyz[k, front] = xyz[k, front], xyz[k, i]
        rows[i], rows[front] = rows[front], rows[i]
        front += np.uint64(is_below)
    return np.intp(front)  # type: ignore[return-value]
