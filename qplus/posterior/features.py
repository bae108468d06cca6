"""The numbers that the posterior's network sees.

None depends on position, rotation, reflection, scale or the order of the rows. A stored
model works only with the features that it was trained on, so a change to them needs a
new format.
"""

import math
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from qplus.core.errors import QPlusError
from qplus.geometry import kernels
from qplus.geometry.shape import Shape
from qplus.inference.summaries import Groups, summary_groups
from qplus.measures.running import Value
from qplus.posterior.prior import THRESHOLDS
from qplus.posterior.typicality import Trait, Traits

# More points than these add time, and little information.
_MOST_POINTS = 4000

#: Our choice: a cluster with a lower typicality is flagged.
ATYPICAL = 0.04
TRAITS = Traits(
    [
        Trait("radial profile", "radii", [0, 2, 3, 5, 7]),
        Trait("elongation", "moments", [2], lambda x: np.arctanh(x.clip(max=1 - 1e-6))),
        Trait("symmetry", "lobes", [0, 1, 2, 3], lambda x: np.log(x * x + 0.01)),
        Trait("large-scale structure", "reaches", [10, 11, 13]),
        Trait("large-scale structure", "spreads", [10, 11, 12, 13]),
        Trait("widest gaps", "longest edges", [0, 3]),
        Trait("spacing", "moments", [0]),
        Trait("spacing", "spreads", [0]),
        Trait("range of densities", "spreads", [3, 7]),
        Trait("small clumps", "reaches", [0, 3, 7]),
        Trait("small clumps", "spreads", [14, 19]),
        Trait("local shapes", "shapes by density", [7, 10, 19, 22]),
    ],
    units=[0.4, 0.8, 4, 0.15, 0.2, 0.7, 0.15, 0.3, 0.08],
)


class Pruned(NamedTuple):
    """What pruning did."""

    threshold_over_radius: float
    pairs_found: int
    pairs_left: int
    pairs_allowed: int
    merges: int
    dimensions: int


def features_of(
    shape: Shape, pruned: Pruned | None, *, has_tree: bool = True
) -> Groups:
    """Return groups of numbers that describe 20 or more distinct points in a plane.

    An analysis has the tree already. Training has not, and takes a quicker way to it.
    """
    found = context(len(shape.points), pruned)
    if len(shape.points) > _MOST_POINTS:
        shape = Shape(shape.points[evenly(shape.order, _MOST_POINTS)])
    if not has_tree:
        return found | summary_groups(shape.points)
    tuned = kernels.is_tuned(len(shape.points))
    return found | summary_groups(shape.points, shape.tree[1], tuned=tuned)


def measure_features(values: dict[str, Value]) -> Groups:
    """Return plugin measures as features, each named as in the record."""
    for name, value in values.items():
        if isinstance(value, u.Quantity) or not np.isfinite(value):
            raise QPlusError(
                f"The posterior can only use measures that are finite and have no "
                f"unit, and {name!r} is {value}. Train it without that measure."
            )
    return {f"measure {name}": np.array([value]) for name, value in values.items()}


def context(n: int, pruned: Pruned | None) -> Groups:
    """Return the logs of the numbers of systems and stars, and what pruning did."""
    if pruned is None:
        return {"context": np.array([math.log(n), math.log(n), *[0.0] * 7])}
    threshold, found, left, allowed, merges, dimensions = pruned
    # Pairs allowed beyond those found change nothing.
    pairs = np.log1p(np.array([found, left, min(allowed, 2 * found)]) * 10 / n)
    reach = math.log(max(threshold / THRESHOLDS[0], 1))
    counts, share = (math.log(n), math.log(n + merges)), merges / (n + merges)
    return {"context": np.array([*counts, 1, reach, dimensions - 2, share, *pairs])}


def evenly(items: NDArray[Any], most: int) -> NDArray[Any]:
    """Return at most so many items, evenly spaced."""
    if len(items) <= most:
        return items
    return items[np.arange(most) * (len(items) - 1) // (most - 1)]
