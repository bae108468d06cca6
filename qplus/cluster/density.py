"""The density center of a cluster (Casertano & Hut 1985, ApJ 298, 80)."""

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.neighbors import neighbor_distances

# Theirs. With fewer, binaries and chance would set the density.
_NEIGHBORS = 6


def central_radii(points: Floats) -> Floats:
    r"""Return each distinct point's distance from their density center.

    That is :math:`\sum \rho_i x_i / \sum \rho_i`. In *d* dimensions the number density
    :math:`\rho` goes as :math:`r_6^{-d}`, from the distance to the sixth neighbor.
    """
    # Sums in a fixed order have the same last bit in any order of the rows.
    ordered = points[np.lexsort(points.T)]
    rank = min(_NEIGHBORS, len(points) - 1)
    distances = neighbor_distances(ordered, range(rank, rank + 1))[:, 0]
    densities = (distances.min() / distances) ** points.shape[1]
    return np.hypot.reduce(points - densities @ ordered / densities.sum(), axis=1)
