"""Setting aside the few far stars that would otherwise set a cluster's size."""

import numpy as np

from qplus.geometry import Floats, Mask

# Our choices. Up to a tenth of the stars can be far ones without moving the limit, and
# an untruncated Plummer sphere loses about 1%.
_BULK, _FACTOR = 0.9, 3


def is_in_bulk(points: Floats) -> Mask:
    """Tell which points are within 3 times the radius that holds 90% of those kept.

    As in sigma clipping, the limit is found again until no more points are lost, so it
    hardly depends on how many far points there were, and not at all on how far.
    """
    radii = _distances(points, np.median(points, axis=0))
    bulk = int(_BULK * (len(points) - 1))
    # Unlike a median of each coordinate, a trimmed mean does not depend on the axes.
    center = points[radii <= np.partition(radii, bulk)[bulk]].mean(axis=0)
    radii = _distances(points, center)
    ascending, count, kept = np.sort(radii), 0, len(points)
    while kept != count:
        count = kept
        limit = _FACTOR * ascending[int(_BULK * (count - 1))]
        kept = int(ascending.searchsorted(limit, "right"))
    return radii <= limit


def _distances(points: Floats, center: Floats) -> Floats:
    # Squares would overflow for a particle that a simulation has thrown to 1e300.
    return np.hypot.reduce(points - center, axis=1)
