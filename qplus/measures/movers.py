"""The systems that have a motion, as the measures of motion take them."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from scipy.spatial import KDTree

from qplus.cluster.cluster import Cluster, motions_read
from qplus.cluster.rest_frame import across_drift
from qplus.core.errors import QPlusError, TooFewSystemsError
from qplus.geometry import Floats, Indices
from qplus.geometry.medians import lengths, spatial_median
from qplus.geometry.perspective import at_center, directions_of
from qplus.io.columns.motions import KM_S
from qplus.measures.common import star_table

# As for an analysis.
_LEAST_SYSTEMS = 10
# Differences below this share of a velocity are rounding.
_ROUNDING = 1e-9
# Our choice of 7 sigma, in median speeds, by the number of components. The tails of
# real clusters reach past 5 sigma, and are part of their structure.
_WILD = {1: 10.4, 2: 6.0, 3: 4.6}
# A fast star is kept if 3 of its 6 nearest move with it: 4 are more than a triple.
_NEIGHBORS, _ALIKE = 6, 3
# How many of its uncertainties a radial velocity may be off by. Ours, and generous,
# since an uncertainty from a handful of stars is often far too small.
_ALLOWED_SIGMAS = 4


class Movers(NamedTuple):
    """Systems from the center outward, with velocities in km/s about their median."""

    #: Their indices in the cluster's positions.
    systems: Indices
    points: Floats
    #: Whole vectors, or only the one component along ``across``.
    velocities: Floats
    #: Each one's direction across the drift, if depth spoils the other component.
    across: Floats | None
    #: The uncertainty of the perspective that was removed, and of rounding.
    floor: float
    #: As `Drift.bias`.
    bias: float
    #: What an error of one sigma in the radial velocity would add to ``velocities``.
    perspective: Floats


def movers_of(cluster: Cluster, name: str) -> Movers:
    """Return the systems with a motion, or say why a measure cannot have them."""
    if cluster.velocities is None:
        raise QPlusError(
            f"{name} needs motions, and there are no proper motions or velocities. If "
            f"the table has some, name them with --motion-columns (motion_columns= in "
            f"Python)."
        )
    every = cluster.velocities.value
    systems = cluster.order[np.isfinite(every[cluster.order, 0])]
    if len(systems) < _LEAST_SYSTEMS:
        raise TooFewSystemsError(
            f"{name} needs {_LEAST_SYSTEMS} or more systems with a motion, and this "
            f"cluster has {len(systems)}. Use a fuller list of members."
        )
    points, velocities, across = cluster.positions.value[systems], every[systems], None
    floor, bias, motions = 0.0, 0.0, motions_read(cluster)
    perspective = np.zeros_like(velocities)
    if motions is not None and (drift := motions.drift) is not None:
        floor, bias = (drift.radial_error or 0) * drift.perspective, drift.bias
        floor += _ROUNDING * float(np.linalg.norm(drift.velocity))
        angles = (cluster.positions[systems] / cluster.distance).to_value(u.one)
        error = np.array([0, 0, drift.radial_error or 0])
        perspective = at_center(error, directions_of(angles))
        if drift.depth_matters:
            across = across_drift(drift.velocity, angles)
            velocities = (velocities * across).sum(axis=1, keepdims=True)
            perspective = (perspective * across).sum(axis=1, keepdims=True)
    velocities = velocities - spatial_median(velocities)
    return Movers(systems, points, velocities, across, floor, bias, perspective)


def without_wild(movers: Movers) -> Movers:
    """Leave out any that are very fast, unless their neighbors go with them."""
    points, velocities = movers.points, movers.velocities
    speeds = lengths(velocities)
    limit = _WILD[velocities.shape[1]] * max(np.median(speeds), movers.floor)
    fast = np.flatnonzero(speeds > limit)
    if not len(fast):
        return movers
    nearest = KDTree(points).query(points[fast], range(2, _NEIGHBORS + 2))[1]
    apart = np.linalg.norm(velocities[nearest] - velocities[fast, None], axis=2)
    is_alone = (apart < speeds[fast, None] / 2).sum(axis=1) < _ALIKE
    kept = np.delete(np.arange(len(points)), fast[is_alone])
    across = None if movers.across is None else movers.across[kept]
    return movers._replace(
        systems=movers.systems[kept],
        points=points[kept],
        velocities=velocities[kept],
        across=across,
        perspective=movers.perspective[kept],
    )


def without_perspective_error(movers: Movers) -> Floats:
    """Return the velocities, less what an error in the radial velocity explains."""
    pattern = movers.perspective - movers.perspective.mean(axis=0)
    if not pattern.any():
        return movers.velocities
    # The least-squares amplitude of that pattern, in sigmas of the radial velocity.
    sigmas = np.sum(pattern * movers.velocities) / np.sum(pattern**2)
    allowed = np.clip(sigmas, -_ALLOWED_SIGMAS, _ALLOWED_SIGMAS)
    return movers.velocities - allowed * pattern


def arrow_table(
    cluster: Cluster,
    movers: Movers,
    column: tuple[str, Any, str],
    **plot: Any,
) -> Table:
    """Return each system's velocity and one more column, to be drawn as arrows."""
    columns = {}
    for suffix, words, vectors in (
        ("", "Velocity", cluster.velocities),
        ("_err", "Error of the velocity", cluster.velocity_errors),
    ):
        for axis, values in zip(
            "xyz", () if vectors is None else vectors.T, strict=False
        ):
            columns[f"v{axis}{suffix}"] = values.to(KM_S), f"{words} along {axis}"
    name, values, description = column
    filled = np.full_like(values, np.nan, shape=len(cluster))
    filled[movers.systems] = values
    columns[name] = filled, description
    return star_table(cluster, columns, arrows=["vx", "vy"], color=name, **plot)
