"""A circle or a rectangle on a plane: the edge of a field."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qplus.geometry import Floats, Mask
from qplus.geometry.points import random_directions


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
    reach: Any
    angle: float = 0.0

    @classmethod
    def around(cls, points: Floats, *, is_round: bool) -> Self:
        """Return the circle about the points' mean, or their bounding rectangle."""
        if is_round:
            center = points.mean(axis=0)
            return cls(True, center, np.hypot(*(points - center)[:, :2].T).max())
        reach = np.ptp(points, axis=0) / 2
        return cls(False, points.min(axis=0) + reach, reach)

    def grown(self, factor: float) -> Self:
        """Return it larger, about the same center."""
        return replace(self, reach=self.reach * factor)

    def contains(self, points: Floats) -> Mask:
        """Tell which (N, 2) points are inside."""
        x, y = ((points - self.center) @ rotation(-self.angle) / self.reach).T
        return (x * x + y * y if self.is_round else np.maximum(x * x, y * y)) <= 1

    def fill(self, n: int, dimensions: int, rng: np.random.Generator) -> Floats:
        """Draw points evenly inside."""
        offsets = rng.uniform(-1, 1, (n, dimensions))
        if self.is_round:
            offsets[:, :2] = np.sqrt(rng.random((n, 1))) * random_directions(n, 2, rng)
        offsets *= self.reach
        offsets[:, :2] = offsets[:, :2] @ rotation(self.angle)
        return self.center + offsets
