"""Where a catalog's stars could have been, as far as the stars themselves show."""

import numpy as np
from scipy.spatial import ConvexHull

from qplus.geometry import Floats, Indices
from qplus.models.steps import Shares

# The raster of gaps: its pixels to a gap's radius, and at most across.
_PIXELS_PER_RADIUS, _MOST_PIXELS = 8, 256
# Empty disks touch the outermost stars, and the true edge is a little beyond those.
_SHRUNK = 0.9


def hull_faces(points: Floats) -> Floats:
    """Return the edge of points about the origin: inside it, ``faces @ x <= 1``.

    A catalog often has an edge of its own, such as a search radius. The convex hull of
    *n* points falls short of that edge: with *v* corners it holds a share of about
    1 - *v* / (*n* + 1) of the region. So it is enlarged (Ripley & Rasson 1977).
    """
    n, dimensions = points.shape
    equations = ConvexHull(points, qhull_options="QJ").equations
    normals, heights = equations[:, :-1], -equations[:, -1]
    # In space the faces are triangles, and Euler's formula counts their corners.
    corners = len(normals) if dimensions == 2 else len(normals) / 2 + 2
    growth = (1 - corners / (n + 1)) ** (-1 / dimensions) - 1
    heights += growth * (heights - normals @ points.mean(axis=0))
    return normals / heights[:, None]


def without_gaps(points: Floats, radius: float, shares: Shares | None) -> Shares:
    """Return any selection, less each empty disk of this radius.

    This is the morphological closing of the points, on a raster.
    """
    from scipy.ndimage import distance_transform_edt  # slow to import

    corner = points.min(axis=0) - 1.5 * radius
    extent = points.max(axis=0) + 1.5 * radius - corner
    pixel = max(radius / _PIXELS_PER_RADIUS, extent.max() / _MOST_PIXELS)
    shape = (extent / pixel).astype(np.intp) + 1

    def pixels(places: Floats) -> tuple[Indices, ...]:
        return tuple(((places - corner) / pixel).clip(0, shape - 1).astype(np.intp).T)

    is_empty = np.ones(shape, bool)
    is_empty[pixels(points)] = False
    is_near = distance_transform_edt(is_empty, pixel) < radius
    is_seen = distance_transform_edt(is_near, pixel) > _SHRUNK * radius
    return lambda places: is_seen[pixels(places)] * (shares(places) if shares else 1.0)
