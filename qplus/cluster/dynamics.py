"""A cluster's stars as gravitating bodies: their energies, and which are bound."""

import math
import warnings
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.constants import G
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import with_found_masses
from qplus.cluster.facts import is_on_sky, is_read_in_space
from qplus.cluster.in_space import in_space
from qplus.cluster.potential import potentials
from qplus.core.errors import QPlusError, QPlusWarning, counted
from qplus.geometry import Floats, Indices, Mask
from qplus.geometry.medians import lengths
from qplus.geometry.points import distinct

_G = G.to_value(u.pc * (u.km / u.s) ** 2 / u.Msun)
# A bound pair is a binary if no other body is within this many times its separation,
# which is about what a stable triple needs.
_ISOLATION = 3
# Bare numbers pass for solar masses if their mean is a star's. In N-body units they add
# up to 1, or to less once some have escaped.
_MEAN_MASSES, _LEAST_TOTAL_MASS = (0.01, 1000), 1.5
# Unbinding ends when a pass removes under this share, which is about as many as the
# tree's error puts on the wrong side.
_SETTLED = 1e-3
# So many bodies' velocities are tried as the frame of rest. It then settles in a few
# steps, and their limit only ends a cycle due to rounding.
_TRIALS, _MOST_STEPS = 32, 100


class Bodies(NamedTuple):
    """Single stars, and the centers of mass of multiples: in pc, km/s and Msun."""

    points: Floats
    velocities: Floats
    masses: Floats
    #: The index of each star's body.
    labels: Indices

    def merged(self, labels: Indices) -> "Bodies":
        """Return the centers of mass of the bodies that share a label."""

        def summed(values: Floats) -> Floats:
            return np.asarray(np.bincount(labels, values), float)

        masses = summed(self.masses)
        shares = self.masses / masses[labels]
        points, velocities = (
            np.column_stack([summed(shares * axis) for axis in each.T])
            for each in (self.points, self.velocities)
        )
        return Bodies(points, velocities, masses, labels[self.labels])


def bodies_of(cluster: Cluster, purpose: str) -> Bodies:
    """Return the stars in space, as they were before any pruning and projection.

    Their order is not set by that of the rows. ``purpose`` is the subject of errors.
    """
    rows = np.flatnonzero(cluster._system >= 0)
    if is_on_sky(cluster):
        cluster = in_space(cluster.unpruned)
    if not is_read_in_space(cluster):
        raise QPlusError(
            f"{purpose} needs positions and velocities in x, y and z, as a simulation "
            f"has, and these positions have two coordinates. Energies depend on the "
            f"third."
        )
    if not cluster._scale.unit.is_equivalent(u.pc):
        raise QPlusError(
            f"{purpose} needs physical units, and these positions have no unit of "
            f"length. Give one, as in --unit pc (unit= in Python). Convert N-body "
            f"units first, to pc, km/s and solar masses."
        )
    points = cluster._read.values[rows] * cluster._scale.to_value(u.pc)
    masses = _solar_masses(cluster, rows, purpose)
    velocities = _velocities(cluster, purpose)[rows]
    if lacking := int(np.isnan(masses + (points + velocities).sum(axis=1)).sum()):
        raise QPlusError(
            f"{purpose} needs every star's position, velocity and mass, and some are "
            f"missing for {counted(lacking, 'star')}. Leave those out with --where."
        )
    order = np.lexsort((*velocities.T, masses, *points.T))
    stars = Bodies(points[order], velocities[order], masses[order], order.argsort())
    return _with_multiples_merged(stars.merged(distinct(stars.points)[1]))


def _solar_masses(cluster: Cluster, rows: Indices, purpose: str) -> Floats:
    found = cluster._masses or with_found_masses(cluster)._masses
    if found is None or found.values.unit == u.mgy:
        raise QPlusError(
            f"{purpose} needs the stars' masses{', not magnitudes' if found else ''}. "
            f"Name their column with --mass-column (mass_column= in Python)."
        )
    masses = found.values[rows]
    if masses.unit != u.one:
        return masses.to_value(u.Msun)
    total, (least, most) = np.nansum(masses.value), _MEAN_MASSES
    if not (total > _LEAST_TOTAL_MASS and least < total / len(rows) < most):
        raise QPlusError(
            f"{purpose} needs physical units. The masses in {found.column} have no "
            f"unit and add up to {total:.3g}, so they can hardly be solar masses. "
            f"Convert them, and any other N-body units, or give the column its unit."
        )
    message = f"The masses in {found.column} have no unit; taken as solar masses."
    warnings.warn(message, QPlusWarning, stacklevel=2)
    return masses.value


def _velocities(cluster: Cluster, purpose: str) -> Floats:
    motions = cluster._motions
    if motions is None or motions.velocities.shape[1] != 3:
        raise QPlusError(
            f"{purpose} needs the stars' velocities in x, y and z. Name their columns "
            f"with --motion-columns (motion_columns= in Python)."
        )
    velocities = np.full((len(cluster._system), 3), np.nan)
    velocities[motions.rows] = motions.velocities
    return velocities


def _with_multiples_merged(bodies: Bodies) -> Bodies:
    """Merge isolated bound pairs, and then the wider pairs that those are part of.

    A hard binary's own energy can exceed the cluster's. Left in, it would bind an
    escaping binary, and pull any virial ratio toward a half.
    """
    fresh = np.arange(len(bodies.masses))
    while len(fresh) and len(bodies.masses) > 2:
        points, velocities, masses, _ = bodies
        gaps, neighbors = KDTree(points).query(points[fresh], [2, 3])
        is_pair = gaps[:, 1] > _ISOLATION * gaps[:, 0]
        a, b = fresh[is_pair], neighbors[is_pair, 0]
        kinetic = lengths(velocities[a] - velocities[b]) ** 2 / 2
        is_binary = kinetic < _G * (masses[a] + masses[b]) / gaps[is_pair, 0]
        first, second = np.sort([a[is_binary], b[is_binary]], axis=0)
        labels = np.arange(len(masses))
        labels[second] = first
        labels = np.unique(labels, return_inverse=True)[1]
        bodies, fresh = bodies.merged(labels), np.unique(labels[first])
    return bodies


def energies(bodies: Bodies) -> tuple[float, float]:
    """Return the kinetic energy about the center of mass, and the potential energy."""
    points, velocities, masses, _ = bodies
    speeds = lengths(velocities - masses @ velocities / masses.sum())
    kinetic, potential = speeds**2 / 2, _G * potentials(points, masses) / 2
    return float(masses @ kinetic), float(masses @ potential)


def are_bound(bodies: Bodies) -> Mask:
    r"""Tell which stars are bound to the cluster.

    A body is bound if :math:`|v - v_0|^2 / 2 + \phi < 0`. The potential and the frame
    of rest :math:`v_0` are those of the bound bodies alone, so the others are removed
    in passes, as in SUBFIND (Springel et al. 2001, MNRAS 328, 726).
    """
    points, velocities, masses, labels = bodies
    rest, kept = None, np.arange(len(masses))
    while len(kept):
        depths = -_G * potentials(points[kept], masses[kept])
        is_held, rest = _held(velocities[kept], masses[kept], depths, rest)
        kept = kept[is_held]
        if 1 - is_held.mean() < _SETTLED:
            break
    return np.isin(labels, kept)


def _held(
    velocities: Floats, masses: Floats, depths: Floats, rest: Floats | None
) -> tuple[Mask, Floats]:
    """Return which are below the escape speed in their own mean frame, and that frame.

    This is a mean shift, from ``rest`` or else from the trial frame that holds the
    most mass. The mean of all is no start: fast escapers can put it beyond every star.
    """

    def held_in(frame: Floats) -> Mask:
        return cdist([frame], velocities, "sqeuclidean")[0] < 2 * depths

    if rest is None:
        trials = velocities[np.argsort(-depths)[:: math.ceil(len(depths) / _TRIALS)]]
        rest = trials[np.argmax([masses @ held_in(frame) for frame in trials])]
    is_held = np.zeros(len(masses), bool)
    for _ in range(_MOST_STEPS):
        before, is_held = is_held, held_in(rest)
        if not is_held.any() or (is_held == before).all():
            break
        rest = (masses * is_held) @ velocities / (masses @ is_held)
    return is_held, rest
