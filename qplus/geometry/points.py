"""Centering, ordering and de-duplicating points, whatever order they come in."""

import numpy as np

from qplus.geometry import Floats, Indices


def mean_point(points: Floats) -> Floats:
    """Return the mean, summed in sorted order so that row order cannot round it."""
    return np.array([np.sort(column).mean() for column in points.T])


def centered(points: Floats) -> Floats:
    """Return the offsets from the mean."""
    offsets = points - mean_point(points)
    # Far from the origin, the first mean is only good to the spacing of floats there.
    return offsets - mean_point(offsets)


def central_distances(points: Floats) -> Floats:
    """Return each point's distance from the mean."""
    return np.linalg.norm(centered(points), axis=1)


def canonical_order(points: Floats) -> Indices:
    """Order points from the center outward.

    Random draws made in this order do not depend on the order of the rows, nor,
    ties apart, on the frame or the unit.
    """
    return np.lexsort((*points.T, central_distances(points)))


def distinct(points: Floats) -> tuple[Indices, Indices]:
    """Return the first row at each position, and each row's index among those."""
    order = np.lexsort(points.T)
    is_new = np.r_[True, np.any(np.diff(points[order], axis=0) != 0, axis=1)]
    first_alike = np.empty(len(points), dtype=np.intp)
    first_alike[order] = order[is_new][np.cumsum(is_new) - 1]
    return np.unique(first_alike, return_inverse=True)


def random_directions(n: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Draw isotropic unit vectors."""
    vectors = rng.normal(size=(n, dimensions))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
