"""What the rest of qplus may ask of a Cluster, beyond its public attributes."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.cluster.cluster import Cluster
from qplus.geometry import Indices
from qplus.selection.window import Raster

# Beyond this, even stars in strips and scattered fields gave a mean INDICATE index of
# 1.2 to 1.8, and an excess of up to 1.4.
_MOST_AT_EDGE = 0.5


def is_too_narrow(cluster: Cluster) -> bool:
    """Tell whether its footprint is in strips or spots too thin to allow for."""
    window = cluster._window
    return window is not None and window.share_at_edge > _MOST_AT_EDGE


def raster_of(cluster: Cluster) -> Raster | None:
    """Return the selection as plain data, in the coordinates of the positions."""
    window = cluster._window
    return window.raster.in_frame(0, 1 / cluster._scale.value) if window else None


def outside_positions(cluster: Cluster) -> u.Quantity:
    """Return where the selection left stars out, on the plane of the positions."""
    return cluster._outside * cluster._scale


def is_on_sky(cluster: Cluster) -> bool:
    """Tell whether the positions were projected from the sky."""
    return cluster._read.on_sky


def is_read_in_space(cluster: Cluster) -> bool:
    """Tell whether the stars have x, y and z, even if it has since been projected."""
    return bool(cluster._star_points.shape[1] == 3)


def count_cut(cluster: Cluster) -> int:
    """Return the number of stars that were beyond a cut, such as ``--within``."""
    unused = len(cluster._system) - cluster.n_stars
    return unused - cluster.n_dropped - cluster.n_outside


def view_notes(cluster: Cluster) -> list[str]:
    """Say how positions that were read in space were seen; of others, nothing."""
    if not is_read_in_space(cluster):
        return []
    sight = cluster._line_of_sight
    along = "z" if sight is None else "({:.3f}, {:.3f}, {:.3f})".format(*sight)
    return [f"Seen along {along}." if cluster.dimensions == 2 else "Measured in space."]


def center_of(cluster: Cluster) -> SkyCoord | None:
    """Return the direction of the positions' origin, if they are in ICRS."""
    if cluster._plane is None or not cluster._read.in_icrs:
        return None
    return SkyCoord(*cluster._plane.deproject(np.zeros((1, 2))), unit=u.rad)[0]


def member_counts(cluster: Cluster) -> Indices:
    """Return the number of rows that each position stands for."""
    return np.bincount(cluster._system[cluster._system >= 0])


def defining_parts(cluster: Cluster) -> tuple[Any, ...]:
    """Return all that its results depend on, to be hashed."""
    # Every row, since a system's mass and motion come from all of its stars.
    rows = cluster._catalog, cluster._system
    options = str(cluster._options), repr(cluster.selection)
    return cluster.positions, *rows, cluster._line_of_sight, options
