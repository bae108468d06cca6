"""The steps from a model toward a catalog, on plain arrays."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from qplus.geometry import Floats, Mask
from qplus.geometry.outline import Outline

#: The chance that a star is in the catalog, at each of (N, 2) points.
Shares: TypeAlias = Callable[[Floats], Floats]

# Field stars are drawn in at most this many rounds, each twice the last: enough for a
# selection that lets through one in a thousand.
_MOST_ROUNDS = 10


def is_seen(points: Floats, shares: Shares, rng: np.random.Generator) -> Mask:
    """Choose each point with the chance that the selection gives it."""
    return rng.random(len(points)) < shares(points[:, :2])


def field_stars(
    n: int,
    outline: Outline,
    shares: Shares | None,
    dimensions: int,
    rng: np.random.Generator,
) -> Floats:
    """Draw ``n`` even stars as they are seen; fewer, if almost none can be."""
    stars = np.empty((0, dimensions))
    for doublings in range(shares is not None, _MOST_ROUNDS + 1):
        drawn = outline.fill(n << doublings, dimensions, rng)
        kept = drawn if shares is None else drawn[is_seen(drawn, shares, rng)]
        stars = np.concatenate([stars, kept])
        if len(stars) >= n:
            break
    return stars[:n]


def log_uniform(ends: tuple[float, float], rng: np.random.Generator) -> float:
    """Draw a number whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(ends[0]), math.log(ends[1])))
