"""The gravitational potential at each of many point masses, with G = 1."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qplus.geometry import Floats, Indices, Mask
from qplus.geometry.medians import lengths

# Up to this many points, summing every pair is no slower than the tree.
_MOST_SUMMED = 3000
# Two cells act as points when their radii add up to less than this share of the
# distance between them. It is least for the heaviest, which are few and matter most,
# and grows as the mass to this power.
_OPENING_ANGLES, _POWER = (0.15, 0.8), -1 / 6
# Pairs are taken this many at a time, which bounds the memory.
_BATCH = 2**16


class _Cells(NamedTuple):
    """A binary tree, in which cell ``i`` has the halves ``2 i`` and ``2 i + 1``."""

    masses: Floats
    centers: Floats
    radii: Floats


def potentials(points: Floats, masses: Floats) -> Floats:
    r"""Return :math:`\phi_i = -\sum_{j \ne i} m_j / r_{ij}` at distinct points."""
    is_few = len(points) <= _MOST_SUMMED
    return (direct_potentials if is_few else tree_potentials)(points, masses)


def direct_potentials(points: Floats, masses: Floats) -> Floats:
    """Sum over every pair."""
    found, rows = np.empty(len(points)), max(_BATCH // len(points), 1)
    for start in range(0, len(points), rows):
        distances = cdist(points[start : start + rows], points)
        np.fill_diagonal(distances[:, start:], np.inf)
        found[start : start + rows] = -np.reciprocal(distances, distances) @ masses
    return found


def tree_potentials(points: Floats, masses: Floats) -> Floats:
    """Sum over pairs of cells of a k-d tree, in a time proportional to their number.

    This is the dual tree walk of Dehnen (2002, J. Comput. Phys. 179, 27), to first
    order: a cell feels the potential and the gradient of a far cell's total mass.
    """
    leaves, is_real = _leaves(points)
    cells = _cells(points[leaves], masses[leaves], is_real)
    values, gradients = _expansions(cells)
    for level in range(1, len(leaves).bit_length()):
        own = np.arange(2**level, 2 ** (level + 1))
        offsets = cells.centers[own] - cells.centers[own // 2]
        inherited = gradients[:, own // 2]
        values[own] += values[own // 2] + np.einsum("ji,ij->i", inherited, offsets)
        gradients[:, own] += inherited
    found = np.empty(len(points))
    found[leaves[is_real]] = values[len(leaves) :][is_real]
    return found


def _leaves(points: Floats) -> tuple[Indices, Mask]:
    """Return the point in each of 2^k leaves, and whether it is more than padding."""
    edges = np.array([0, len(points)])
    while len(edges) <= len(points):
        middles = (edges[:-1] + edges[1:]) // 2
        edges = np.append(np.column_stack([edges[:-1], middles]), len(points))
    # scipy halves its cells in the same way. Any other order would only be slower.
    order = KDTree(points, leafsize=1).indices
    return order[edges[:-1]], np.diff(edges) > 0


def _cells(points: Floats, masses: Floats, is_real: Mask) -> _Cells:
    n = len(points)
    totals, centers, radii = np.zeros(2 * n), np.zeros((2 * n, 3)), np.zeros(2 * n)
    totals[n:], centers[n:] = masses * is_real, points
    while n := n // 2:
        left, right = slice(2 * n, 4 * n, 2), slice(2 * n + 1, 4 * n, 2)
        own = slice(n, 2 * n)
        totals[own] = totals[left] + totals[right]
        shares = (totals[left] / totals[own])[:, None]
        centers[own] = centers[right] + shares * (centers[left] - centers[right])
        offsets = points.reshape(n, -1, 3) - centers[own, None]
        radii[own] = lengths(offsets.reshape(-1, 3)).reshape(n, -1).max(axis=1)
    return _Cells(totals, centers, radii)


def _expansions(cells: _Cells) -> tuple[Floats, Floats]:
    """Return the potential and its gradient at each cell, from those it meets whole."""
    masses, centers, radii = cells
    values, gradients = np.zeros(len(masses)), np.zeros((3, len(masses)))
    least, most = _OPENING_ANGLES
    angles = (
        least * np.maximum(masses / masses[1], (most / least) ** (1 / _POWER)) ** _POWER
    )
    # Every two points are parted by the halves of exactly one cell.
    halves = 2 + 2 * np.flatnonzero(masses[2::2])
    pending = [(halves, halves + 1)]
    while pending:
        a, b = pending.pop()
        if len(a) > _BATCH:
            pending.append((a[_BATCH:], b[_BATCH:]))
            a, b = a[:_BATCH], b[:_BATCH]
        offsets = centers.take(a, axis=0) - centers.take(b, axis=0)
        distances, of_a, of_b = lengths(offsets), radii[a], radii[b]
        is_far = of_a + of_b <= np.minimum(angles[a], angles[b]) * distances
        far, near = np.flatnonzero(is_far), np.flatnonzero(~is_far)
        inverse = 1 / distances[far]
        slopes = offsets.take(far, axis=0).T * (inverse * inverse)
        for target, source, sign in (a[far], b[far], 1), (b[far], a[far], -1):
            depths = masses[source] * inverse
            np.subtract.at(values, target, depths)
            for gradient, slope in zip(gradients, slopes, strict=True):
                np.add.at(gradient, target, sign * depths * slope)
        if len(near):
            larger = np.where(of_a >= of_b, a, b)[near]
            other = (a + b)[near] - larger
            pending.append((np.r_[2 * larger, 2 * larger + 1], np.r_[other, other]))
    return values, gradients
