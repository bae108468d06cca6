"""The mean and the largest pair separation, from pairs of a k-d tree's nodes."""

import math

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.kernels import LARGE, on_threads
from qplus.geometry.tuned.compiling import compiled, inlined, reordering
from qplus.geometry.tuned.kdtree import KDTree, span, squared

# The error allowed in any one pair of nodes, as a share of the whole sum. Their errors
# mostly cancel; these leave the total well within 1e-6 in a plane and 1e-4 in space.
_TOLERANCE_IN_PLANE, _TOLERANCE_IN_SPACE = 1e-9, 3e-8
_SHARES, _SHARED_LEVELS = 8, 12


def mean_and_max_separation(tree: KDTree) -> tuple[float, float]:
    """Return both. The mean is approximate from `LARGE` points; the largest, never."""
    n = len(tree.rows)
    if n < LARGE:
        total = _sum_within(tree.xyz, 0, n)
    else:
        moments, spread = _moments(tree)
        is_flat = tree.box[0, 2] == tree.box[0, 5]
        tolerance = _TOLERANCE_IN_PLANE if is_flat else _TOLERANCE_IN_SPACE
        # The mean separation is one to two times the mean distance from the center.
        allowed = tolerance * spread * n * n / 2
        shares = on_threads(
            lambda share: _sum_by_nodes(tree, moments, allowed, share), range(_SHARES)
        )
        total = math.fsum(shares)
    return total / (n * (n - 1) / 2), math.sqrt(_largest(tree))


@reordering
def _sum_from(xyz: Floats, i: int, start: int, stop: int) -> float:
    x, y, z = xyz[0, i], xyz[1, i], xyz[2, i]
    total = 0.0
    for j in range(start, stop):
        total += math.sqrt(squared(xyz, j, x, y, z))
    return total


@compiled
def _sum_within(xyz: Floats, start: int, stop: int) -> float:
    total = 0.0
    for i in range(start, stop):
        total += _sum_from(xyz, i, start, i)
    return total


@compiled
def _moments(tree: KDTree) -> tuple[Floats, float]:
    """Return each node's mean and covariance, and the mean distance from the center.

    A row is x, y, z, xx, yy, zz, xy, yz, zx. Means are from the corner of the node's
    box, so that a tiny clump far from the origin keeps its digits.
    """
    xyz, _, box, start, stop, child, _, _ = tree
    moments = np.zeros((len(child), 9))
    offset = np.empty(3)
    for node in range(len(child) - 1, -1, -1):
        first, row = child[node], moments[node]
        n = stop[node] - start[node]
        for part in (
            range(first, first + 2) if first else range(start[node], stop[node])
        ):
            weight = (stop[part] - start[part] if first else 1) / n
            for k in range(3):
                place = box[part, k] if first else xyz[k, part]
                offset[k] = place - box[node, k] + (moments[part, k] if first else 0.0)
            for k in range(3):
                row[k] += weight * offset[k]
                row[3 + k] += weight * offset[k] * offset[k]
                row[6 + k] += weight * offset[k] * offset[(k + 1) % 3]
            if first:
                for k in range(3, 9):
                    row[k] += weight * moments[part, k]
        for k in range(3):
            row[3 + k] -= row[k] * row[k]
            row[6 + k] -= row[k] * row[(k + 1) % 3]

    x, y, z = (
        box[0, 0] + moments[0, 0],
        box[0, 1] + moments[0, 1],
        box[0, 2] + moments[0, 2],
    )
    total = 0.0
    for i in range(stop[0]):
        total += math.sqrt(squared(xyz, i, x, y, z))
    return moments, total / stop[0]


@compiled
def _sum_by_nodes(tree: KDTree, moments: Floats, allowed: float, share: int) -> float:
    """Return one share of the sum of all separations.

    Two nodes whose centers are d apart have a mean separation of d + v / 2d, where v is
    their summed variance across the line between them. They are split until the next
    term is small enough.
    """
    xyz, _, box, start, stop, child, _, _ = tree
    waiting = [(0, 0, 0)]
    total, dealt = 0.0, 0
    while waiting:
        a, b, level = waiting.pop()
        # Every share walks the first levels, and takes its turn of what they lead to.
        if level == _SHARED_LEVELS:
            dealt += 1
            if dealt % _SHARES != share:
                continue
        counts = level >= _SHARED_LEVELS or share == 0
        pairs = float(stop[a] - start[a]) * (stop[b] - start[b]) / (2 if a == b else 1)
        size_a, size_b = span(box, a, a), span(box, b, b)
        mean, error = _between(box, moments, a, b, max(size_a, size_b))
        if pairs * error <= allowed:
            total += counts * pairs * mean
        elif a == b and child[a]:
            first = child[a]
            waiting.append((first, first, level + 1))
            waiting.append((first, first + 1, level + 1))
            waiting.append((first + 1, first + 1, level + 1))
        elif child[a] or child[b]:
            if not child[a] or (child[b] and size_b > size_a):
                a, b = b, a
            waiting.append((child[a], b, level + 1))
            waiting.append((child[a] + 1, b, level + 1))
        elif counts:
            for i in range(start[a], stop[a]):
                total += _sum_from(xyz, i, start[b], i if a == b else stop[b])
    return total


@inlined
def _between(
    box: Floats, moments: Floats, a: int, b: int, size: float
) -> tuple[float, float]:
    """Return two nodes' mean separation, and the scale of its error."""
    x = (box[a, 0] - box[b, 0]) + (moments[a, 0] - moments[b, 0])
    y = (box[a, 1] - box[b, 1]) + (moments[a, 1] - moments[b, 1])
    z = (box[a, 2] - box[b, 2]) + (moments[a, 2] - moments[b, 2])
    xx, yy = moments[a, 3] + moments[b, 3], moments[a, 4] + moments[b, 4]
    zz, xy = moments[a, 5] + moments[b, 5], moments[a, 6] + moments[b, 6]
    yz, zx = moments[a, 7] + moments[b, 7], moments[a, 8] + moments[b, 8]
    variance, d2 = max(xx + yy + zz, 0.0), x * x + y * y + z * z
    if d2 <= size:
        # The series fails for nodes this close, but such pairs weigh little.
        return math.sqrt(d2 + 0.75 * variance), math.sqrt(variance)
    along = (
        x * x * xx
        + y * y * yy
        + z * z * zz
        + 2 * (x * y * xy + y * z * yz + z * x * zx)
    )
    d = math.sqrt(d2)
    return d + (variance - along / d2) / (2 * d), variance * math.sqrt(size) / d2


@compiled
def _largest(tree: KDTree) -> float:
    """Return the largest squared separation."""
    xyz, _, box, start, stop, child, _, _ = tree
    waiting = [(0, 0)]
    best = 0.0
    while waiting:
        a, b = waiting.pop()
        if span(box, a, b) <= best:
            continue
        if a == b and child[a]:
            first = child[a]
            waiting.append((first, first))
            waiting.append((first + 1, first + 1))
            waiting.append((first, first + 1))
        elif child[a] or child[b]:
            if not child[a] or (child[b] and span(box, b, b) > span(box, a, a)):
                a, b = b, a
            second_is_farther = span(box, child[a] + 1, b) > span(box, child[a], b)
            waiting.append((child[a] + 1 - second_is_farther, b))
            waiting.append((child[a] + second_is_farther, b))
        else:
            for i in range(start[a], stop[a]):
                x, y, z = xyz[0, i], xyz[1, i], xyz[2, i]
                for j in range(start[b], stop[b]):
                    best = max(best, squared(xyz, j, x, y, z))
    return best
