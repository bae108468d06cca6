"""Placing a catalog's rows: which have a position, on what plane, and how far away."""

from dataclasses import replace
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.core.arguments import as_distance
from qplus.core.errors import QPlusError, counted, listed
from qplus.geometry import Floats
from qplus.geometry.sky import TangentPlane, unit_vectors
from qplus.io.catalog import Catalog
from qplus.io.columns.distance import ClusterDistance, infer_distance
from qplus.io.columns.frames import WIDEST_ANGLE
from qplus.io.columns.positions import Positions
from qplus.selection.selection import Selection
from qplus.selection.window import Window

# Our choice: a footprint's rounded edges can lose a few stars, but not more.
_MANY_OUTSIDE = 0.02


class Placement(NamedTuple):
    """The rows that are in use, and where they are."""

    #: With no position for a row outside the selection.
    read: Positions
    #: None, if they are not on the sky.
    plane: TangentPlane | None
    points: Floats
    window: Window | None
    #: Where on that plane the selection left stars out.
    outside: Floats


def place(read: Positions, selection: Selection | None) -> Placement:
    """Return the rows that have a position inside any selection, on their own plane."""
    if not read.present.any():
        raise QPlusError(
            f"No row has a position in {read.origin}. Choose other columns "
            f"with --columns (columns= in Python)."
        )
    whole = read
    if selection is not None:
        read = _inside(read, selection)
    outside = whole.values[whole.present & ~read.present, :2]
    plane, points = None, read.values.compress(read.present, axis=0)
    if read.on_sky:
        plane, points = _on_tangent_plane(points)
        outside, cosines = plane.project(unit_vectors(*outside.T))
        outside = outside[cosines > 0]
    frame = plane or read.unit
    window = None if selection is None else Window(selection, frame, points[:, :2])
    return Placement(read, plane, points, window, outside)


def _inside(read: Positions, selection: Selection) -> Positions:
    if not read.in_icrs:
        raise QPlusError(
            "A selection needs stars in a frame that can be turned into ICRS. Give "
            "their RA and Dec."
        )
    values = read.values.compress(read.present, axis=0)[:, :2]
    places = SkyCoord(*values.T, unit=u.rad) if read.on_sky else values << read.unit
    is_seen = selection(places) > 0
    kept = values[is_seen]
    if not is_seen.all() and (kept == kept[:1]).all():
        middle = np.median(np.degrees(values) if read.on_sky else values, axis=0)
        where = "RA {:.3f}, Dec {:+.3f}" if read.on_sky else "x = {:.4g}, y = {:.4g}"
        raise QPlusError(
            f"{'Only one position' if len(kept) else 'No star'} is inside {selection}. "
            f"The stars are around {where.format(*middle)}. Check that it is this "
            f"field's, and its size and frame."
        )
    values = read.values.copy()
    values[np.flatnonzero(read.present)[~is_seen]] = np.nan
    return replace(read, values=values)


def _on_tangent_plane(angles: Floats) -> tuple[TangentPlane, Floats]:
    directions = unit_vectors(*angles.T)
    plane = TangentPlane.about_mean(directions)
    points, cosines = plane.project(directions)
    if cosines.min() < np.cos(WIDEST_ANGLE):
        raise QPlusError(
            f"Some stars are over {WIDEST_ANGLE:.0f} from their mean direction, too "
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


def outside_note(outside: int, inside: int) -> tuple[str, bool]:
    """Say how many stars the selection left out, and whether that is many."""
    share = outside / (outside + inside)
    note = f"Dropped {counted(outside, 'star')} outside the selection"
    if share <= _MANY_OUTSIDE:
        return f"{note}.", False
    return f"{note} ({share:.0%}). Check that it suits this catalog.", True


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
