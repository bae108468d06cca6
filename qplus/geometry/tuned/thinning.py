"""A head start on merging close pairs, for as long as they are easy to find.

Counting a point's partners costs as much as it has of them. Where there are hundreds,
it is quicker to propose pairs from neighboring cells of a grid and take those that are
close. Every close pair is proposed equally often, so the draw is still uniform.
"""

from typing import NamedTuple

import numpy as np

from qplus.geometry import Floats, Indices
from qplus.geometry.tuned.compiling import compiled, inlined

# The grid wraps around. Distant points that share a cell only waste proposals.
_CELL_BITS = 18
_CELLS = 2**_CELL_BITS
# Proposals between checks that thinning still pays, and cells drawn at once: our
# choices, for speed. No size here changes the distribution of the merges.
_WINDOW = 20_000
_AHEAD = 8
# A merge by counting takes as long as this many proposals, and one more for this many
# partners.
_PROPOSALS_PER_MERGE, _PARTNERS_PER_PROPOSAL = 20, 5


class _Grid(NamedTuple):
    #: Rows of x, y, z and the point's index. Each cell has a run of them, with room.
    pool: Floats
    start: Indices
    filled: Indices
    room: Indices
    #: A binary heap of sums, with each cell's count squared at its foot.
    weight: Indices


def thin(
    points: Floats,
    merged_into: Indices,
    cutoff2: float,
    allowed: int,
    rng: np.random.Generator,
) -> None:
    """Merge pairs in place, stopping well before only ``allowed`` are left."""
    dimensions = points.shape[1]
    side = np.sqrt(cutoff2) * (1 + 1e-6)
    # Further out than this, rounding could put a close pair two cells apart.
    if np.abs(points).max() > 1e9 * side:
        return
    padded = np.zeros((len(points), 3))
    padded[:, :dimensions] = points
    grid = _lay_out(padded, side, dimensions)
    _merge(grid, padded, merged_into, side, cutoff2, dimensions, allowed, rng)
    points[:] = padded[:, :dimensions]


@inlined
def _cell(x: float, y: float, z: float, side: float, dimensions: int) -> int:
    bits = _CELL_BITS // dimensions
    mask = (1 << bits) - 1
    i, j, k = int(np.floor(x / side)), int(np.floor(y / side)), int(np.floor(z / side))
    return (i & mask) | (j & mask) << bits | (k & mask) << 2 * bits


@inlined
def _neighbor(cell: int, choice: int, dimensions: int) -> int:
    bits = _CELL_BITS // dimensions
    mask = (1 << bits) - 1
    other = 0
    for axis in range(dimensions):
        other |= ((cell >> axis * bits) + choice % 3 - 1 & mask) << axis * bits
        choice //= 3
    return other


@compiled
def _lay_out(points: Floats, side: float, dimensions: int) -> _Grid:
    cells, count = np.empty(len(points), np.intp), np.zeros(_CELLS, np.intp)
    for i in range(len(points)):
        cells[i] = _cell(points[i, 0], points[i, 1], points[i, 2], side, dimensions)
        count[cells[i]] += 1
    room = count.copy()
    start = np.cumsum(room) - room
    pool = np.empty((2 * len(points), 4))
    count[:] = 0
    for i in range(len(points)):
        row = start[cells[i]] + count[cells[i]]
        for k in range(3):
            pool[row, k] = points[i, k]
        pool[row, 3] = i
        count[cells[i]] += 1
    weight = np.zeros(2 * _CELLS, np.intp)
    for node in range(2 * _CELLS - 1, 0, -1):
        is_cell = node >= _CELLS
        weight[node] = (
            count[node - _CELLS] ** 2
            if is_cell
            else weight[2 * node] + weight[2 * node + 1]
        )
    return _Grid(pool, start, count, room, weight)


@compiled
def _merge(
    grid: _Grid,
    points: Floats,
    merged_into: Indices,
    side: float,
    cutoff2: float,
    dimensions: int,
    allowed: int,
    rng: np.random.Generator,
) -> None:
    pool, start, count, room, weight = grid
    around, used, left = 3**dimensions, len(points), len(points)
    cells, ranks, ready = np.empty(_AHEAD, np.intp), np.empty(_AHEAD, np.intp), 0
    while True:
        successes = 0
        for _ in range(_WINDOW):
            if not ready:
                _draw_cells(weight, cells, ranks, rng)
                ready = _AHEAD
            ready -= 1
            # The rank within a cell's weight names two places, each below its count.
            a, rank = cells[ready], ranks[ready]
            choice = int(rng.random() * 2 * around)
            b = _neighbor(a, choice // 2, dimensions)
            i, j = rank // count[a], rank % count[a]
            # A pair is proposed from its fuller cell, or half the time from each.
            is_turn = (count[b] < count[a]) | (
                (count[b] == count[a]) & (choice % 2 == 0)
            )
            p, q = start[a] + i, start[b] + j
            if (j >= count[b]) | (p == q) | (not is_turn):
                continue
            dx, dy, dz = (
                pool[p, 0] - pool[q, 0],
                pool[p, 1] - pool[q, 1],
                pool[p, 2] - pool[q, 2],
            )
            if dx * dx + dy * dy + dz * dz > cutoff2:
                continue

            # The cells drawn ahead had the old weights.
            successes, ready = successes + 1, 0
            kept = int(pool[p, 3])
            merged_into[int(pool[q, 3])] = kept
            for k in range(3):
                points[kept, k] = (pool[p, k] + pool[q, k]) / 2
            # Removal moves a cell's last row, so the later row goes first.
            _remove(grid, a if p > q else b, max(p, q))
            _remove(grid, b if p > q else a, min(p, q))
            c = _cell(
                points[kept, 0], points[kept, 1], points[kept, 2], side, dimensions
            )
            if count[c] == room[c]:
                if used + 2 * room[c] + 1 > len(pool):
                    return
                for row in range(count[c]):
                    for k in range(4):
                        pool[used + row, k] = pool[start[c] + row, k]
                start[c], room[c] = used, 2 * room[c] + 1
                used += room[c]
            for k in range(3):
                pool[start[c] + count[c], k] = points[kept, k]
            pool[start[c] + count[c], 3] = kept
            _recount(grid, c, 1)

        pairs_left = successes / _WINDOW * around * weight[1]
        left -= successes
        worth = _PROPOSALS_PER_MERGE + 2 * pairs_left / left / _PARTNERS_PER_PROPOSAL
        if successes * worth < _WINDOW or pairs_left < 2 * allowed:
            return


@inlined
def _draw_cells(
    weight: Indices, cells: Indices, ranks: Indices, rng: np.random.Generator
) -> None:
    """Draw several cells by weight in step, so that their waits for memory overlap."""
    for k in range(_AHEAD):
        cells[k], ranks[k] = 1, min(int(rng.random() * weight[1]), weight[1] - 1)
    for _ in range(_CELL_BITS):
        for k in range(_AHEAD):
            first = weight[np.uint64(2 * cells[k])]
            is_second = int(ranks[k] >= first)
            cells[k], ranks[k] = 2 * cells[k] + is_second, ranks[k] - first * is_second
    for k in range(_AHEAD):
        cells[k] -= _CELLS


@inlined
def _remove(grid: _Grid, cell: int, row: int) -> None:
    last = grid.start[cell] + grid.filled[cell] - 1
    for k in range(4):
        grid.pool[row, k] = grid.pool[last, k]
    _recount(grid, cell, -1)


@inlined
def _recount(grid: _Grid, cell: int, change: int) -> None:
    grid.filled[cell] += change
    node = _CELLS + cell
    gain = grid.filled[cell] ** 2 - grid.weight[node]
    while node:
        grid.weight[node] += gain
        node //= 2
