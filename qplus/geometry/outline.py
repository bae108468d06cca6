"""A circle or a rectangle on a plane: the edge of a field."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.spatial import ConvexHull

from qplus.geometry import Floats, Mask
from qplus.geometry.points import centered, mean_point, random_directions


def rotation(angle: float) -> Floats:
    """Return the matrix that turns rows of (x, y) counterclockwise."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True)
class Outline:
    """A circle or a rectangle. A third coordinate, if any, is its depth."""

    is_round: bool
    center: Any
    #: The radius, or each half-side.
    half_width: Any
    angle: float = 0.0

    @classmethod
    def around(cls, points: Floats, *, is_round: bool) -> Self:
        """Return the circle about the points' mean, or their bounding rectangle."""
        if is_round:
            center = points.mean(axis=0)
            return cls(True, center, np.hypot(*(points - center)[:, :2].T).max())
        half_width = np.ptp(points, axis=0) / 2
        return cls(False, points.min(axis=0) + half_width, half_width)

    def grown(self, factor: float) -> Self:
        """Return it larger, about the same center."""
        return replace(self, half_width=self.half_width * factor)

    def gauge(self, points: Floats) -> Floats:
        """Return how many times as large it must be to hold each of (N, 2) points."""
        x, y = ((points - self.center) @ rotation(-self.angle) / self.half_width).T
        return np.sqrt(x * x + y * y if self.is_round else np.maximum(x * x, y * y))

    def contains(self, points: Floats) -> Mask:
        """Tell which (N, 2) points are inside."""
        return self.gauge(points) <= 1

    def fill(self, n: int, dimensions: int, rng: np.random.Generator) -> Floats:
        """Draw points evenly inside."""
        offsets = rng.uniform(-1, 1, (n, dimensions))
        if self.is_round:
            offsets[:, :2] = np.sqrt(rng.random((n, 1))) * random_directions(n, 2, rng)
        offsets *= self.half_width
        offsets[:, :2] = offsets[:, :2] @ rotation(self.angle)
        return self.center + offsets


def smallest_rectangle(points: Floats) -> Outline:
    """Return the smallest that holds the points, long side first.

    One side lies along an edge of the convex hull (Freeman & Shapira 1975).
    """
    offsets = centered(points)
    corners = offsets[ConvexHull(offsets, qhull_options="QJ").vertices]
    angles = np.angle((corners - np.roll(corners, 1, axis=0)) @ [1, 1j])
    sides = np.array([np.ptp(corners @ rotation(-angle), axis=0) for angle in angles])
    best = sides.prod(axis=1).argmin()
    angle = angles[best] + np.pi / 2 * sides[best].argmax()
    upright = Outline.around(offsets @ rotation(-angle), is_round=False)
    center = mean_point(points) + upright.center @ rotation(angle)
    return Outline(False, center, upright.half_width, angle)
