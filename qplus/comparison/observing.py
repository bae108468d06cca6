"""How a catalog was observed, as the forward model needs to know it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import astropy.units as u
import numpy as np

from qplus.analysis.tasks import held_warnings
from qplus.cluster.cluster import Cluster, motions_read
from qplus.cluster.derived import unread_copy, with_found_masses
from qplus.cluster.facts import raster_of
from qplus.cluster.rest_frame import TYPICAL_RADIAL_VELOCITY, Drift
from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.geometry.medians import lengths, spatial_median
from qplus.geometry.neighbors import share_paired
from qplus.geometry.outline import Outline, smallest_rectangle
from qplus.geometry.points import mean_point
from qplus.geometry.pruning import Chance
from qplus.geometry.shape import Shape
from qplus.geometry.trimming import is_in_bulk
from qplus.models.stars import Twin
from qplus.models.twins import (
    MotionFlaws,
    Observation,
    Range,
    order_of_errors,
    rms_radius,
)
from qplus.selection.window import Raster

#: What is compared beside the positions, where both sides have it.
SIZE, MASSES, MOTIONS = PHYSICAL = ("size", "masses", "motions")
#: With fewer stars than this, or fewer masses or motions, those say almost nothing.
FEWEST_SYSTEMS = 20

# Our choices. A twin has up to twice the catalog's tight pairs, as some binaries are
# not tight, and its widest binaries are about as wide as the threshold.
_MOST_COMPANIONS, _WIDEST_OVER_THRESHOLD = 0.45, (0.3, 1.5)
# Twins are made with stars to spare, so that trimming seldom leaves them short.
_SURPLUS = 1.15
# A line of stars is given a field at least this share as wide as it is long.
_THINNEST_FIELD = 0.05
# The limit in mass is this quantile, as the lightest star of all may be a mistake.
_LIGHTEST = 0.02
# Our guesses, over the catalog's median speed: the dispersion of field stars, which
# may have been chosen for moving with the cluster; and errors that are not stated.
_FIELD_DISPERSION, _MOST_UNSTATED_ERROR = (0.6, 15), 0.3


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
    #: For motions on the sky, the cluster's own.
    drift: Drift | None = None
    #: The least mass that it holds, in solar masses, if that is known and wanted.
    mass_limit: float | None = None
    #: What reading its motions warned of, which matters only if they come to be used.
    warnings: Sequence[str] = ()

    @classmethod
    def of(cls, cluster: Cluster, wanted: Collection[str] = PHYSICAL) -> Self:
        """Return a cluster's, with such masses and motions as are wanted and usable."""
        points = cluster.positions.value
        kept = np.flatnonzero(is_in_bulk(points))
        shape = Shape(points[kept])
        origin, radius = mean_point(shape.points), float(shape.radii.max())
        stars, drift = Twin(points), None
        with held_warnings() as said:
            if MASSES in wanted:
                stars = _with_masses(stars, cluster)
            # Beside positions with no unit, a speed with none is in code units too.
            if MOTIONS in wanted and cluster.positions.unit.is_equivalent(u.pc):
                stars, drift = _with_motions(stars, unread_copy(cluster))
        stars = stars[np.random.default_rng(0).permutation(kept[shape.order])]
        stars = stars.in_frame(origin, radius)
        raster = raster_of(cluster)
        shares = raster and _relative(raster.in_frame(origin, radius), stars.positions)
        trimmed = len(points) - len(kept)
        size = radius * cluster.positions.unit
        return cls(stars, size, trimmed, shares, drift, _mass_limit(stars), said)

    @property
    def offers(self) -> frozenset[str]:
        """Which of `PHYSICAL` it has."""
        has = {
            SIZE: self.radius.unit.is_equivalent(u.pc),
            MASSES: self.stars.masses is not None,
            MOTIONS: self.stars.velocities is not None,
        }
        return frozenset(kind for kind in has if has[kind])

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
        stars = self.stars[:count]
        points, masses = stars.positions, stars.masses
        observation = Observation(
            count=count,
            surplus=_SURPLUS,
            crops=(None, None, *_outlines(points)),
            shares=self.shares,
            mass_limit=self.mass_limit,
            without_mass=0 if masses is None else float(np.isnan(masses).mean()),
            motions=self._motion_flaws(stars),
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

    def _motion_flaws(self, stars: Twin) -> MotionFlaws | None:
        if self.stars.velocities is None:
            return None
        known = self.stars.velocities[np.isfinite(self.stars.velocities[:, 0])]
        speed = float(np.median(lengths(known - spatial_median(known))))
        stars = stars[order_of_errors(stars)]
        assert stars.velocities is not None
        errors, perspective = 0 * stars.velocities, 0.0
        if stars.errors is not None and self.stars.errors is not None:
            errors += np.nan_to_num(stars.errors, nan=np.nanmedian(self.stars.errors))
        if (drift := self.drift) is not None:
            across = drift.velocity[:2] / (np.hypot(*drift.velocity[:2]) or 1)
            errors = np.hypot(errors, drift.depth_effect * across)
            radius = np.median(
                lengths(stars.positions - spatial_median(stars.positions))
            )
            unknown = drift.radial_error
            unknown = TYPICAL_RADIAL_VELOCITY if unknown is None else unknown
            perspective = unknown * drift.perspective / radius
        slowest, fastest = (speed * each for each in _FIELD_DISPERSION)
        return MotionFlaws(
            errors=errors,
            unstated=(0, speed * _MOST_UNSTATED_ERROR * (stars.errors is None)),
            field_dispersion=(slowest, fastest),
            perspective=perspective,
        )


def _mass_limit(stars: Twin) -> float | None:
    if stars.masses is None or not stars.is_weighed:
        return None
    return float(np.nanquantile(stars.masses, _LIGHTEST, method="lower"))


def _with_masses(stars: Twin, cluster: Cluster) -> Twin:
    """Add the masses, if enough are known and they are not all the same."""
    with suppress(QPlusError):  # a column that was not named need not be one of masses
        masses = with_found_masses(cluster).masses
        if masses is not None and _are_enough(masses.value):
            is_weighed = masses.unit.is_equivalent(u.M_sun)
            values = masses.to_value(u.M_sun) if is_weighed else masses.value
            return replace(stars, masses=values, is_weighed=is_weighed)
    return stars


def _with_motions(stars: Twin, cluster: Cluster) -> tuple[Twin, Drift | None]:
    with suppress(QPlusError):
        velocities, errors = cluster.velocities, cluster.velocity_errors
        motions = motions_read(cluster)
        if motions and velocities is not None and _are_enough(velocities.value[:, 0]):
            is_stated = errors is not None and np.isfinite(errors).any()
            stated = errors.value if errors is not None and is_stated else None
            stars = replace(stars, velocities=velocities.value, errors=stated)
            return stars, motions.drift
    return stars, None


def _are_enough(values: Floats) -> bool:
    """Tell whether enough are known, and those are not nearly all the same."""
    known = values[np.isfinite(values)]
    known.sort()
    few = len(known) // 20
    return len(known) >= FEWEST_SYSTEMS and bool(known[few] < known[-1 - few])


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
