"""Copies of points, turned at random about the origin inside a convex outline."""

import math

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.shuffling import TRIES_IN_OUTLINE
from qplus.geometry.tuned.compiling import compiled


@compiled
def confine(
    copies: Floats, radii: Floats, faces: Floats, rng: np.random.Generator
) -> None:
    """Do as `qplus.geometry.shuffling.confine` does, with the same random numbers."""
    count, n, dimensions = copies.shape
    waiting, trial = np.empty(n, np.intp), np.empty(dimensions)
    inradius = np.inf
    for face in range(len(faces)):
        inradius = min(inradius, -faces[face, dimensions])
    for copy in range(count):
        left = n
        for i in range(n):
            waiting[i] = i
        for _ in range(TRIES_IN_OUTLINE):
            tried, left = left, 0
            for turn in range(tried):
                i, square = waiting[turn], 0.0
                for axis in range(dimensions):
                    trial[axis] = rng.standard_normal()
                    square += trial[axis] * trial[axis]
                for axis in range(dimensions):
                    trial[axis] = radii[i, 0] * (trial[axis] / math.sqrt(square))
                is_inside = True
                for face in range(0 if radii[i, 0] < inradius else len(faces)):
                    height = 0.0
                    for axis in range(dimensions):
                        height += trial[axis] * faces[face, axis]
                    is_inside &= height + faces[face, dimensions] <= 0
                if is_inside:
                    for axis in range(dimensions):
                        copies[copy, i, axis] = trial[axis]
                else:
                    waiting[left] = i
                    left += 1
