"""How a catalog was observed, as the forward model needs to know it."""

import copy
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import astropy.units as u
import numpy as np

from qplus.analysis.tasks import held_warnings
from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import raster_of
from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.geometry.neighbors import share_paired
from qplus.geometry.outline import Outline, smallest_rectangle
from qplus.geometry.points import mean_point
from qplus.geometry.pruning import Chance
from qplus.geometry.shape import Shape
from qplus.geometry.trimming import is_in_bulk
from qplus.models.stars import Twin
from qplus.models.twins import Observation, Range, rms_radius
from qplus.selection.window import Raster

# Our choices. A twin has up to twice the catalog's tight pairs, as some binaries are
# not tight, and its widest binaries are about as wide as the threshold.
_MOST_COMPANIONS, _WIDEST_OVER_THRESHOLD = 0.45, (0.3, 1.5)
# Twins are made with stars to spare, so that trimming seldom leaves them short.
_SURPLUS = 1.15
# A line of stars is given a field at least this share as wide as it is long.
_THINNEST_FIELD = 0.05


@dataclass(frozen=True)
class Sample:
    """A catalog's or a snapshot's stars, less any far ones, with a radius of 1.

    They are shuffled, always in the same way, so that the first few are a random sample
    that neither the seed nor the order of the rows can change.
    """

    stars: Twin
    #: The length that became 1.
    radius: u.Quantity
    n_trimmed: int
    #: The selection, over its best. None if it hides nothing.
    shares: Raster | None

    @classmethod
    def of(cls, cluster: Cluster) -> Self:
        """Return a cluster's, with its masses, and its velocities in km/s."""
        points = cluster.positions.value
        kept = np.flatnonzero(is_in_bulk(points))
        shape, masses = Shape(points[kept]), cluster.masses
        origin, radius = mean_point(shape.points), float(shape.radii.max())
        stars = Twin(
            points, masses if masses is None else masses.value, _motions(cluster)
        )
        stars = stars[np.random.default_rng(0).permutation(kept[shape.order])]
        stars = stars.in_frame(origin, radius)
        raster = raster_of(cluster)
        shares = raster and _relative(raster.in_frame(origin, radius), stars.positions)
        trimmed = len(points) - len(kept)
        return cls(stars, radius * cluster.positions.unit, trimmed, shares)

    @property
    def share_seen(self) -> float:
        """About how much of a model is seen: the selection's mean between two stars."""
        points = self.stars.positions
        between = (points[1:] + points[:-1]) / 2
        return 1.0 if self.shares is None else float(self.shares(between).mean())

    def observation(
        self,
        count: int,
        contamination: Range,
        pruning: tuple[u.Quantity, Chance] | None,
    ) -> Observation:
        """Return how to make twins of ``count`` of these stars, on a plane."""
        points = self.stars.positions[:count]
        observation = Observation(
            count=count,
            surplus=_SURPLUS,
            crops=(None, None, *_outlines(points)),
            shares=self.shares,
            contamination=contamination,
            companions=(0, min(share_paired(points), _MOST_COMPANIONS)),
        )
        if pruning is None:
            return observation
        threshold = (pruning[0] / self.radius).to_value(u.one) / rms_radius(points)
        closest, widest = (threshold * share for share in _WIDEST_OVER_THRESHOLD)
        return replace(
            observation, pruning=(threshold, pruning[1]), widest=(closest, widest)
        )


def _motions(cluster: Cluster) -> Floats | None:
    """Return the velocities. No summary uses them, so none of their faults matter."""
    with held_warnings(), suppress(QPlusError):
        # The cluster itself would list them among what was read.
        if (velocities := copy.copy(cluster).velocities) is not None:
            return velocities.value
    return None


def _relative(raster: Raster, stars: Floats) -> Raster | None:
    """Only a selection's changes matter, and a higher one wastes fewer stars."""
    shares = np.minimum(raster.shares / (raster(stars).max() or 1), 1)
    return None if shares.min() == 1 else replace(raster, shares=shares.astype("f4"))


def _outlines(points: Floats) -> tuple[Outline, Outline]:
    """Return the circle and the rectangle that may have cropped the catalog."""
    rectangle = smallest_rectangle(points)
    sides = np.maximum(
        rectangle.half_width, _THINNEST_FIELD * rectangle.half_width.max()
    )
    radius = np.hypot(*(points - rectangle.center).T).max()
    circle = Outline(True, rectangle.center, radius)
    # The outermost stars fall short of the edge by about this much.
    growth = 1 + 2 / len(points)
    return circle.grown(growth), replace(rectangle, half_width=sides).grown(growth)
