"""Merging close pairs of points, one random pair at a time."""

import copy
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from qplus.geometry import Floats, Indices

#: A pair exactly at the threshold stays apart, however its length rounds.
SHORT_OF_THRESHOLD = 1 - 1e-9


class Merged(NamedTuple):
    """The points that are left, and which one each original is in."""

    points: Floats
    labels: Indices
    pairs_found: int
    pairs_left: int


def merge_down(pairs: "ClosePairs", allowed: int, rng: np.random.Generator) -> Merged:
    """Merge random pairs until at most ``allowed`` are left, in a copy of them."""
    found, pairs = pairs.count, copy.copy(pairs)
    # Merging changes only the arrays, and a deep copy would take longer than it does.
    state = vars(pairs)
    state |= {k: v.copy() for k, v in state.items() if isinstance(v, np.ndarray)}
    while pairs.count > allowed:
        pairs.merge_one(rng)
    return Merged(*pairs.systems(), found, pairs.count)


def roots_of(merged_into: Indices) -> tuple[Indices, Indices]:
    """Return the points that merged into no other, and which one each point is in."""
    root = merged_into
    while ((higher := root[root]) != root).any():
        root = higher
    is_root = root == np.arange(len(root))
    return is_root.nonzero()[0], (is_root.cumsum() - 1)[root]


class ClosePairs:
    """The pairs of points closer than a threshold.

    A dense cluster has far more such pairs than points, so they are never listed:
    each point keeps a count of its partners. A point drawn in proportion to that
    count, with one of its partners, is a pair drawn uniformly.
    """

    def __init__(self, points: Floats, threshold: float) -> None:
        self._points = points.copy()
        self._start = points
        self._tree = KDTree(points)
        self._cutoff = threshold * SHORT_OF_THRESHOLD
        # The tree holds the starting points; no system has moved further than this.
        self._drift = 1e-9 * threshold
        self._merged_into = np.arange(len(points))
        self._partners = (
            self._tree.query_ball_point(points, self._cutoff, return_length=True) - 1
        )
        # Subtotals make a weighted draw cost sqrt(N), not N.
        self._block = math.isqrt(len(points))
        self._subtotals = np.add.reduceat(
            self._partners, np.arange(0, len(points), self._block)
        )

    @property
    def count(self) -> int:
        """The number of close pairs."""
        return int(self._subtotals.sum()) // 2

    def merge_one(self, rng: np.random.Generator) -> None:
        """Replace a random close pair by one point midway between them."""
        block, rank = _locate(self._subtotals, int(rng.integers(2 * self.count)))
        start = block * self._block
        offset, rank = _locate(self._partners[start : start + self._block], rank)
        kept = start + offset
        partners = self._partners_of(kept)
        gone = int(partners[rank])

        self._tally(gone, self._partners_of(gone), -1)
        self._merged_into[gone] = kept
        self._tally(kept, partners[partners != gone], -1)
        self._points[kept] = (self._points[kept] + self._points[gone]) / 2
        self._drift = max(self._drift, math.dist(self._points[kept], self._start[kept]))
        self._tally(kept, self._partners_of(kept), +1)

    def systems(self) -> tuple[Floats, Indices]:
        """Return the points that are left, and which one each original is in."""
        survivors, labels = roots_of(self._merged_into)
        return self._points[survivors], labels

    def _partners_of(self, index: int) -> Indices:
        point = self._points[index]
        near = self._tree.query_ball_point(
            point, self._cutoff + self._drift, return_sorted=True
        )
        near = np.array(near, dtype=np.intp)
        near = near[(self._merged_into[near] == near) & (near != index)]
        return near[((self._points[near] - point) ** 2).sum(axis=1) <= self._cutoff**2]

    def _tally(self, index: int, partners: Indices, change: int) -> None:
        """Add the pairs that a point is in to the counts, or take them out."""
        self._partners[partners] += change
        np.add.at(self._subtotals, partners // self._block, change)
        self._partners[index] += change * len(partners)
        self._subtotals[index // self._block] += change * len(partners)


def _locate(counts: Indices, rank: int) -> tuple[int, int]:
    """Return the bin that holds the item of this rank, and its rank in that bin."""
    ends = counts.cumsum()
    index = int(ends.searchsorted(rank, side="right"))
    return index, rank - int(ends[index] - counts[index])
