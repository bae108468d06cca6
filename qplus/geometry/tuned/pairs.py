"""The mean and the largest pair separation, from pairs of a k-d tree's nodes."""

import math

from qplus.geometry import Floats
from qplus.geometry.kernels import LARGE, on_threads
from qplus.geometry.tuned.compiling import compiled, reordering
from qplus.geometry.tuned.kdtree import KDTree, span, squared
from qplus.geometry.tuned.moments import (
    Moments,
    error_between,
    mean_between,
    moments_of,
)

# The error allowed in any one pair of nodes, as a share of the whole sum. Their errors
# mostly cancel; these leave the total well within 1e-6 in a plane and 1e-4 in space.
_TOLERANCE_IN_PLANE, _TOLERANCE_IN_SPACE = 7e-10, 5e-8
# The work is dealt into this many shares, this far down: our choice, fixed so that the
# sum does not depend on the number of threads.
_SHARES, _SHARED_LEVELS = 8, 12


def mean_and_max_separation(tree: KDTree) -> tuple[float, float]:
    """Return both. The mean is approximate from `LARGE` points; the largest, never."""
    n = len(tree.rows)
    if n < LARGE:
        total = _sum_within(tree.xyz, 0, n)
    else:
        moments = moments_of(tree)
        x, y, z = tree.box[0, :3] + moments.mean[0]
        spread = _sum_from(tree.xyz, x, y, z, 0, n) / n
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
def _sum_from(
    xyz: Floats, x: float, y: float, z: float, start: int, stop: int
) -> float:
    total = 0.0
    for j in range(start, stop):
        total += math.sqrt(squared(xyz, j, x, y, z))
    return total


@compiled
def _sum_within(xyz: Floats, start: int, stop: int) -> float:
    total = 0.0
    for i in range(start, stop):
        total += _sum_from(xyz, xyz[0, i], xyz[1, i], xyz[2, i], start, i)
    return total


@compiled
def _sum_by_nodes(tree: KDTree, moments: Moments, allowed: float, share: int) -> float:
    """Return one share of the sum, splitting nodes until their error is allowed."""
    mean, second, third = moments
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
        size = max(size_a, size_b)
        if pairs * error_between(box, mean, second, a, b, size) <= allowed:
            total += counts * pairs * mean_between(box, mean, second, third, a, b, size)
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
                x, y, z = xyz[0, i], xyz[1, i], xyz[2, i]
                total += _sum_from(xyz, x, y, z, start[b], i if a == b else stop[b])
    return total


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
