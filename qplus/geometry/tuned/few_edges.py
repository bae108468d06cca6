"""The minimum spanning tree of a small cluster, by Prim's algorithm on every pair."""

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.tuned.compiling import compiled
from qplus.geometry.tuned.kdtree import in_space, squared


def only_spanning_tree(points: Floats) -> tuple[Indices, Floats] | None:
    """Return the edges and their lengths, shortest first, unless any lengths tie.

    Ties leave a choice of trees, which must not depend on the algorithm that is used.
    """
    n = len(points)
    ends, squares = np.tile(np.arange(n), (2, 1)), np.full(n, np.inf)
    if not _grow(in_space(points), ends, squares):
        return None
    order = np.argsort(squares[:-1])
    return ends.T[order], np.sqrt(squares[order])


@compiled
def _grow(xyz: Floats, ends: Indices, squares: Floats) -> bool:
    """Join each point to the tree in turn, and tell whether there was never a tie.

    ``ends`` has each point's row, over that of the nearest point in the tree.
    """
    # Floats above 0 are in the order of their bits, whose least is quicker to find.
    bits = squares.view(np.int64)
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
            joining += j * (bits[j] == least)
        if ties > 1:
            return False
        last = left - 1
        squares[joining], squares[last] = squares[last], squares[joining]
        for k in range(3):
            xyz[k, joining], xyz[k, last] = xyz[k, last], xyz[k, joining]
        for k in range(2):
            ends[k, joining], ends[k, last] = ends[k, last], ends[k, joining]
    return True
