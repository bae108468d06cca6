"""Distances to nearest neighbors, for a few neighboring points at a time."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from qplus.geometry import Floats, Indices
from qplus.geometry.kernels import falling_back_to
from qplus.geometry.tuned.compiling import compiled, inlined
from qplus.geometry.tuned.kdtree import gap_to_point, in_space, split_all
from qplus.geometry.tuned.lanes import (
    WIDTH,
    any_below,
    greater,
    lesser,
    load,
    minus,
    plus,
    store,
    times,
)

# Speed trade-offs. With few targets, a shallow tree saves more in building than it
# costs to search.
_LEAF_SIZE, _LEAF_SIZE_IF_FEW = 56, 128


def _by_scipy(sets: Floats, ranks: range, targets: slice) -> Floats:
    places = [rank + 1 for rank in ranks]
    return np.array([KDTree(s).query(s[targets], places)[0] for s in sets])


@falling_back_to(_by_scipy)
def neighbor_distances(sets: Floats, ranks: range, targets: slice) -> Floats:
    """Do as `qplus.geometry.neighbors.neighbor_distances` does, for a stack of sets."""
    count, n, _ = sets.shape
    chosen = len(range(n)[targets])
    places = np.full(n, -1)
    places[targets] = np.arange(chosen)
    squares = np.empty((count, chosen, len(ranks)))
    leaf_size = _LEAF_SIZE if 4 * chosen > n else _LEAF_SIZE_IF_FEW
    _search_sets(in_space(sets), places, ranks.stop, leaf_size, squares)
    return np.sqrt(squares, out=squares)


@compiled
def _search_sets(
    sets: Floats, places: Indices, k: int, leaf_size: int, squares: Floats
) -> None:
    """Keep the last few of each target's ``k`` least squared distances.

    ``places`` has each point's row in ``squares``, or -1 if it is not a target.
    """
    _, chosen, kept = squares.shape
    rows, queue = np.empty(len(places), np.intp), np.empty(len(places), np.intp)
    group, found = np.empty((3, WIDTH)), np.empty((k, WIDTH))
    for s in range(len(sets)):
        xyz = sets[s]
        for i in range(len(rows)):
            rows[i] = places[i]
        box, start, stop, child, depth = split_all(xyz, rows, leaf_size)
        stack, fullest = np.empty(depth + 2, np.intp), 0
        for node in range(len(child)):
            fullest = max(fullest, 0 if child[node] else stop[node] - start[node])
        near = np.empty((fullest + 1, WIDTH))
        # In the tree's order, targets that follow each other share most neighbors.
        queued = 0
        for i in range(len(rows)):
            queue[queued] = i
            queued += rows[i] >= 0
        for first in range(0, chosen, WIDTH):
            for lane in range(WIDTH):
                for axis in range(3):
                    group[axis, lane] = xyz[axis, queue[min(first + lane, chosen - 1)]]
            _search(xyz, box, start, stop, child, stack, group, found, near)
            for lane in range(min(WIDTH, chosen - first)):
                place = rows[queue[first + lane]]
                for rank in range(kept):
                    squares[s, place, rank] = found[k - kept + rank, lane]


@inlined
def _search(
    xyz: Floats,
    box: Floats,
    start: Indices,
    stop: Indices,
    child: Indices,
    stack: Indices,
    group: Floats,
    found: Floats,
    near: Floats,
) -> None:
    """Fill each lane of ``found`` with its target's least squared distances."""
    x, y, z = load(group, 0), load(group, 1), load(group, 2)
    middle = group[0, WIDTH // 2], group[1, WIDTH // 2], group[2, WIDTH // 2]
    k = len(found)
    for rank in range(k):
        store(found, rank, np.inf)
    stack[0], top = 0, 1
    while top:
        top -= 1
        node = stack[top]
        gaps = _square(
            minus(x, lesser(greater(x, box[node, 0]), box[node, 3])),
            minus(y, lesser(greater(y, box[node, 1]), box[node, 4])),
            minus(z, lesser(greater(z, box[node, 2]), box[node, 5])),
        )
        if not any_below(gaps, load(found, k - 1)):
            continue
        first = child[node]
        if first:
            to_first = gap_to_point(box, first, *middle)
            second_is_nearer = gap_to_point(box, first + 1, *middle) < to_first
            stack[top] = first + 1 - second_is_nearer
            stack[top + 1] = first + second_is_nearer
            top += 2
            continue
        # Every point is stored and only the near ones kept, with no branch to guess.
        count, limit = 0, load(found, k - 1)
        for j in range(np.uint64(start[node]), np.uint64(stop[node])):
            new = _square(minus(x, xyz[0, j]), minus(y, xyz[1, j]), minus(z, xyz[2, j]))
            store(near, count, new)
            count += any_below(new, limit)
        store(near, count, np.inf)
        for pair in range(0, count, 2):
            _insert(found, load(near, pair), load(near, pair + 1))


@inlined
def _insert(found: Floats, one: Any, other: Any) -> None:
    """Merge two values into sorted rows, dropping the two greatest.

    For a <= b, row r becomes the least of itself, max(row r - 1, a) and
    max(row r - 2, b). That takes no branches, and half the stores of one at a time.
    """
    a, b = lesser(one, other), greater(one, other)
    incoming, next_with_b = a, b
    for rank in range(len(found)):
        here = load(found, rank)
        store(found, rank, lesser(here, incoming))
        incoming, next_with_b = lesser(greater(here, a), next_with_b), greater(here, b)


@inlined
def _square(x: Any, y: Any, z: Any) -> Any:
    return plus(plus(times(x, x), times(y, y)), times(z, z))
