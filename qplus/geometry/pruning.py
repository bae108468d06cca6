"""The paper's rule for close pairs, shared by real and simulated catalogs."""

import math
from typing import Literal, TypeAlias, get_args

import numpy as np

from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.geometry.merging import ClosePairs, Merged, merge_close_pairs
from qplus.geometry.points import central_distances

Chance: TypeAlias = Literal["formula", "none"]
CHANCE_MODES: tuple[str, ...] = get_args(Chance)

#: The scale, in pc, below which the paper takes pairs for binaries.
PAPER_THRESHOLD = 0.03

# This many merges take the plain kernel longer than loading the compiled one.
_MANY_MERGES = 2000


def as_chance(chance: Chance) -> Chance:
    """Return one of the two modes."""
    if chance not in CHANCE_MODES:
        raise QPlusError(f"chance must be 'formula' or 'none'; got {chance!r}.")
    return chance


def chance_pairs(n: int, radius_over_threshold: float) -> float:
    """Return the paper's fit for the number of pairs that only projection makes.

    The fit is for 0.03 pc. Shrinking a cluster and the threshold together changes no
    pair, so for another threshold the radius is rescaled to match.
    """
    radius = radius_over_threshold * PAPER_THRESHOLD
    return 10 ** (1.86 * math.log10(n / (math.pi * radius**2)) - 0.56)


def prune_points(
    points: Floats,
    threshold: float,
    chance: Chance,
    rng: np.random.Generator,
    *,
    tuned: bool,
) -> tuple[Merged, int]:
    """Merge close pairs; also return how many were allowed to stay."""
    allowed = 0
    if chance == "formula" and points.shape[1] == 2:
        radius = central_distances(points).max()
        allowed = int(chance_pairs(len(points), radius / threshold))
    if tuned or _may_merge_many(points, threshold, allowed):
        from qplus.geometry.tuned import merging

        return merging.merge_close_pairs(points, threshold, allowed, rng), allowed
    return merge_close_pairs(points, threshold, allowed, rng), allowed


def _may_merge_many(points: Floats, threshold: float, allowed: int) -> bool:
    if len(points) < _MANY_MERGES:
        return False
    return ClosePairs(points, threshold).count - allowed >= _MANY_MERGES
