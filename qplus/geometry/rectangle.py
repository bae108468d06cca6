"""The smallest rectangle that holds points in a plane."""

import numpy as np
from scipy.spatial import ConvexHull

from qplus.geometry import Floats
from qplus.geometry.outline import Outline, rotation
from qplus.geometry.points import centered, mean_point


def smallest_rectangle(points: Floats) -> Outline:
    """Return it, long side first. A side lies along an edge of the convex hull."""
    offsets = centered(points)
    corners = offsets[ConvexHull(offsets, qhull_options="QJ").vertices]
    angles = np.angle((corners - np.roll(corners, 1, axis=0)) @ [1, 1j])
    sides = np.array([np.ptp(corners @ rotation(-angle), axis=0) for angle in angles])
    best = sides.prod(axis=1).argmin()
    angle = angles[best] + np.pi / 2 * sides[best].argmax()
    upright = Outline.around(offsets @ rotation(-angle), is_round=False)
    center = mean_point(points) + upright.center @ rotation(angle)
    return Outline(False, center, upright.reach, angle)
