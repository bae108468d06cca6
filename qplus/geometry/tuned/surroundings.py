"""What surrounds each point of a small cluster on a plane.

These visit every pair. Up to a few thousand points, that is quicker than any tree.
"""

import numpy as np
from numpy.typing import NDArray

from qplus.geometry import Indices
from qplus.geometry import surroundings as plain
from qplus.geometry.kernels import falling_back_to
from qplus.geometry.surroundings import BIN_EDGES, BINS, FIRST_BIN, SHIFT, Float32
from qplus.geometry.tuned.compiling import compiled, inlined, reordering
from qplus.geometry.tuned.few_edges import prim


@falling_back_to(plain.surroundings)
@compiled
def surroundings(
    x: Float32,
    y: Float32,
    centers: Indices,
    ranks: Indices,
    far_ranks: Indices,
    sizes: Indices,
) -> tuple[Float32, Float32, Indices]:
    """Do as `qplus.geometry.surroundings.surroundings` does."""
    n = len(x)
    ranked = np.empty((len(ranks) + len(far_ranks), len(centers)), np.float32)
    shapes = np.empty((2 * len(sizes), len(centers)), np.float32)
    pairs = np.zeros(BINS, np.intp)
    squares, bins = np.empty(n, np.float32), np.empty(n, np.uint8)
    tallies, below = np.empty((4, BINS), np.int32), np.zeros(BINS + 1, np.int32)
    near, nearest = np.empty(n + 1, np.uint32), np.empty(n, np.uint32)
    for column, center in enumerate(centers):
        _count_in_bins(x, y, center, squares, bins, tallies, below)
        for b in range(BINS):
            pairs[b] += below[b + 1] - below[b]
        pairs[0] -= 1
        for row, rank in enumerate(far_ranks):
            b = _bin_of(below, rank)
            share = (rank + 0.5 - below[b]) / (below[b + 1] - below[b])
            width = BIN_EDGES[b + 1] - BIN_EDGES[b]
            ranked[len(ranks) + row, column] = BIN_EDGES[b] + share * width
        _sort_nearest(squares, bins, below, _bin_of(below, ranks[-1]), near, nearest)
        for row, rank in enumerate(ranks):
            ranked[row, column] = squares[nearest[rank]]
        _shapes(x, y, center, nearest, sizes, shapes[:, column])
    return ranked, shapes, pairs


@falling_back_to(plain.nearest_points)
@compiled
def nearest_points(x: Float32, y: Float32, centers: Indices, count: int) -> Indices:
    """Do as `qplus.geometry.surroundings.nearest_points` does."""
    n = len(x)
    found = np.empty((len(centers), count), np.intp)
    squares, bins = np.empty(n, np.float32), np.empty(n, np.uint8)
    tallies, below = np.empty((4, BINS), np.int32), np.zeros(BINS + 1, np.int32)
    near, nearest = np.empty(n + 1, np.uint32), np.empty(n, np.uint32)
    for row, center in enumerate(centers):
        _count_in_bins(x, y, center, squares, bins, tallies, below)
        _sort_nearest(squares, bins, below, _bin_of(below, count), near, nearest)
        for rank in range(count):
            found[row, rank] = nearest[rank + 1]
    return found


@inlined
def _count_in_bins(
    x: Float32,
    y: Float32,
    center: int,
    squares: Float32,
    bins: NDArray[np.uint8],
    tallies: NDArray[np.int32],
    below: NDArray[np.int32],
) -> None:
    """Fill in each point's squared distance and bin, and the count below each bin."""
    x0, y0, bits = x[center], y[center], squares.view(np.int32)
    for j in range(len(x)):
        squares[j] = (x[j] - x0) ** 2 + (y[j] - y0) ** 2
    for j in range(len(x)):
        bins[j] = min(max((bits[j] >> SHIFT) - FIRST_BIN, 0), BINS - 1)
    # Neighboring points often share a bin, so they are counted in separate tallies.
    tallies[:] = 0
    for j in range(len(x)):
        tallies[j & 3, bins[j]] += 1
    for b in range(BINS):
        count = tallies[0, b] + tallies[1, b] + tallies[2, b] + tallies[3, b]
        below[b + 1] = below[b] + count


@inlined
def _bin_of(below: NDArray[np.int32], rank: int) -> int:
    found = 0
    for b in range(1, BINS):
        found += below[b] <= rank
    return found


@inlined
def _sort_nearest(
    squares: Float32,
    bins: NDArray[np.uint8],
    below: NDArray[np.int32],
    last: int,
    near: NDArray[np.uint32],
    nearest: NDArray[np.uint32],
) -> None:
    """Put the points of the bins up to ``last`` in order. It uses up ``below``."""
    count = np.uint32(0)
    for j in range(len(bins)):
        near[count] = j
        count += np.uint32(bins[j] <= last)
    for j in near[:count]:
        nearest[np.uint32(below[bins[j]])] = j
        below[bins[j]] += 1
    below[0] = 0
    for i in range(1, count):
        moving, place = nearest[i], i
        while place and squares[nearest[place - 1]] > squares[moving]:
            nearest[place] = nearest[place - 1]
            place -= 1
        nearest[place] = moving


@inlined
def _shapes(
    x: Float32,
    y: Float32,
    center: int,
    nearest: NDArray[np.uint32],
    sizes: Indices,
    found: Float32,
) -> None:
    sum_x = sum_y = plus = cross = total = 0.0
    done = 0
    for row, size in enumerate(sizes):
        for j in nearest[done + 1 : size + 1]:
            dx, dy = x[j] - x[center], y[j] - y[center]
            sum_x, sum_y, total = sum_x + dx, sum_y + dy, total + dx * dx + dy * dy
            plus, cross = plus + dx * dx - dy * dy, cross + 2 * dx * dy
        done, offset = size, (sum_x**2 + sum_y**2) / size
        own_plus = plus - (sum_x**2 - sum_y**2) / size
        own_cross = cross - 2 * sum_x * sum_y / size
        found[row] = np.sqrt(offset / (total + 1e-30))
        thinness = np.sqrt(own_plus**2 + own_cross**2) / (total - offset + 1e-30)
        found[len(sizes) + row] = min(abs(thinness), 1)


@falling_back_to(plain.tree_squares)
def tree_squares(x: Float32, y: Float32) -> Float32:
    """Return the squared edges of the minimum spanning tree."""
    return prim(np.array([x, y], dtype=float).T)[1].astype(np.float32)


@falling_back_to(plain.squares_to_earlier)
@reordering
def squares_to_earlier(x: Float32, y: Float32) -> Float32:
    """Return each later point's squared distance to the nearest one before it."""
    found = np.empty(len(x) - 1, np.float32)
    for i in range(1, len(x)):
        x0, y0, least = x[i], y[i], np.float32(1e30)
        for j in range(i):
            square = (x[j] - x0) ** 2 + (y[j] - y0) ** 2
            least = square if square < least else least
        found[i - 1] = least
    return found
