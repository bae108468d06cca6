"""The close pairs of a small cluster, found by visiting every point."""

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.merging import SHORT_OF_THRESHOLD, roots_of
from qplus.geometry.tuned.compiling import compiled, inlined
from qplus.geometry.tuned.kdtree import count_in, in_space, squared


class FewClosePairs:
    """As `qplus.geometry.merging.ClosePairs`, and the same seed merges the same pairs.

    A point that has gone gets an infinite x.
    """

    def __init__(self, points: Floats, threshold: float) -> None:
        self._xyz, self._dimensions = in_space(points), points.shape[1]
        self._cutoff2 = (threshold * SHORT_OF_THRESHOLD) ** 2
        self._merged_into = np.arange(len(points))
        self._partners = np.empty_like(self._merged_into)
        self.count = _count(self._xyz, self._cutoff2, self._partners)

    def merge_one(self, rng: np.random.Generator) -> None:
        """Replace a random close pair by one point midway between them."""
        rank = int(rng.integers(2 * self.count))
        self.count += _merge(
            self._xyz, self._cutoff2, self._partners, self._merged_into, rank
        )

    def systems(self) -> tuple[Floats, Indices]:
        """Return the points that are left, and which one each original is in."""
        survivors, labels = roots_of(self._merged_into)
        return self._xyz.T[survivors, : self._dimensions], labels


@compiled
def _count(xyz: Floats, cutoff2: float, partners: Indices) -> int:
    """Fill in each point's count of partners, and return the number of pairs."""
    n, total = len(partners), 0
    for i in range(n):
        partners[i] = count_in(xyz, 0, n, xyz[0, i], xyz[1, i], xyz[2, i], cutoff2) - 1
        total += partners[i]
    return total // 2


@compiled
def _merge(
    xyz: Floats, cutoff2: float, partners: Indices, merged_into: Indices, rank: int
) -> int:
    """Merge the pair of this rank, and return the change in the number of pairs."""
    kept, gone = 0, -1
    while rank >= partners[kept]:
        rank -= partners[kept]
        kept += 1
    x, y, z = xyz[0, kept], xyz[1, kept], xyz[2, kept]
    while rank >= 0:
        gone += 1
        rank -= (gone != kept) & (squared(xyz, gone, x, y, z) <= cutoff2)

    merged_into[gone] = kept
    change = _tally(xyz, cutoff2, partners, gone, -1)
    x, xyz[0, gone] = xyz[0, gone], np.inf
    change += _tally(xyz, cutoff2, partners, kept, -1)
    for axis, other in enumerate((x, xyz[1, gone], xyz[2, gone])):
        xyz[axis, kept] = (xyz[axis, kept] + other) / 2
    return change + _tally(xyz, cutoff2, partners, kept, 1)


@inlined
def _tally(
    xyz: Floats, cutoff2: float, partners: Indices, point: int, change: int
) -> int:
    """Add a point's pairs to the counts, or take them out; return that change."""
    x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
    total = -change  # it will count itself
    for j in range(len(partners)):
        step = change if squared(xyz, j, x, y, z) <= cutoff2 else 0
        partners[j] += step
        total += step
    partners[point] += total - change
    return total
