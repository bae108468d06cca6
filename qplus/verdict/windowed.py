"""Smooth twins of a cluster, seen through the same window.

Shuffling directions evenly would spread stars where the survey could not see them. So
a core is fitted through the window, and each star keeps its elliptical radius and gets
a direction in proportion to the window there. That draws from the fitted family with
the cluster's own profile in place of the family's, which a real cluster need not have.
"""

import math

import numpy as np
from scipy.special import logsumexp

from qplus.geometry import Floats
from qplus.geometry.shuffling import Shuffler, log_distances
from qplus.models.steps import Shares
from qplus.verdict.core_fit import fit_core
from qplus.verdict.outlines import within_hull

# Bounds on the time. Beyond this many stars, those of nearly one radius share a ring.
_MOST_RINGS = 1500
# Our choice: at the rim of an even field, an arc is about half the stars' spacing.
_ARCS_PER_ROOT_N, _MOST_ARCS = 6, 600
# Also ours. With nearer neighbors than these, binaries counted as dense clumps. With
# fewer stars, real clumps are too poor for them, and the plain spacing does better.
_RANKS, _FEWEST_FOR_DENSITY = range(6, 17), 150
# This many stars of copies fix the usual spacing far better than one star's is known.
_STARS_FOR_USUAL = 2000


class WindowedShuffler(Shuffler):
    """Makes smooth copies of points that reach about 1 from the origin."""

    def __init__(
        self, points: Floats, shares: Shares | None, rng: np.random.Generator
    ) -> None:
        window = within_hull(points, shares)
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
        self._usual = (
            self._usual_log_distances(rng) if n >= _FEWEST_FOR_DENSITY else None
        )

    def spacing(self, points: Floats) -> Floats:
        """Return the log spacing at the stars' mean density, over that usual there.

        A mean of densities, unlike one of their logarithms, lets a few clumps show
        among many field stars.
        """
        # It is taken on the sky, as a faint core's shape is poorly known.
        if self._usual is None:
            return super().spacing(points @ self._back)
        log_densities = 2 * (self._usual - self._log_distances(points))
        return (math.log(len(self._usual)) - logsumexp(log_densities, axis=-1)) / 2

    def _log_distances(self, points: Floats) -> Floats:
        return log_distances(points @ self._back, _RANKS, self._scored).mean(axis=-1)

    def _usual_log_distances(self, rng: np.random.Generator) -> Floats:
        """Return their mean in copies, at about each scored star's radius."""
        from scipy.ndimage import uniform_filter1d  # slow to import

        copies = math.ceil(_STARS_FOR_USUAL / len(self.points))
        found = self._log_distances(self.radii * self.directions(copies, rng))
        return uniform_filter1d(found.mean(axis=0), math.isqrt(found.shape[1]))

    def directions(self, copies: int, rng: np.random.Generator) -> Floats:
        """Draw a direction for each point of each copy, as the window would show it."""
        n = len(self.points)
        in_ring, in_arc = rng.random((copies, 2, n)).swapaxes(0, 1)
        arcs = self._totals.searchsorted(np.arange(n) // self._per_ring + in_ring)
        return _directions((arcs + in_arc) * self._arc)


def _directions(angles: Floats) -> Floats:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
