"""The exact minimum spanning tree, by Boruvka's algorithm on a k-d tree."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.kernels import on_threads
from qplus.geometry.tuned.compiling import chunks, compiled, inlined
from qplus.geometry.tuned.kdtree import KDTree, gap, gap_to_point, squared

_UNKNOWN = -1
_MIXED = -1


class _Forest(NamedTuple):
    """What is known between rounds. Lengths are squared."""

    #: For each point: its component; the nearest point outside that, if known; and
    #: the distance to it, or else a lower limit.
    component: Indices
    nearest: Indices
    length: Floats
    #: For each component, the length of some edge out of it. Threads overwrite these
    #: freely: any such edge is a valid limit, and it only decides how much is skipped.
    limit: Floats
    #: For each node, the component of all its points, or _MIXED.
    owner: Indices


def spanning_tree(tree: KDTree) -> tuple[Indices, Floats]:
    """Return the (N - 1, 2) edges and their lengths, shortest first."""
    n = len(tree.rows)
    forest = _Forest(
        np.arange(n), np.full(n, _UNKNOWN), np.zeros(n), np.empty(n), tree.child.copy()
    )
    edges, lengths = np.empty((n - 1, 2), dtype=np.intp), np.empty(n - 1)
    parts = [tree.leaves[chunk] for chunk in chunks(len(tree.leaves))]
    count = n
    while count > 1:
        _prepare(tree, forest, count)
        on_threads(partial(_search, tree, forest), parts)
        count = _join(forest, count, edges, lengths)
    order = np.argsort(lengths)
    return tree.rows[edges.take(order, axis=0)], np.sqrt(lengths[order])


@compiled
def _prepare(tree: KDTree, forest: _Forest, count: int) -> None:
    component, nearest, length, limit, owner = forest
    limit[:count] = np.inf
    for i in range(len(component)):
        if nearest[i] != _UNKNOWN:
            if component[nearest[i]] == component[i]:
                nearest[i] = _UNKNOWN
            else:
                limit[component[i]] = min(limit[component[i]], length[i])
    for node in range(len(owner) - 1, -1, -1):
        first = tree.child[node]
        if first:
            owner[node] = owner[first] if owner[first] == owner[first + 1] else _MIXED
            continue
        owner[node] = component[tree.start[node]]
        for i in range(tree.start[node], tree.stop[node]):
            if component[i] != owner[node]:
                owner[node] = _MIXED
                break


@compiled
def _search(tree: KDTree, forest: _Forest, leaves: Indices) -> None:
    """Find the nearest outside point of each point that may have its component's."""
    xyz, _, box, start, stop, child, _, stack_size = tree
    component, nearest, length, limit, owner = forest
    stack = np.empty(stack_size, np.intp)
    room = 0
    for leaf in leaves:
        room = max(room, stop[leaf] - start[leaf])
    # Branch and bound: a node that is further than a point's bound is skipped.
    asking, bound = np.empty(room, np.intp), np.empty(room)
    for leaf in leaves:
        count, widest = 0, 0.0
        for i in range(start[leaf], stop[leaf]):
            known = limit[component[i]]
            if nearest[i] == _UNKNOWN and length[i] <= known:
                asking[count], bound[count] = i, known
                widest = max(widest, bound[count])
                count += 1
        stack[0], top = 0, min(count, 1)
        while top:
            top -= 1
            node = stack[top]
            is_own = owner[node] == owner[leaf] and owner[leaf] != _MIXED
            if is_own or gap(box, leaf, node) > widest:
                continue
            first = child[node]
            if first:
                # The nearer child goes on top.
                is_inside = (start[first + 1] <= start[leaf]) & (
                    start[leaf] < stop[node]
                )
                is_nearer = gap(box, leaf, first + 1) < gap(box, leaf, first)
                second_is_nearer = is_inside | is_nearer
                stack[top] = first + 1 - second_is_nearer
                stack[top + 1] = first + second_is_nearer
                top += 2
                continue
            widest = 0.0
            for slot in range(count):
                i = asking[slot]
                own = component[i]
                known = limit[own]
                if known < bound[slot]:
                    bound[slot], nearest[i] = known, _UNKNOWN
                x, y, z = xyz[0, i], xyz[1, i], xyz[2, i]
                if (
                    owner[node] != own
                    and gap_to_point(box, node, x, y, z) <= bound[slot]
                ):
                    best, where = np.inf, _UNKNOWN
                    for j in range(start[node], stop[node]):
                        d = squared(xyz, j, x, y, z)
                        d = np.inf if component[np.uint64(j)] == own else d
                        where = j if d < best else where
                        best = d if d < best else best
                    # Ties go to the first point, whichever thread comes first.
                    is_first = (nearest[i] == _UNKNOWN) | (where < nearest[i])
                    wins = (best < bound[slot]) | ((best == bound[slot]) & is_first)
                    if wins and where != _UNKNOWN:
                        bound[slot], nearest[i] = best, where
                        limit[own] = min(limit[own], best)
                widest = max(widest, bound[slot])
        for slot in range(count):
            length[asking[slot]] = bound[slot]


@compiled
def _join(forest: _Forest, count: int, edges: Indices, lengths: Floats) -> int:
    """Add each component's shortest edge, and return how many components are left."""
    component, nearest, length, _, _ = forest
    source, parent = np.empty(count, np.intp), np.empty(count, np.intp)
    for each in range(count):
        source[each], parent[each] = _UNKNOWN, each
    for i in range(len(component)):
        best = source[component[i]]
        if nearest[i] != _UNKNOWN and (best == _UNKNOWN or length[i] < length[best]):
            source[component[i]] = i

    done = len(component) - count
    for each in range(count):
        i = source[each]
        a, b = _root(parent, component[i]), _root(parent, component[nearest[i]])
        if a != b:
            parent[max(a, b)] = min(a, b)
            edges[done, 0], edges[done, 1], lengths[done] = i, nearest[i], length[i]
            done += 1

    # A parent comes before its children, so it has its new label by their turn.
    label, left = source, 0
    for old in range(count):
        label[old] = left if parent[old] == old else label[parent[old]]
        left += parent[old] == old
    for i in range(len(component)):
        component[i] = label[component[i]]
    return left


@inlined
def _root(parent: Indices, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
