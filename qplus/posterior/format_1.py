"""The features that models of format 1 were trained on. They must never change."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qplus.geometry import Floats, Indices
from qplus.geometry.points import centered
from qplus.geometry.shape import Shape
from qplus.inference.summaries import Groups
from qplus.posterior.features import Pruned, context, evenly
from qplus.posterior.typicality import Trait, Traits

_Named = Iterator[tuple[str, Floats]]
_Complex = NDArray[np.complexfloating]

# More points than these add time, and little information.
_MOST_POINTS = 10_000
_MOST_CENTERS = 800
_MOST_FAR = 96

# Our choice, to span all scales: percentiles, then ranks and counts of neighbors.
_EDGE_LEVELS = np.array(
    [0, 1, 3, 6, 10, 20, 30, 40, 50, 60, 70, 80, 85, 90, 94, 97, 99]
)
_LEVELS = np.array([2, 10, 25, 50, 75, 90, 97])
_RANKS = np.array([1, 2, 3, 4, 6, 8, 11, 16, 23, 32])
_GROUP_SIZES = np.array([2, 4, 8, 16, 32])
_HALF_OCTAVES = 20

ATYPICAL = 0.025
TRAITS = Traits(
    [
        Trait("radial profile", "radii", [0, 1, 2, 4, 5]),
        Trait("elongation", "thinness", [1]),
        Trait("symmetry", "lobes", [0, 2]),
        Trait("large-scale structure", "reaches, mean", [1, 3, 4]),
        Trait("large-scale structure", "reaches, spread", [1, 3, 4, 6]),
        Trait("widest gaps", "longest edges", [0, 3]),
        Trait("spacing", "edge moments", [0, 1]),
        Trait("range of densities", "distances, spread", [3, 7]),
        Trait("small clumps", "steps, mean", [0, 2, 3]),
        Trait("small clumps", "steps, spread", [0, 6]),
        Trait("local shapes", "forms, mean", [2, 3, 6, 7]),
        Trait("symmetry", "lobes", [0, 1, 2, 3], lambda x: np.log(x + 0.01)),
    ],
    units=[0.4, 0.8, 4, 0.15, 0.15, 0.7, 0.12, 0.3, 0.04],
)


def features_of(shape: Shape, pruned: Pruned | None) -> Groups:
    """Return groups of numbers that describe 20 or more distinct points in a plane."""
    counts = context(len(shape.points), pruned)
    if len(shape.points) > _MOST_POINTS:
        shape = Shape(shape.points[evenly(shape.order, _MOST_POINTS)])
    size = math.sqrt(np.mean(shape.radii**2))
    points = centered(shape.points)[shape.order] / size
    edges, lengths = shape.tree
    return counts | dict(
        [
            *_of_outline(points),
            *_of_tree(edges, lengths / size),
            *_of_neighbors(points),
            *_of_far_pairs(evenly(points, _MOST_FAR)),
        ]
    )


def _of_outline(points: Floats) -> _Named:
    z = points[:, 0] + 1j * points[:, 1]
    radii = np.maximum(np.abs(z), 1e-9)
    yield "radii", np.log(_percentiles(radii, [5, 25, 50, 75, 90, 100]))
    elongation = min(abs(np.mean(z * z)), 1 - 1e-6)
    yield "thinness", np.array([elongation, math.atanh(elongation)])
    turns = np.cumprod(np.broadcast_to(z / radii, (4, len(z))), axis=0)
    yield "lobes", np.abs(turns.mean(axis=1))


def _of_tree(edges: Indices, lengths: Floats) -> _Named:
    logs = np.log(lengths)
    yield "edges", _percentiles(logs, _EDGE_LEVELS)
    yield "longest edges", logs[[-1, -2, -3, -5, -8, -13]]
    yield "edge moments", np.array([logs.mean(), logs.std(), math.log(lengths.sum())])
    degrees = np.bincount(np.bincount(edges.ravel()), minlength=4)
    yield "leaves and forks", degrees[[1, 3]] / degrees.sum()


def _of_neighbors(points: Floats) -> _Named:
    centers = evenly(np.arange(len(points)), _MOST_CENTERS)
    most = min(_RANKS[-1], len(points) - 1)
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    distances, neighbors = (a[:, 1:] for a in tree.query(points[centers], most + 1))
    # Rounding can make points that are distinct coincide once they are scaled.
    distances = np.maximum(distances, 1e-15)
    logs = np.log(distances.T[np.minimum(_RANKS, most) - 1])
    yield from _summary("distances", logs, _LEVELS)
    steps = logs[[1, 3, 5, 7, 9, 3, 7, 9]] - logs[[0, 1, 3, 5, 7, 0, 3, 5]]
    yield from _summary("steps", steps, [10, 30, 50, 70, 90])

    dense_first = np.argsort(logs[3], kind="stable")
    cuts = [0, 15, 40, 65, 85, 95, 100]
    yield "distances by density", _means_between(logs[:, dense_first], cuts)
    z = points[:, 0] + 1j * points[:, 1]
    forms = _forms(z[neighbors] - z[centers, None], distances)
    yield (
        "forms by density",
        _means_between(forms[:, dense_first], [0, 30, 65, 90, 100]),
    )
    yield "forms, mean", forms.mean(axis=1)
    yield "forms, spread", forms.std(axis=1)
    yield "counts", _counts_within(distances)


def _forms(offsets: _Complex, distances: Floats) -> Floats:
    """Return rows that say how lopsided, thin and wide each group of neighbors is."""
    sizes = np.minimum(_GROUP_SIZES, offsets.shape[1])

    def means(values: _Complex | Floats) -> Any:
        # A matrix product would wake BLAS's threads, which takes longer than this.
        return values.cumsum(axis=1)[:, sizes - 1] / sizes

    center, square, reach = means(offsets), means(offsets**2), means(distances**2)
    variance = np.maximum(reach - np.abs(center) ** 2, 1e-6 * reach)
    directions = offsets * (1 / distances)
    columns = [
        np.abs(center) / np.sqrt(reach),
        np.minimum(np.abs(square - center**2) / variance, 1)[:, 1:],
        np.log(variance / reach)[:, 1:],
        np.abs(means(directions))[:, 1:],
        np.abs(means(directions**2))[:, 1:],
    ]
    return np.hstack(columns).T


def _counts_within(distances: Floats) -> Floats:
    """Summarize the numbers of neighbors within fixed radii, half an octave apart."""
    n, width = len(distances), _HALF_OCTAVES + 1
    ring = np.clip(2 * np.log2(distances) + width - 1, 0, width - 1).astype(np.intp)
    counts = np.bincount((ring * n + np.arange(n)[:, None]).ravel(), None, width * n)
    within = counts.reshape(width, n)[:-1].cumsum(axis=0)
    logs = np.log1p(np.arange(_RANKS[-1] + 1))[within]
    return np.concatenate([logs.mean(1), logs.std(1), (within == 0).mean(1)])


def _of_far_pairs(points: Floats) -> _Named:
    separations = np.sort(cdist(points, points), axis=1)[:, 1:]
    reaches = _percentiles(separations, [2, 6, 12, 25, 50, 75, 100]).T
    yield from _summary("reaches", np.log(np.maximum(reaches, 1e-15)), [10, 50, 80, 95])


def _summary(name: str, rows: Floats, levels: Sequence[float] | Indices) -> _Named:
    yield name, _percentiles(np.sort(rows, axis=1), levels).ravel()
    yield f"{name}, mean", rows.mean(axis=1)
    yield f"{name}, spread", rows.std(axis=1)


def _percentiles(ascending: Floats, levels: Sequence[float] | Indices) -> Floats:
    """Interpolate along the last axis; numpy's own takes longer than all the rest."""
    places = np.asarray(levels) * ((ascending.shape[-1] - 1) / 100)
    below = np.minimum(places.astype(np.intp), ascending.shape[-1] - 2)
    low, high = ascending[..., below], ascending[..., below + 1]
    return low + (high - low) * (places - below)


def _means_between(rows: Floats, levels: Sequence[float]) -> Floats:
    """Return each row's mean between these percentages of its length."""
    ends = np.asarray(levels) * (rows.shape[1] / 100)
    shares = np.diff(np.clip(ends - np.arange(rows.shape[1])[:, None], 0, 1))
    return (rows @ shares / np.diff(ends)).ravel()
