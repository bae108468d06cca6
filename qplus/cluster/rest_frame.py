"""From motions on the sky to velocities in the cluster's own frame."""

import math
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.cluster import motion_checks
from qplus.core.errors import counted
from qplus.geometry import Floats, Indices
from qplus.geometry.medians import (
    error_of_median,
    lengths,
    robust_sigma,
    spatial_median,
)
from qplus.geometry.perspective import (
    at_center,
    central_radial_velocities,
    directions_of,
    east_and_north,
    fit_drift,
    trust_in_parallaxes,
)
from qplus.geometry.sky import TangentPlane
from qplus.io.columns.distance import Parallaxes, star_parallaxes
from qplus.io.columns.motions import KM_S, MAS_YR, TableMotions
from qplus.io.columns.positions import Positions
from qplus.io.columns.radial_velocities import read_radial_velocities

#: In km/s: about the radial velocity of a nearby young cluster, from the Sun's motion.
TYPICAL_RADIAL_VELOCITY = 20.0
# The fewest whose median can outvote a wild one.
_LEAST_RADIAL_VELOCITIES = 3
# Our choice: the distance, and so the perspective, is never known to better than this.
_LEAST_RELATIVE_ERROR = 0.01
# Our choice: unknown depth matters from this share of the dispersion. It then adds 4%
# to the variance along the drift.
_DEPTH_MATTERS = 0.2
# The median length of a Gaussian vector in a plane, in sigmas.
_MEDIAN_LENGTH = math.sqrt(math.log(4))


class Sky(NamedTuple):
    """Where a cluster's stars are."""

    table: Table
    read: Positions
    plane: TangentPlane
    #: Each row's place on that plane, or NaN.
    points: Floats
    distance: u.Quantity


class Drift(NamedTuple):
    """A cluster's own motion, and what it may have left in the stars'. All in km/s."""

    #: East, north and away from us. The last is 0 if it is unknown.
    velocity: Floats
    #: The radial velocity's uncertainty, or None if it is unknown.
    radial_error: float | None
    #: The median false expansion that 1 km/s of radial velocity causes.
    perspective: float
    #: The false velocities along the drift that the stars' unknown depths may cause.
    depth_effect: float
    #: Whether those are enough to pass for structure.
    depth_matters: bool

    @property
    def bias(self) -> float:
        """The false expansion from a typical radial velocity, if none is known."""
        is_unknown = self.radial_error is None
        return TYPICAL_RADIAL_VELOCITY * self.perspective if is_unknown else 0.0


class AtRest(NamedTuple):
    """Some stars' velocities in km/s, east and north, with the drift taken out."""

    velocities: Floats
    errors: Floats | None
    drift: Drift
    notes: tuple[str, ...]
    #: Signs that the input is not what it seems, each a code and a few sentences.
    flags: dict[str, str]


def at_rest(
    sky: Sky, motions: TableMotions, rows: Indices, radial_velocity: u.Quantity | None
) -> AtRest:
    """Return the velocities of these rows, which all have a motion."""
    points = sky.points[rows]
    directions = directions_of(points)
    radius = float(np.median(lengths(points - spatial_median(points))))
    width = radius / _MEDIAN_LENGTH
    scale, unknown = np.ones((len(rows), 1)), 0.0
    notes: list[str] = []
    flags: dict[str, str] = {}
    if motions.unit == MAS_YR:
        parallaxes = star_parallaxes(sky.table, sky.read)
        if parallaxes is not None:
            flags |= motion_checks.distance(sky.distance, parallaxes, sky.read.present)
        nearness, unknown, notes = _nearness(sky, parallaxes, rows, width)
        scale = speed_of_one_mas(sky.distance) / nearness[:, None]
    assert motions.pole is not None
    east, north = east_and_north(sky.plane.axes @ motions.pole, directions)
    values, errors = motions.values[rows] * scale, None
    seen = values[:, :1] * east + values[:, 1:] * north
    if motions.errors is not None:
        errors = motions.errors[rows] * scale
        errors = np.hypot(errors[:, :1] * east, errors[:, 1:] * north)

    perspective = math.sin(math.atan(radius))
    velocity, error, source = _drift(sky, seen, directions)
    if radial_velocity is not None:
        speed = float(radial_velocity.to_value(KM_S))
        if error is not None:
            flags |= motion_checks.speed(speed, velocity[2], error, source, perspective)
        velocity = fit_drift(seen, directions, speed)
        error = _LEAST_RELATIVE_ERROR * abs(speed)
        note = f"Radial velocity {speed:.4g} km/s, as given."
    elif error is None:
        note = f"No radial velocity ({source})."
    else:
        note = f"Radial velocity {velocity[2]:.1f} +/- {error:.1f} km/s ({source})."
    along = at_center(velocity, directions)
    velocities = seen - along
    effect = float(np.median(lengths(along))) * unknown
    spread = robust_sigma((velocities * across_drift(velocity, points)).sum(axis=1))
    typical = TYPICAL_RADIAL_VELOCITY * perspective
    flags |= motion_checks.drift(velocity, spread, len(rows), typical)
    matters = effect > _DEPTH_MATTERS * spread
    drift = Drift(velocity, error, perspective, effect, matters)
    return AtRest(velocities, errors, drift, (*notes, note), flags)


def speed_of_one_mas(distance: u.Quantity) -> float:
    """Return the km/s that 1 mas/yr is at a distance."""
    return float((MAS_YR * distance).to_value(KM_S, u.dimensionless_angles()))


def across_drift(velocity: Floats, points: Floats) -> Floats:
    """Return the direction at each point in which no distance alters the motion."""
    along = at_center(velocity, directions_of(points))
    angles = np.arctan2(along[:, 1], along[:, 0])
    return np.column_stack([-np.sin(angles), np.cos(angles)])


def _nearness(
    sky: Sky, found: Parallaxes | None, rows: Indices, width: float
) -> tuple[Floats, float, list[str]]:
    """Return the cluster's distance over each star's, and the depth left unknown."""
    nearness, trust = np.ones(len(rows)), np.zeros(len(rows))
    if found is None:
        return nearness, width, []
    parsecs = sky.distance.to_value(u.pc)
    own, errors = found.values[rows] * parsecs, found.errors[rows] * parsecs
    middle = parsecs / found.distance.to_value(u.pc)
    # Beyond a factor of 2 it is a placeholder, noise or no member.
    has_one = (own > middle / 2) & (own < 2 * middle)
    if not has_one.any():
        return nearness, width, []
    own, errors = own[has_one], errors[has_one]
    # A distance that was given, and is not the stars', moves them all.
    if abs(middle - 1) > min(width, robust_sigma(own)):
        own, errors = own / middle, errors / middle
    trust[has_one] = trust_in_parallaxes(own, errors, width)
    nearness[has_one] += trust[has_one] * (own - 1)
    note = (
        f"Velocities use each star's distance, from {found.source}, as far as its "
        f"precision allows (mean weight {trust.mean():.0%})."
    )
    return (
        nearness,
        width * float(1 - trust.mean()),
        [note] if trust.mean() > 0.005 else [],
    )


def _drift(
    sky: Sky, seen: Floats, directions: Floats
) -> tuple[Floats, float | None, str]:
    """Return the table's space velocity, and its radial part's uncertainty and source.

    With no radial velocity, the last two are None and the reason.
    """
    values, origin, passed_over = read_radial_velocities(sky.table, sky.read)
    rows = np.flatnonzero(np.isfinite(values) & sky.read.present)
    count = len(rows)
    why = [f"only {counted(count, 'star')} with one in {origin}"] if count else []
    if count >= _LEAST_RADIAL_VELOCITIES:
        stars = values[rows], directions_of(sky.points[rows])
        velocity = fit_drift(seen, directions, stars)
        spread = robust_sigma(central_radial_velocities(*stars, velocity))
        # Enlarged, as a few values understate their spread.
        error = error_of_median(spread, count) * count / (count - 2)
        error = math.hypot(error, _LEAST_RELATIVE_ERROR * velocity[2])
        if error < TYPICAL_RADIAL_VELOCITY:
            return velocity, error, f"median of {counted(count, 'star')}, from {origin}"
        why = [f"those in {origin} scatter too widely"]
    reason = "; ".join([*why, *passed_over]) or "none given or in the table"
    return fit_drift(seen, directions, 0.0), None, reason
