"""Smooth twins of a cluster, seen through the same window.

Shuffling directions evenly would spread stars where the survey could not see them. So
a core is fitted through the window, and each star keeps its elliptical radius and gets
a direction in proportion to the window there. That draws from the fitted family with
the cluster's own profile in place of the family's, which a real cluster need not have.
"""

import math

import numpy as np
from scipy.spatial import ConvexHull

from qplus.geometry import Floats
from qplus.geometry.shuffling import Shuffler
from qplus.models.steps import Shares
from qplus.verdict.core_fit import fit_core

# Bounds on the time. Beyond this many stars, those of nearly one radius share a ring.
_MOST_RINGS = 1500
# Our choice: at the rim of an even field, an arc is about half the stars' spacing.
_ARCS_PER_ROOT_N, _MOST_ARCS = 6, 600


class WindowedShuffler(Shuffler):
    """Makes smooth copies of points that reach about 1 from the origin."""

    def __init__(self, points: Floats, shares: Shares | None) -> None:
        window = _within_hull(points, shares)
        self.core = fit_core(points, window)
        super().__init__((points - self.core.center) @ self.core.transform)
        self._back = np.linalg.inv(self.core.transform)
        n = len(points)
        self._per_ring = math.ceil(n / _MOST_RINGS)
        starts = np.arange(0, n, self._per_ring)
        rings = self.radii[np.minimum(starts + self._per_ring // 2, n - 1)]
        rim = max(float(rings.max() * np.linalg.norm(self._back, 2)), 1)
        arcs = min(int(_ARCS_PER_ROOT_N * math.sqrt(n) * rim), _MOST_ARCS)
        self._arc = 2 * math.pi / arcs
        middles = _directions((np.arange(arcs) + 0.5) * self._arc) @ self._back
        weights = window(self.core.center + rings[..., None] * middles)
        # A ring that misses the window everywhere else is still seen at its own star.
        x, y = self.points[starts].T
        own = np.floor(np.arctan2(y, x) / self._arc).astype(np.intp)
        weights[np.arange(len(rings)), own] += 1e-6 * weights.max() or 1
        totals = np.cumsum(weights, axis=1)
        # Ring i spans i to i + 1, so that one search serves all.
        self._totals = (
            totals / totals[:, -1:] + np.arange(len(rings))[:, None]
        ).ravel()

    def spacing(self, points: Floats) -> float:
        """Return the spacing on the sky: a faint core's shape is poorly known."""
        return super().spacing(points @ self._back)

    def directions(self, rng: np.random.Generator) -> Floats:
        """Draw a direction for each point, as the window would show it."""
        n = len(self.points)
        arcs = self._totals.searchsorted(np.arange(n) // self._per_ring + rng.random(n))
        return _directions((arcs + rng.random(n)) * self._arc)


def _directions(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _within_hull(points: Floats, shares: Shares | None) -> Shares:
    """Return the selection, cut to the points' convex hull.

    A catalog often has an edge of its own, such as a search radius, inside the
    footprint. The hull falls short of that edge, and is grown as in Ripley & Rasson
    (1977) to allow for it.
    """
    hull = ConvexHull(points, qhull_options="QJ")
    center = points.mean(axis=0)
    corners = points[hull.vertices] - center
    corners /= math.sqrt(1 - len(corners) / (len(points) + 1))
    bearings = np.arctan2(corners[:, 1], corners[:, 0])
    corners, bearings = corners[np.argsort(bearings)], np.sort(bearings)
    sides = corners - np.roll(corners, 1, axis=0)
    limits = corners[:, 0] * sides[:, 1] - corners[:, 1] * sides[:, 0]

    def window(places: Floats) -> Floats:
        x, y = places[..., 0] - center[0], places[..., 1] - center[1]
        facing = bearings.searchsorted(np.arctan2(y, x)) % len(sides)
        inside = x * sides[facing, 1] - y * sides[facing, 0] <= limits[facing]
        found = inside.astype(float)
        if shares is not None:
            found[inside] = shares(places[inside])
        return found

    return window
