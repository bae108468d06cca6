"""Setting aside the few far stars that would otherwise set a cluster's size."""

import math

import numpy as np
from scipy.spatial import KDTree

from qplus.geometry import Floats, Mask

# Our choices. Up to a tenth of the stars can be far ones without moving the limit, and
# an untruncated Plummer sphere loses about 1%.
_BULK, _FACTOR = 0.9, 3
# A far clump has this many stars, and this share of all, within the bulk's radius of
# each other. Beyond this many such radii it is no part of the cluster.
_FEWEST_IN_CLUMP, _LEAST_SHARE_IN_CLUMP, _FARTHEST_CLUMP = 5, 0.01, 100


def is_in_bulk(points: Floats) -> Mask:
    """Tell which are within 3 times the radius that holds 90%, or else in a clump.

    As in sigma clipping, that radius is found again until no more points are lost, so
    it hardly depends on how many far points there were, and not at all on how far.
    """
    radii = _distances(points, np.median(points, axis=0))
    last = int(_BULK * (len(points) - 1))
    # Unlike a median of each coordinate, a trimmed mean does not depend on the axes.
    center = points[radii <= np.partition(radii, last)[last]].mean(axis=0)
    radii = _distances(points, center)
    ascending, count, kept = np.sort(radii), 0, len(points)
    while kept != count:
        count, bulk = kept, ascending[int(_BULK * (kept - 1))]
        kept = int(ascending.searchsorted(_FACTOR * bulk, "right"))
    is_kept = radii <= _FACTOR * bulk

    far = np.flatnonzero(~is_kept & (radii < _FARTHEST_CLUMP * bulk))
    # One in every few stands for the rest, so that a rich cluster costs no more.
    step = math.ceil(_LEAST_SHARE_IN_CLUMP * len(points) / _FEWEST_IN_CLUMP)
    if len(sample := far[radii[far].argsort()][::step]) >= _FEWEST_IN_CLUMP:
        gaps, _ = KDTree(points[sample]).query(points[far], [_FEWEST_IN_CLUMP])
        is_kept[far] = gaps[:, 0] < bulk
    return is_kept


def _distances(points: Floats, center: Floats) -> Floats:
    # Squares would overflow for a particle that a simulation has thrown to 1e300.
    return np.hypot.reduce(points - center, axis=1)
