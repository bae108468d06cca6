"""Where a catalog's stars could have been, as far as the stars themselves show."""

import math

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from qplus.geometry import Floats
from qplus.models.steps import Shares

# Our choices. A disk that should hold this many field stars is seldom empty by chance.
_MISSING_FROM_GAP = 8
_PIXELS = 128
# The disks touch the outermost stars, and the true edge is a little beyond those.
_SHRUNK = 0.9


def within_hull(points: Floats, shares: Shares | None) -> Shares:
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


def without_gaps(points: Floats, background: float) -> Shares:
    """Return a window that hides each disk too wide to be empty by chance.

    The points reach about 1 from the origin, and this share of them is evenly spread.
    """
    from scipy.ndimage import distance_transform_edt  # slow to import

    density = background * len(points) / ConvexHull(points, qhull_options="QJ").volume
    radius = math.sqrt(_MISSING_FROM_GAP / (math.pi * density))
    reach = 1 + 2 * radius
    axis, pixel = np.linspace(-reach, reach, _PIXELS, retstep=True)
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    is_near = KDTree(points).query(grid, distance_upper_bound=radius)[0] < radius
    is_seen = distance_transform_edt(is_near, pixel) > _SHRUNK * radius

    def window(places: Floats) -> Floats:
        cells = np.rint((places + reach) / pixel).astype(np.intp).clip(0, _PIXELS - 1)
        return is_seen[cells[..., 0], cells[..., 1]] * 1.0

    return window


def share_hidden(points: Floats, window: Shares) -> float:
    """Return the share of the points' convex hull that the window hides."""
    axis = np.linspace(-1, 1, _PIXELS)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    return float(1 - np.average(window(grid), weights=within_hull(points, None)(grid)))
