"""The paper's rule for close pairs, shared by real and simulated catalogs."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from qplus.core.errors import QPlusError
from qplus.geometry import Floats, kernels
from qplus.geometry.merging import ClosePairs, Merged, merge_down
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
    prune, allowed = pruner(points, threshold, chance, tuned=tuned)
    return prune(rng), allowed


def pruner(
    points: Floats,
    threshold: float,
    chance: Chance,
    *,
    tuned: bool,
    radius: float | None = None,
) -> tuple[Callable[[np.random.Generator], Merged], int]:
    """Return a function that prunes the points afresh, and the pairs that may stay.

    ``radius`` is the greatest distance from their mean, if that is known already.
    """
    allowed = 0
    if chance == "formula" and points.shape[1] == 2:
        radius = radius or central_distances(points).max()
        allowed = int(chance_pairs(len(points), radius / threshold))
    if not tuned:
        is_few = len(points) <= kernels.FEW and kernels.is_tuned(len(points))
        pairs = (_few_close_pairs if is_few else ClosePairs)(points, threshold)
        if min(len(points), pairs.count - allowed) < _MANY_MERGES:
            return partial(merge_down, pairs, allowed), allowed
    return partial(_merge_many, points, threshold, allowed), allowed


@kernels.falling_back_to(ClosePairs)
def _few_close_pairs(points: Floats, threshold: float) -> Any:
    from qplus.geometry.tuned.few_pairs import FewClosePairs

    return FewClosePairs(points, threshold)


def _merge_plainly(
    points: Floats, threshold: float, allowed: int, rng: np.random.Generator
) -> Merged:
    return merge_down(ClosePairs(points, threshold), allowed, rng)


@kernels.falling_back_to(_merge_plainly)
def _merge_many(
    points: Floats, threshold: float, allowed: int, rng: np.random.Generator
) -> Merged:
    from qplus.geometry.tuned.merging import merge_close_pairs

    return merge_close_pairs(points, threshold, allowed, rng)
