"""Placing a catalog's rows: which have a position, on what plane, and how far away."""

import astropy.units as u
import numpy as np

from qplus.core.arguments import as_distance
from qplus.core.errors import QPlusError, counted, listed
from qplus.geometry import Floats
from qplus.geometry.sky import TangentPlane, unit_vectors
from qplus.io.catalog import Catalog
from qplus.io.columns.distance import ClusterDistance, infer_distance
from qplus.io.columns.positions import Positions

# The tangent plane runs to infinity at 90 degrees. This margin is a choice of ours.
_WIDEST_ANGLE = 80 * u.deg


def place(read: Positions) -> tuple[TangentPlane | None, Floats]:
    """Return the plane, if on the sky, and the point of each row that has one."""
    if not read.present.any():
        raise QPlusError(
            f"No row has a position in {read.origin}. Choose other columns "
            f"with --columns (columns= in Python)."
        )
    values = read.values.compress(read.present, axis=0)
    if not read.on_sky:
        return None, values
    directions = unit_vectors(*values.T)
    plane = TangentPlane.about_mean(directions)
    points, cosines = plane.project(directions)
    if cosines.min() < np.cos(_WIDEST_ANGLE):
        raise QPlusError(
            f"Some stars are over {_WIDEST_ANGLE:.0f} from their mean direction, too "
            f"far to project on a plane. Select one cluster with --where or "
            f"--group-by, and check that the columns are sky positions."
        )
    return plane, points


def dropped_note(catalog: Catalog, read: Positions) -> str:
    """Say which rows have no position."""
    dropped = np.flatnonzero(~read.present)
    rows = listed(map(catalog.locate, dropped[:3]))
    rows += ", ..." if dropped.size > 3 else "."
    note = f"Dropped {counted(dropped.size, 'row')} with no position: {rows}"
    if read.n_placeholders:
        note += (
            f" Of those, {read.n_placeholders:,} held a placeholder, such as 0, 0 or "
            f"-99, -99, far from the stars."
        )
    return note


def choose_distance(
    given: u.Quantity | str | None, catalog: Catalog, read: Positions
) -> ClusterDistance:
    """Return the distance that was given, or else the one in the catalog."""
    if given is not None:
        use = "" if read.on_sky else "; not used, as the positions are not on the sky"
        return ClusterDistance(as_distance(given), f"as given{use}")
    if read.on_sky:
        return infer_distance(catalog.table, read)
    return ClusterDistance(None, "not needed, as the positions are not on the sky")
