"""How a catalog was observed, as the forward model needs to know it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.core.errors import TooFewSystemsError
from qplus.geometry import Floats
from qplus.geometry.outline import Outline
from qplus.geometry.points import centered, central_distances, mean_point
from qplus.geometry.pruning import Chance, prune_points
from qplus.geometry.rectangle import smallest_rectangle
from qplus.geometry.shuffling import neighbor_distances, share_paired
from qplus.inference.network import Float32
from qplus.models.twins import Observation, Range
from qplus.verdict.substructure import assess_substructure

#: Fewer systems than this say almost nothing of their family.
FEWEST_SYSTEMS = 20
#: A bound on the time: of a richer catalog, a sample of this many stars is compared.
MOST_STARS = 2000

# Our choices. Pruning is random, so the catalog's summaries are averaged over a few.
_PRUNINGS = 8
# A twin has up to twice the catalog's tight pairs, as some binaries are not tight, and
# its widest binaries are about as wide as the threshold.
_MOST_COMPANIONS, _WIDEST_OVER_THRESHOLD = 0.45, (0.3, 1.5)
# The selection's raster: its pixels, and its reach over the catalog's radius.
_PIXELS, _REACH = 512, 1.5
# One escaper or interloper would set the whole field. So about one star in this many is
# set aside, if it is this many times as far out as the rest.
_STARS_PER_STRAY, _STRAY = 100, 2
# The standard deviation of the log distance to the 12th neighbor, for even stars of
# which dust hides about half. Fractals of D = 2 give as much, and cannot be told apart.
_MOST_SPREAD_BEHIND_DUST = 0.33
# A line of stars is given a field at least this share as wide as it is long.
_THINNEST_FIELD = 0.05


class Observed(NamedTuple):
    """A catalog, or a sample of it, with a radius of 1."""

    #: Its systems, after one pruning.
    points: Floats
    summaries: Float32
    observation: Observation
    #: How many far stars were set aside.
    strays: int


def observed(
    cluster: Cluster,
    count: int,
    contamination: Range,
    pruning: tuple[u.Quantity, Chance] | None,
    rng: np.random.Generator,
) -> Observed:
    """Return ``count`` of a flat cluster's stars, and how to make their twins."""
    from qplus.inference.summaries import summarize  # numba is slow to import

    # Always the same sample, so that the seed does not change what is compared.
    sample = np.sort(np.random.default_rng(0).permutation(len(cluster))[:count])
    points, unit = (
        cluster.positions.value[cluster.order[sample]],
        cluster.positions.unit,
    )
    radii = central_distances(points)
    points = points[radii <= _STRAY * np.sort(radii)[-2 - count // _STARS_PER_STRAY]]
    strays, count = count - len(points), len(points)
    middle, radius = mean_point(points) << unit, central_distances(points).max() * unit
    points = centered(points) / radius.value
    observation = Observation(
        count=count,
        crops=(None, None, *_outlines(points)),
        shares=None
        if cluster.selection is None
        else _Raster.of(cluster, middle, radius),
        contamination=contamination,
        companions=(0, min(share_paired(points), _MOST_COMPANIONS)),
    )
    prunings = [points]
    if pruning is not None:
        threshold, chance = (pruning[0] / radius).to_value(u.one), pruning[1]
        prunings = [
            prune_points(points, threshold, chance, rng, tuned=True)[0].points
            for _ in range(_PRUNINGS)
        ]
        reach = threshold / math.sqrt(points.var(axis=0).sum())
        closest, widest = (reach * share for share in _WIDEST_OVER_THRESHOLD)
        observation = replace(
            observation, pruning=(reach, chance), widest=(closest, widest)
        )
    if (systems := min(map(len, prunings))) < FEWEST_SYSTEMS:
        raise too_few(systems, was_pruned=systems < count)
    summaries = np.mean([summarize(each) for each in prunings], axis=0)
    return Observed(prunings[0], summaries, observation, strays)


def may_be_selected(catalog: Observed, rng: np.random.Generator) -> bool:
    """Tell whether an unknown footprint or dust could explain the structure."""
    if catalog.observation.shares is not None:
        return False
    test, points = assess_substructure(Cluster(catalog.points), rng), catalog.points
    spread = np.log(neighbor_distances(points, range(12, 13))).std()
    is_even = test.verdict == "substructured" and spread < _MOST_SPREAD_BEHIND_DUST
    return test.needs_footprint or bool(is_even)


def too_few(systems: int, *, was_pruned: bool) -> TooFewSystemsError:
    """Return the error for a catalog that is too small to compare."""
    cure = ". Use a fuller list of members."
    if was_pruned:
        cure = (
            " once pruned. Check the distance, the unit and the threshold, or turn "
            "pruning off with --no-prune (prune=False in Python)."
        )
    return TooFewSystemsError(
        f"A comparison needs at least {FEWEST_SYSTEMS} systems, and this cluster has "
        f"{systems}{cure}"
    )


def _outlines(points: Floats) -> tuple[Outline, Outline]:
    """Return the circle and the rectangle that may have cropped the catalog."""
    rectangle = smallest_rectangle(points)
    reach = np.maximum(rectangle.reach, _THINNEST_FIELD * rectangle.reach.max())
    circle = Outline(
        True, rectangle.center, np.hypot(*(points - rectangle.center).T).max()
    )
    # The outermost stars fall short of the edge by about this much.
    growth = 1 + 2 / len(points)
    return circle.grown(growth), replace(rectangle, reach=reach).grown(growth)


@dataclass(frozen=True, eq=False)
class _Raster:
    """A selection in the twins' coordinates, small enough to send to a worker."""

    pixels: Float32

    @classmethod
    def of(cls, cluster: Cluster, middle: u.Quantity, radius: u.Quantity) -> "_Raster":
        steps = _REACH * ((2 * np.arange(_PIXELS) + 1) / _PIXELS - 1)
        grid = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)
        shares = cluster.completeness(middle + grid * radius)
        # Only its changes matter, and the higher it is, the fewer stars are wasted.
        best = cluster.completeness(cluster.positions).max()
        return cls(np.pad(np.minimum(shares / best, 1), 1).astype(np.float32))

    def __call__(self, points: Floats) -> Floats:
        places = points * (_PIXELS / 2 / _REACH) + (_PIXELS / 2 + 1)
        x, y = places.clip(0, _PIXELS + 1).astype(np.intp).T
        return self.pixels[x, y].astype(float)
