"""The smallest rectangle that holds points in a plane."""

import numpy as np
from scipy.spatial import ConvexHull

from qplus.geometry import Floats


def in_smallest_rectangle(points: Floats) -> tuple[Floats, Floats]:
    """Return the points along that rectangle's axes, from its center; and its sides.

    One of its sides lies along an edge of the convex hull.
    """
    corners = points[ConvexHull(points, qhull_options="QJ").vertices] @ [1, 1j]
    edges = corners - np.roll(corners, 1)
    turns = np.conj(edges / np.abs(edges))
    areas = [
        np.ptp(z.real) * np.ptp(z.imag) for z in (corners * turn for turn in turns)
    ]
    z = points @ [1, 1j] * turns[np.argmin(areas)]
    turned = np.column_stack([z.real, z.imag])
    sides = np.ptp(turned, axis=0)
    return turned - turned.min(axis=0) - sides / 2, sides
