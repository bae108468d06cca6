"""The numbers by which a catalog is compared with its twins.

None depends on position, rotation, reflection, scale or the order of the rows. Lengths
are natural logarithms, in units of the root-mean-square radius.

The groups' names are part of a stored model's format, so they cannot change:

    edges, longest edges   percentiles of the minimum spanning tree's edges; its longest
    pairs                  the share of pairs within each separation, which is the
                           correlation integral (Grassberger & Procaccia 1983)
    moments                the mean log edge, the log count, and the ellipticity
                           |<z^2>| / <|z|^2>, where z = x + iy
    radii                  percentiles of the distance from the mean
    lobes                  azimuthal Fourier modes |<exp(i m phi)>|^(1/2), m = 1 to 4
    reaches, reach levels  means and percentiles of the distance to the k-th neighbor
    step levels            percentiles of the ratio of two such distances, which gives
                           the local dimension
    spreads                the standard deviations of distances, ratios and shapes
    ... by density         their means, from the densest stars to the sparsest. A shape
                           is how lopsided, or how thin, a group of neighbors is
    peaks                  how far the chief density peaks are from any denser star
    roughness, core        the scatter of density about an elliptical radial profile;
                           that ellipse's ellipticity and offset
"""

import functools
import math
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qplus.geometry import Floats, Indices
from qplus.geometry import surroundings as plain
from qplus.geometry.surroundings import BIN_EDGES, Float32

#: Rows of numbers, by name.
Groups: TypeAlias = dict[str, NDArray[Any]]

#: The fewest points that can be summarized.
FEWEST = 10
# A bound on the time: the surroundings of this many stars stand for all.
_MOST_CENTERS = 400
# Our choices, to span all scales: ranks of neighbors, as numbers and as shares of the
# stars; sizes of groups of neighbors; and percentiles.
RANKS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32])
_FAR_SHARES = np.array([0.15, 0.3, 0.5, 0.8])
_GROUP_SIZES = np.array([4, 8, 16, 32])
LEVELS = (3, 12, 30, 50, 70, 88, 97)
_DENSITY_BANDS = (0, 5, 20, 50, 80, 100)
#: The percentiles of the tree's edges, and the separations at which pairs are counted.
EDGE_LEVELS = (2, 6, 12, 25, 40, 55, 70, 82, 90, 95)
_PAIR_BINS = np.arange(26, 63, 3)
SEPARATIONS = np.sqrt(BIN_EDGES[_PAIR_BINS + 1])
# Rows of the table of neighbor distances, which has the ranks and then the far shares.
# A step is the difference of two rows: the log of a ratio of distances.
_SPREAD_ROWS, _BANDED_ROWS = [0, 1, 3, 5, 7, 9, 11, 13], [0, 2, 5, 7, 9, 10, 11, 12]
_EIGHTH, _SIXTEENTH = 5, 7
_STEPS = [1, 3, 5, 7, 9, 5, 9], [0, 1, 3, 5, 7, 1, 5]
_TINY = np.float32(1e-12)


def summarize(points: Floats) -> Float32:
    """Return the summaries of some points on a plane, in one row."""
    return np.concatenate([*summary_groups(points).values()], dtype=np.float32)


def summary_groups(
    points: Floats, tree_lengths: Floats | None = None, *, tuned: bool = True
) -> Groups:
    """Return them by name. Without the tree's lengths, compiled kernels are needed."""
    n = len(points)
    z = points[:, 0] + 1j * points[:, 1]
    z -= z.mean()
    size = math.sqrt(np.vdot(z, z).real / n)
    z /= size
    radii = np.abs(z)
    outward = radii.argsort()
    z, radii = z[outward], radii[outward] + 1e-9
    x, y = z.real.astype(np.float32), z.imag.astype(np.float32)

    kernels: ModuleType = plain
    if tuned:
        from qplus.geometry.tuned import surroundings

        kernels = surroundings
    if tree_lengths is None:
        edges = _log_lengths(np.sort(kernels.tree_squares(x, y)))
    else:
        edges = _log_lengths(np.square(tree_lengths / size, dtype=np.float32))
    centers, *ranks = _centers_and_ranks(n)
    squares, shapes, pairs = kernels.surroundings(x, y, centers, *ranks)
    distances = _log_lengths(squares)
    dense_first = (distances[_EIGHTH] + distances[_SIXTEENTH]).argsort(kind="stable")
    distances, centers = distances[:, dense_first], centers[dense_first]
    harmonics = np.cumprod(np.broadcast_to(z / radii, (4, n)), axis=0)
    x, y = x[centers], y[centers]
    groups: dict[str, Any] = {
        "edges": edges @ percentiles(n - 1, EDGE_LEVELS),
        "pairs": np.log((pairs.cumsum()[_PAIR_BINS] + 1) / (len(centers) * (n - 1))),
        "longest edges": edges[[-1, -2, -3, -5, -8]],
        "moments": [edges.mean(), math.log(n), abs(z @ z) / n],
        "radii": np.log(radii @ percentiles(n, (*LEVELS, 100))),
        "lobes": np.sqrt(np.abs(harmonics.sum(axis=1)) / n),
        **_of_neighbors(distances, shapes[:, dense_first]),
        **_of_peaks(
            x + 1j * y, _log_lengths(kernels.squares_to_earlier(x, y)), distances
        ),
    }
    return {name: np.ravel(values) for name, values in groups.items()}


def _of_neighbors(distances: Float32, shapes: Float32) -> Groups:
    """Summarize distances and shapes, whose columns go from the densest out."""
    count = distances.shape[1]
    steps = distances[_STEPS[0]] - distances[_STEPS[1]]
    every = np.concatenate([distances, steps, shapes])
    means = every.sum(axis=1) / count
    offsets = every - means[:, None]
    return {
        "reaches": means[: len(distances)],
        "spreads": np.log(np.einsum("ij,ij->i", offsets, offsets) / count + 1e-4) / 2,
        "reach levels": np.sort(distances[_SPREAD_ROWS]) @ percentiles(count, LEVELS),
        "step levels": np.sort(steps[2:]) @ percentiles(count, (5, 50, 95)),
        "reaches by density": distances[_BANDED_ROWS]
        @ band_means(count, _DENSITY_BANDS),
        "shapes by density": shapes @ band_means(count, (0, 20, 60, 100)),
    }


def _of_peaks(z: NDArray[Any], gaps: Float32, distances: Float32) -> Groups:
    """Say how many peaks stand apart, and how well one core explains the densities."""
    # A peak is far from any denser star (Rodriguez & Laio 2014).
    apart = np.sort(gaps - distances[[3, _EIGHTH, _SIXTEENTH, 9], 1:])
    ranked = apart[:, -np.minimum([1, 2, 3, 5, 8], apart.shape[1])]

    z = z - z[: len(z) // 8 + 1].mean()
    inner = z[: len(z) // 2]
    ellipticity = (inner @ inner) / (np.vdot(inner, inner).real + _TINY)
    radii = np.abs(z) ** 2 - 0.95 * (z * z * ellipticity.conjugate()).real
    jumps = np.diff(distances[[_EIGHTH, _SIXTEENTH, 9]][:, radii.argsort()]) ** 2
    roughness = np.log(jumps @ band_means(len(z) - 1, (0, 30, 100)) + 1e-4) / 2
    core = np.array([abs(ellipticity), math.sqrt(abs(z.mean()))])
    return {"peaks": ranked, "roughness": roughness, "core": core}


def _log_lengths(squares: Float32) -> Float32:
    return np.log(squares + _TINY) / np.float32(2)


@functools.lru_cache(maxsize=1024)
def _centers_and_ranks(n: int) -> tuple[Indices, Indices, Indices, Indices]:
    """Return the centers, and the ranks, far ranks and sizes that n points allow."""
    centers = np.linspace(0, n - 1, min(n, _MOST_CENTERS)).round().astype(np.intp)
    far = (_FAR_SHARES * n).astype(np.intp)
    return centers, RANKS.clip(max=n - 1), far, _GROUP_SIZES.clip(max=n - 1)


@functools.lru_cache(maxsize=1024)
def percentiles(n: int, levels: tuple[int, ...]) -> Float32:
    """Return the matrix that takes percentiles of n sorted values."""
    gaps = np.arange(n)[:, None] - np.array(levels) * ((n - 1) / 100)
    return np.clip(1 - abs(gaps), 0, 1).astype(np.float32)


@functools.lru_cache(maxsize=1024)
def band_means(n: int, levels: tuple[int, ...]) -> Float32:
    """Return the matrix that takes means of n values between these percentages."""
    ends = np.array(levels) * (n / 100)
    shares = np.diff(np.clip(ends - np.arange(n)[:, None], 0, 1))
    return (shares / np.diff(ends)).astype(np.float32)
