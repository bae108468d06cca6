"""The moments of a k-d tree's nodes, and the mean separation that they imply."""

import math
from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.tuned.compiling import compiled, inlined
from qplus.geometry.tuned.kdtree import KDTree

# Overlapping nodes' errors do not cancel as distant ones' do, so they count for more.
# The factor is our choice; the tests hold the total error on cusps, clumps and lines.
_NEAR_PENALTY = 10


class Moments(NamedTuple):
    """Each node's mean, and its second and third central moments.

    A mean is measured from the corner of the node's own box, so that a tiny clump far
    from the origin keeps its digits.
    """

    mean: Floats
    second: Floats
    third: Floats


@compiled
def moments_of(tree: KDTree) -> Moments:
    """Return the moments: a leaf's from its points, any other's from its children."""
    xyz, _, box, start, stop, child, _, _ = tree
    nodes = len(child)
    mean, second = np.zeros((nodes, 3)), np.zeros((nodes, 3, 3))
    third = np.zeros((nodes, 3, 3, 3))
    e = np.empty(3)
    for node in range(nodes - 1, -1, -1):
        first = child[node]
        begin, end = (first, first + 2) if first else (start[node], stop[node])
        for is_centered in (False, True):
            for part in range(begin, end):
                weight = (stop[part] - start[part] if first else 1) / (
                    stop[node] - start[node]
                )
                for i in range(3):
                    e[i] = (box[part, i] if first else xyz[i, part]) - box[node, i]
                    e[i] += mean[part, i] if first else 0.0
                    if is_centered:
                        e[i] -= mean[node, i]
                    else:
                        mean[node, i] += weight * e[i]
                if not is_centered:
                    continue
                for i in range(3):
                    for j in range(3):
                        own = second[part, i, j] if first else 0.0
                        second[node, i, j] += weight * (e[i] * e[j] + own)
                        for k in range(3):
                            term = e[i] * e[j] * e[k]
                            if first:
                                term += third[part, i, j, k] + e[k] * own
                                term += (
                                    e[i] * second[part, j, k]
                                    + e[j] * second[part, i, k]
                                )
                            third[node, i, j, k] += weight * term
    return Moments(mean, second, third)


@inlined
def _offset(box: Floats, mean: Floats, a: int, b: int) -> tuple[float, float, float]:
    return (
        (box[a, 0] - box[b, 0]) + (mean[a, 0] - mean[b, 0]),
        (box[a, 1] - box[b, 1]) + (mean[a, 1] - mean[b, 1]),
        (box[a, 2] - box[b, 2]) + (mean[a, 2] - mean[b, 2]),
    )


@inlined
def _variance(second: Floats, node: int) -> float:
    return second[node, 0, 0] + second[node, 1, 1] + second[node, 2, 2]


@inlined
def error_between(
    box: Floats, mean: Floats, second: Floats, a: int, b: int, size: float
) -> float:
    """Return the scale of `mean_between`'s error, given the larger squared diagonal."""
    x, y, z = _offset(box, mean, a, b)
    d2, variance = x * x + y * y + z * z, _variance(second, a) + _variance(second, b)
    if d2 <= size:
        return _NEAR_PENALTY * math.sqrt(variance)
    return variance * (size / d2) / math.sqrt(d2)


@inlined
def mean_between(
    box: Floats,
    mean: Floats,
    second: Floats,
    third: Floats,
    a: int,
    b: int,
    size: float,
) -> float:
    """Return the mean separation of two nodes' points.

    With their centers d apart, and a pair offset from that by p along the line between
    them and q across it, this is

        d + <q^2> / 2d - <p q^2> / 2d^2 + (4 <p^2 q^2> - <q^4>) / 8d^3

    where the fourth moments are taken to be those of evenly filled squares or cubes.
    """
    x, y, z = _offset(box, mean, a, b)
    d2, variance = x * x + y * y + z * z, _variance(second, a) + _variance(second, b)
    if d2 <= size:
        # The series fails for nodes this close, but such pairs weigh little.
        return math.sqrt(d2 + 0.8 * variance)
    d = math.sqrt(d2)
    n, along, skew = (x / d, y / d, z / d), 0.0, 0.0
    for i in range(3):
        for j in range(3):
            along += n[i] * n[j] * (second[a, i, j] + second[b, i, j])
            skew += n[i] * (third[a, i, j, j] - third[b, i, j, j])
            for k in range(3):
                skew -= n[i] * n[j] * n[k] * (third[a, i, j, k] - third[b, i, j, k])
    across = variance - along
    kurtosis = 2.4 if box[0, 2] == box[0, 5] else 1.7
    fourth = (across / d2) * (4 * along - kurtosis * across)
    return d + across / (2 * d) - skew / (2 * d2) + fourth / (8 * d)
