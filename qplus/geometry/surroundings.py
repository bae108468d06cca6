"""What surrounds each point of a small cluster on a plane, in plain NumPy."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from qplus.geometry import Indices
from qplus.geometry.tree import spanning_tree

Float32 = NDArray[np.float32]

#: Separations are counted in bins of a quarter octave, from 2**-14 to 2**4. A squared
#: length's bin is read off the leading bits of its float.
BINS, SHIFT, FIRST_BIN = 72, 22, 2 * (127 - 28)
#: The squared length at which each bin starts, and the last one ends.
BIN_EDGES = ((np.arange(BINS + 1, dtype=np.int32) + FIRST_BIN) << SHIFT).view("f4")
# For speed only: this many stay in the processor's cache.
_PAIRS_AT_ONCE = 64_000


def surroundings(
    x: Float32,
    y: Float32,
    centers: Indices,
    ranks: Indices,
    far_ranks: Indices,
    sizes: Indices,
) -> tuple[Float32, Float32, Indices]:
    """Return rows of squared distances and of shapes, with a column for each center.

    The distances are to the neighbors of ``ranks``, exactly, and of ``far_ranks``,
    interpolated in a bin. The shapes are how lopsided, and then how thin, the groups of
    ``sizes`` neighbors are. Last come the pairs in each bin. No rank may exceed N - 1,
    nor any size the last of ``ranks``.
    """
    rows = np.arange(len(centers))[:, None]
    blocks = np.array_split(centers, len(centers) * len(x) // _PAIRS_AT_ONCE + 1)
    counts = np.vstack([_counts(_squares(x[own], y[own], x, y)) for own in blocks])
    upto = counts.cumsum(axis=1)
    far = (upto[:, None] <= far_ranks[:, None]).sum(axis=2)
    shares = 1 + (far_ranks + 0.5 - upto[rows, far]) / counts[rows, far]
    far_squares = BIN_EDGES[far] + shares * np.diff(BIN_EDGES)[far]

    points = np.column_stack([x, y])
    distances, nearest = KDTree(points).query(points[centers], ranks[-1] + 1)
    z = x.astype(float) + 1j * y
    return (
        np.hstack([distances[:, ranks] ** 2, far_squares], dtype=np.float32).T,
        _shapes(z[nearest[:, 1:]] - z[centers, None], sizes),
        counts.sum(axis=0) - len(rows) * (np.arange(BINS) == 0),
    )


def nearest_points(x: Float32, y: Float32, centers: Indices, count: int) -> Indices:
    """Return a row for each center: its ``count`` neighbors, from the nearest."""
    points = np.column_stack([x, y])
    return KDTree(points).query(points[centers], range(2, count + 2))[1]


def tree_squares(x: Float32, y: Float32) -> Float32:
    """Return the squared edges of the minimum spanning tree."""
    _, lengths = spanning_tree(np.column_stack([x, y]).astype(float))
    return np.square(lengths).astype(np.float32)


def squares_to_earlier(x: Float32, y: Float32) -> Float32:
    """Return each later point's squared distance to the nearest one before it."""
    is_earlier = np.tri(len(x), k=-1, dtype=bool)
    return np.where(is_earlier, _squares(x, y, x, y), np.inf)[1:].min(axis=1)


def _squares(x0: Float32, y0: Float32, x: Float32, y: Float32) -> Float32:
    squares, across = x - x0[:, None], y - y0[:, None]
    squares *= squares
    squares += np.square(across, out=across)
    return squares


def _counts(squares: Float32) -> Indices:
    """Return each row's count in each bin, where the outer bins have no end."""
    width, bins = 1 << 31 - SHIFT, squares.view(np.int32) >> SHIFT
    bins += width * np.arange(len(bins), dtype=np.int32)[:, None]
    every = np.bincount(bins.ravel(), minlength=width * len(bins)).reshape(-1, width)
    return np.add.reduceat(every, [0, *range(FIRST_BIN + 1, FIRST_BIN + BINS)], axis=1)


def _shapes(offsets: NDArray[np.complex128], sizes: Indices) -> Float32:
    first, second, total = (
        values.cumsum(axis=1)[:, sizes - 1]
        for values in (offsets, offsets**2, offsets.real**2 + offsets.imag**2)
    )
    offset = np.abs(first) ** 2 / sizes
    thinness = np.abs((second - first**2 / sizes) / (total - offset + 1e-30))
    lopsidedness = np.sqrt(offset / (total + 1e-30))
    return np.hstack([lopsidedness, thinness.clip(max=1)], dtype=np.float32).T
