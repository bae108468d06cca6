"""Centering, ordering and de-duplicating points, whatever order they come in."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qplus.geometry import Floats, Indices

#: Steps of this angle spread evenly around a circle, however many there are.
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Our choice: a straight edge's share of a circle is then good to a twelfth.
_SPOKES = 12


def mean_point(points: Floats) -> Floats:
    """Return the mean, to the same last bit in any order of the rows."""
    values = np.array(points.T, dtype=float, order="C")
    total = np.zeros(len(values))
    # Sum in two parts, each rounded so coarsely that its additions are exact.
    for _ in range(2):
        _, exponents = np.frexp(np.abs(values).max(axis=1, keepdims=True) * len(points))
        shifts = np.ldexp(3.0, exponents)
        coarse = values + shifts
        coarse -= shifts
        total += coarse.sum(axis=1)
        values -= coarse
    return total / len(points)


def centered(points: Floats) -> Floats:
    """Return the offsets from the mean."""
    offsets = points - mean_point(points)
    # Far from the origin, the first mean is only good to the spacing of floats there.
    return offsets - mean_point(offsets)


def central_distances(points: Floats) -> Floats:
    """Return each point's distance from the mean."""
    return np.sqrt(sum(column**2 for column in centered(points).T))


def canonical_order(points: Floats, distances: Floats) -> Indices:
    """Order points by their `central_distances`.

    Random draws made in this order do not depend on the order of the rows, nor,
    ties apart, on the frame or the unit.
    """
    order = distances.argsort()
    ascending = distances[order]
    if (ascending[1:] == ascending[:-1]).any():
        return np.lexsort((*points.T, distances))
    return order


def distinct(points: Floats) -> tuple[Indices, Indices]:
    """Return the first row at each position, and each row's index among those."""
    # Equal points have equal keys. Sorting one key is far quicker than sorting rows.
    keys = sum(column * math.e**-axis for axis, column in enumerate(points.T))
    ascending = np.sort(keys)
    repeated = ascending[1:][ascending[1:] == ascending[:-1]]
    rows = np.arange(len(points))
    if not repeated.size:
        return rows, rows
    places = np.searchsorted(repeated, keys).clip(max=len(repeated) - 1)
    tied = np.flatnonzero(repeated[places] == keys)
    tied = tied[np.lexsort(points[tied].T)]
    is_new = np.r_[True, np.any(np.diff(points[tied], axis=0) != 0, axis=1)]
    first_alike = rows.copy()
    first_alike[tied] = tied[is_new][np.cumsum(is_new) - 1]
    is_first = first_alike == rows
    return rows[is_first], (np.cumsum(is_first) - 1)[first_alike]


def random_directions(n: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Draw isotropic unit vectors."""
    vectors = rng.normal(size=(n, dimensions))
    return vectors / np.sqrt(sum(column**2 for column in vectors.T))[:, None]


def mean_on_circles(
    function: Callable[[Any], Floats], points: Any, radius: Any
) -> Floats:
    """Return a function's mean over a circle about each of (N, 2) points."""
    # Each point's spokes are turned by the golden angle, to favor no direction.
    turns = np.exp(1j * GOLDEN_ANGLE * np.arange(len(points)))
    spokes = np.outer(np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES), turns)
    steps = np.stack([spokes.real, spokes.imag], axis=-1)
    return np.mean([function(points + radius * step) for step in steps], axis=0)
