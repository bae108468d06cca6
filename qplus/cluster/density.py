"""The density center of a cluster (Casertano & Hut 1985, ApJ 298, 80)."""

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.neighbors import neighbor_distances

# Theirs. With fewer, binaries and chance would set the density.
_NEIGHBORS = 6


def density_weights(points: Floats) -> Floats:
    """Return the number density at each distinct point, scaled to add up to 1.

    In *d* dimensions it goes as :math:`r_6^{-d}`, the distance to the sixth neighbor.
    """
    rank = min(_NEIGHBORS, len(points) - 1)
    distances = neighbor_distances(points, range(rank, rank + 1))[:, 0]
    densities = (distances.min() / distances) ** points.shape[1]
    return densities / densities.sum()


def central_radii(points: Floats) -> Floats:
    """Return each distinct point's distance from their density-weighted mean."""
    # Sums in a fixed order have the same last bit in any order of the rows.
    ordered = points[np.lexsort(points.T)]
    return np.hypot.reduce(points - density_weights(ordered) @ ordered, axis=1)
