"""Made-up selections, to try methods on. Each lies within the square from -1 to 1."""

import math

import numpy as np

from qplus.geometry import Floats
from qplus.geometry.outline import Outline
from qplus.geometry.points import random_directions
from qplus.models.brownian_field import brownian_field
from qplus.models.steps import Shares

FIELD = Outline(False, np.zeros(2), np.ones(2))


def crop(rng: np.random.Generator) -> Outline:
    """Draw a circle, or a rectangle up to about 2.5 times as long as it is wide."""
    if rng.random() < 0.4:
        return Outline(True, np.zeros(2), 1.0)
    return Outline(False, np.zeros(2), np.array([1, rng.uniform(0.4, 1)]) * 0.85)


def mosaic(rng: np.random.Generator) -> Shares:
    """Draw a chain of 3 to 6 square pointings that overlap, like those of MYStIX."""
    count = int(rng.integers(3, 6, endpoint=True))
    steps = rng.uniform(1.4, 2, (count, 1)) * random_directions(count, 2, rng)
    centers = np.cumsum(steps, axis=0)
    bounds = Outline.around(centers, is_round=False)
    half_side = 1 / (bounds.half_width.max() + math.sqrt(2))
    pointings = [
        Outline(False, (center - bounds.center) * half_side, half_side, angle)
        for center, angle in zip(centers, rng.uniform(0, np.pi, count), strict=True)
    ]

    def shares(points: Floats) -> Floats:
        return np.any([each.contains(points) for each in pointings], axis=0) * 1.0

    return shares


def dust(rng: np.random.Generator) -> Shares:
    """Draw a lognormal screen, which hides about half of the stars."""
    field = brownian_field(rng.uniform(0.3, 1), rng.uniform(0.008, 0.03), 2, 0, rng)
    passed = np.exp(-rng.uniform(0.4, 1) * np.exp(rng.uniform(0.7, 1.3) * field))

    def shares(points: Floats) -> Floats:
        cells = ((points + 1) / 2 * len(passed)).astype(np.intp) % len(passed)
        return passed[cells[:, 0], cells[:, 1]] * FIELD.contains(points) * 1.0

    return shares
