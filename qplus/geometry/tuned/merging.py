"""Merging close pairs, one uniformly random pair at a time, on a k-d tree.

As in the plain kernel, each point keeps a count of its partners and no pair is listed.
The two draw their random numbers differently, so they agree only in distribution.
A pair is close if its squared separation is at most ``cutoff2``.
"""

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.merging import SHORT_OF_THRESHOLD, Merged, roots_of
from qplus.geometry.tuned.compiling import compiled, inlined
from qplus.geometry.tuned.kdtree import KDTree, build, count_in, gap_to_point, squared
from qplus.geometry.tuned.neighbors import COUNTING_LEAF_SIZE, count_partners
from qplus.geometry.tuned.thinning import thin

# Pairs per point from which thinning is worth counting them all again: for speed only.
_CROWDED = 25

_Point = tuple[float, float, float]


def merge_close_pairs(
    points: Floats, threshold: float, allowed: int, rng: np.random.Generator
) -> Merged:
    """Merge random pairs within the threshold until at most ``allowed`` are left."""
    cutoff2 = (threshold * SHORT_OF_THRESHOLD) ** 2
    merged_into = np.arange(len(points))
    tree, partners = _counted(points, merged_into, cutoff2)
    found = int(partners.sum()) // 2

    points = points.copy()
    if found > max(2 * allowed, _CROWDED * len(points)):
        thinned, thinned_into = points.copy(), merged_into.copy()
        thin(thinned, thinned_into, cutoff2, allowed, rng)
        after = _counted(thinned, thinned_into, cutoff2)
        # Thinning only estimates the pairs left. If it went too far, it is discarded.
        if allowed == 0 or after[1].sum() // 2 > allowed:
            points, merged_into, (tree, partners) = thinned, thinned_into, after

    while partners.sum() // 2 > allowed:
        draws = rng.random(len(partners) // 3 + 1)
        _merge_some(tree, cutoff2, partners, merged_into, allowed, draws)
        # Searches slow down as the tree fills with gaps, so it is rebuilt without them.
        alive = np.isfinite(tree.xyz[0])
        rows = tree.rows[alive]
        points[rows] = left = tree.xyz[: points.shape[1], alive].T
        tree = build(left, COUNTING_LEAF_SIZE)
        partners = partners[alive][tree.rows]
        tree = tree._replace(rows=rows[tree.rows])
    survivors, labels = roots_of(merged_into)
    return Merged(points[survivors], labels, found, int(partners.sum()) // 2)


def _counted(
    points: Floats, merged_into: Indices, cutoff2: float
) -> tuple[KDTree, Indices]:
    """Return the tree of the points that are left, and their counts of partners."""
    rows = np.flatnonzero(merged_into == np.arange(len(points)))
    tree = build(points.take(rows, axis=0), COUNTING_LEAF_SIZE)
    return tree._replace(rows=rows[tree.rows]), count_partners(tree, cutoff2)


@compiled
def _merge_some(
    tree: KDTree,
    cutoff2: float,
    partners: Indices,
    merged_into: Indices,
    allowed: int,
    draws: Floats,
) -> None:
    """Merge a pair for each draw. A point that has gone gets an infinite x."""
    xyz, rows, _, start, stop, child, _, _ = tree
    totals = np.empty(len(child), np.intp)
    for node in range(len(child) - 1, -1, -1):
        first = child[node]
        if first:
            totals[node] = totals[first] + totals[first + 1]
        else:
            totals[node] = 0
            for i in range(start[node], stop[node]):
                totals[node] += partners[i]
    visited = np.empty(len(child) + 1, np.intp)
    for draw in draws:
        if totals[0] // 2 <= allowed:
            return
        rank, node = min(int(draw * totals[0]), totals[0] - 1), 0
        while child[node]:
            first = child[node]
            node = first + (rank >= totals[first])
            rank -= totals[first] * (node - first)
        kept = start[node]
        while rank >= partners[kept]:
            rank -= partners[kept]
            kept += 1
        gone = _partner(tree, cutoff2, kept, rank, visited)
        merged_into[rows[gone]] = rows[kept]

        a = xyz[0, kept], xyz[1, kept], xyz[2, kept]
        b = xyz[0, gone], xyz[1, gone], xyz[2, gone]
        ends, middle = (a, b), ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2)
        for i in (kept, gone):
            _add(tree, totals, i, -partners[i])
            xyz[0, i], partners[i] = np.inf, 0
        partners[kept] = _retally(
            tree, cutoff2, ends, middle, partners, totals, visited
        )
        _add(tree, totals, kept, partners[kept])
        _move(tree, kept, middle)


@inlined
def _toward(tree: KDTree, node: int, point: int) -> int:
    """Return the child that holds a point, or -1 from a leaf."""
    first = tree.child[node]
    return first + (point >= tree.stop[first]) if first else -1


@compiled
def _add(tree: KDTree, totals: Indices, point: int, change: int) -> None:
    node = 0
    while node >= 0:
        totals[node] += change
        node = _toward(tree, node, point)


@compiled
def _move(tree: KDTree, point: int, place: _Point) -> None:
    node = 0
    while node >= 0:
        for k in range(3):
            tree.xyz[k, point] = place[k]
            tree.box[node, k] = min(tree.box[node, k], place[k])
            tree.box[node, k + 3] = max(tree.box[node, k + 3], place[k])
        node = _toward(tree, node, point)


@compiled
def _partner(
    tree: KDTree, cutoff2: float, point: int, rank: int, stack: Indices
) -> int:
    """Return the partner of this rank, in the tree's order."""
    xyz, _, box, start, stop, child, _, _ = tree
    x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
    stack[0], top = 0, 1
    while top:
        top -= 1
        node = stack[top]
        if gap_to_point(box, node, x, y, z) > cutoff2:
            continue
        if child[node]:
            stack[top], stack[top + 1] = child[node], child[node] + 1
            top += 2
            continue
        count = count_in(xyz, start[node], stop[node], x, y, z, cutoff2)
        count -= (start[node] <= point) & (point < stop[node])
        if rank >= count:
            rank -= count
            continue
        for j in range(start[node], stop[node]):
            rank -= (j != point) & (squared(xyz, j, x, y, z) <= cutoff2)
            if rank < 0:
                return j
    raise AssertionError("the counts of partners are out of step")


@compiled
def _retally(
    tree: KDTree,
    cutoff2: float,
    ends: tuple[_Point, _Point],
    middle: _Point,
    partners: Indices,
    totals: Indices,
    visited: Indices,
) -> int:
    """Count the middle in place of the ends as a partner; return its own count."""
    xyz, _, box, start, stop, child, _, _ = tree
    (ax, ay, az), (bx, by, bz), (x, y, z) = ends[0], ends[1], middle
    visited[0], seen, own = 0, 1, 0
    done = 0
    while done < seen:
        node = visited[done]
        done += 1
        first = child[node]
        if first:
            for part in (first, first + 1):
                visited[seen] = part
                seen += cutoff2 >= min(
                    gap_to_point(box, part, ax, ay, az),
                    gap_to_point(box, part, bx, by, bz),
                    gap_to_point(box, part, x, y, z),
                )
            continue
        total = 0
        for j in range(start[node], stop[node]):
            gained = int(squared(xyz, j, x, y, z) <= cutoff2)
            change = gained - int(squared(xyz, j, ax, ay, az) <= cutoff2)
            change -= int(squared(xyz, j, bx, by, bz) <= cutoff2)
            partners[np.uint64(j)] += change
            total += change
            own += gained
        totals[node] += total
    for turn in range(seen - 1, -1, -1):
        node = visited[turn]
        first = child[node]
        if first:
            totals[node] = totals[first] + totals[first + 1]
    return own
