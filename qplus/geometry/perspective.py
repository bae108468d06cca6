"""Motions on the sky, and the part of them that is a cluster's own drift.

Vectors have three components: east, north and away from us at the cluster's center.
"""

import math

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.medians import lengths, robust_sigma, spatial_median

# Each step gains a factor of about the field's radius in radians, squared.
_MOST_STEPS, _TOLERANCE = 60, 1e-11
# This many stars fix the drift to under 1% of their dispersion.
_MOST_FITTED = 30_000
# Our choice: a cluster that seems over 3 times as deep as wide owes the rest to noise.
_DEEPEST = 3


def directions_of(points: Floats) -> Floats:
    """Return the unit vectors toward points on the tangent plane."""
    vectors = np.column_stack([points, np.ones(len(points))])
    return vectors / lengths(vectors)[:, None]


def at_center(vectors: Floats, directions: Floats) -> Floats:
    """Return the part of each vector that is across its star's line of sight.

    It is carried to the center along a great circle, which keeps its length and its
    angle to the outward direction. The result has two components, east and north.
    """
    across = vectors - directions * (vectors * directions).sum(axis=1, keepdims=True)
    return across[:, :2] - directions[:, :2] * (across[:, 2:] / (1 + directions[:, 2:]))


def east_and_north(pole: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """Return each star's own east and north `at_center`; NaN at the pole itself."""
    east = np.cross(pole, directions)
    with np.errstate(invalid="ignore"):
        east /= lengths(east)[:, None]
    north = np.cross(directions, east)
    return at_center(east, directions), at_center(north, directions)


def fit_drift(
    velocities: Floats, directions: Floats, radial: float | tuple[Floats, Floats]
) -> Floats:
    """Return the space velocity that leaves these velocities a median of zero.

    ``radial`` is its third component, or else some stars' radial velocities with
    their directions.
    """
    step = math.ceil(len(velocities) / _MOST_FITTED)
    velocities, directions, drift = velocities[::step], directions[::step], np.zeros(3)
    for _ in range(_MOST_STEPS):
        if isinstance(radial, tuple):
            drift[2] = np.median(central_radial_velocities(*radial, drift))
        else:
            drift[2] = radial
        change = spatial_median(velocities - at_center(drift, directions))
        drift[:2] += change
        if np.linalg.norm(change) <= _TOLERANCE * np.linalg.norm(drift):
            break
    return drift


def central_radial_velocities(
    values: Floats, directions: Floats, drift: Floats
) -> Floats:
    """Return what each star's radial velocity would be at the center."""
    return (values - directions[:, :2] @ drift[:2]) / directions[:, 2]


def trust_in_parallaxes(parallaxes: Floats, errors: Floats, width: float) -> Floats:
    """Return the share of each parallax's offset from 1 that is depth and not noise.

    The parallaxes are relative to the cluster's, and ``width`` is its sigma on the sky
    in radians. An error of NaN is taken to be typical.
    """
    is_known = np.isfinite(errors)
    typical = float(np.median(errors[is_known])) if is_known.any() else 0.0
    unexplained = max(robust_sigma(parallaxes) ** 2 - typical**2, 0)
    depth = min(unexplained, (_DEEPEST * width) ** 2)
    if depth == 0:
        return np.zeros(len(parallaxes))
    return depth / (unexplained + np.where(is_known, errors, typical) ** 2)
