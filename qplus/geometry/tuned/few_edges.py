"""The minimum spanning tree of a small cluster, by Prim's algorithm on every pair."""

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.tuned.compiling import compiled
from qplus.geometry.tuned.kdtree import in_space, squared


def prim(points: Floats) -> tuple[Indices, Floats, bool]:
    """Return the edges in no order, their squared lengths, and if any step tied."""
    n = len(points)
    ends, squares = np.empty((2, n), np.intp), np.full(n, np.inf)
    ends[:] = np.arange(n)
    has_ties = _grow(in_space(points), ends, squares)
    return ends.T[:-1], squares[:-1], has_ties


@compiled
def _grow(xyz: Floats, ends: Indices, squares: Floats) -> bool:
    """Join each point to the tree in turn, and tell whether there was ever a tie.

    ``ends`` has each point's row, over that of the nearest point in the tree.
    """
    # Floats above 0 are in the order of their bits, whose least is quicker to find.
    bits = squares.view(np.int64)
    has_ties = False
    # The points before `left` are outside the tree; the one at `left` has just joined.
    for left in range(len(squares) - 1, 0, -1):
        x, y, z, row = xyz[0, left], xyz[1, left], xyz[2, left], ends[0, left]
        ties = 0
        for j in range(left):
            square = squared(xyz, j, x, y, z)
            ties += square == squares[j]
            if square < squares[j]:
                squares[j], ends[1, j] = square, row
        least, joining = bits[0], 0
        for j in range(left):
            least = min(least, bits[j])
        for j in range(left):
            ties += bits[j] == least
            joining = max(joining, j * (bits[j] == least))
        has_ties |= ties > 1
        last = left - 1
        squares[joining], squares[last] = squares[last], squares[joining]
        for k in range(3):
            xyz[k, joining], xyz[k, last] = xyz[k, last], xyz[k, joining]
        for k in range(2):
            ends[k, joining], ends[k, last] = ends[k, last], ends[k, joining]
    return has_ties
