"""A cluster made from another: with other options, reordered, merged or projected."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster, motions_read
from qplus.cluster.facts import count_cut
from qplus.cluster.placing import choose_distance, place
from qplus.cluster.velocities import check_motion_options
from qplus.core.arguments import as_dimensions
from qplus.core.errors import QPlusError
from qplus.geometry import Floats, Indices, Mask
from qplus.geometry.points import distinct
from qplus.geometry.shape import Shape
from qplus.geometry.sky import unit_vectors
from qplus.io.columns.masses import find_mass_column
from qplus.selection.selection import Selection, as_selection

# Giving either replaces both.
_MASS_COLUMNS = {"mass_column", "magnitude_column"}


def as_cluster(
    data: Any,
    distance: u.Quantity | str | None = None,
    *,
    selection: Selection | None = None,
    **options: Any,
) -> Cluster:
    """Return a Cluster of the data, with those of its options that are not None."""
    options["distance"] = distance
    given = {name: value for name, value in options.items() if value is not None}
    if given.keys() & _MASS_COLUMNS:
        given = dict.fromkeys(_MASS_COLUMNS) | given
    if not isinstance(data, Cluster):
        return Cluster(data, **given, selection=selection)
    selection = as_selection(selection)
    is_selected = selection is not None and repr(selection) != repr(data.selection)
    if not (given or is_selected):
        return data
    changed = unread_copy(data)
    changed._options = data._options | given
    check_motion_options(changed._options)
    if is_selected:
        check_is_as_read(data, "A selection")
        if count_cut(data):
            raise QPlusError(
                "A selection comes before the cut of within=. Give both at once, with "
                "the stars as they were read."
            )
        changed._load(selection)
        return changed
    if distance is not None:
        changed._distance = choose_distance(distance, data._catalog, data._read)
    if "mass_column" in given:
        changed._read_masses()
    if data._before_pruning is not None:
        stars, line_of_sight = data._before_pruning
        changed._before_pruning = as_cluster(stars, **given), line_of_sight
    return changed


def check_is_as_read(cluster: Cluster, step: str) -> None:
    """Refuse a cluster that is past the step, as it has been pruned or projected."""
    if cluster._before_pruning or cluster.dimensions != cluster._read.values.shape[1]:
        raise QPlusError(
            f"{step} comes before pruning and projection. Give it the stars as they "
            f"were read, such as result.cluster."
        )


def with_rows(cluster: Cluster, is_kept: Mask, notes: Sequence[str]) -> Cluster:
    """Return the cluster as if only these of its stars had been in the table.

    It keeps its distance, and its table keeps every row.
    """
    cut = unread_copy(cluster)
    cut._notes += tuple(notes)
    if is_kept.all():
        return cut
    values = cluster._read.values.copy()
    values[np.flatnonzero(cluster._read.present)[~is_kept]] = np.nan
    placed = place(replace(cluster._read, values=values), cluster.selection)
    cut._placed = placed
    cut._read, cut._plane, cut._star_points, cut._window, _ = placed
    if cluster._plane is not None and placed.plane is not None:
        directions = unit_vectors(*cluster._plane.deproject(cluster._outside))
        cut._outside, _ = placed.plane.project(directions)
    present = placed.read.present
    first, labels = distinct(placed.points)
    cut._points, cut._system = placed.points[first], np.full(len(present), -1)
    cut._system[present] = labels
    cut.n_stars = len(labels)
    if cut._masses is not None:
        cut.n_without_mass = int(np.isnan(cut._masses.values[present]).sum())
    return cut


def unread_copy(cluster: Cluster) -> Cluster:
    """Return a copy that has computed nothing, and has not read its motions."""
    return cluster._regrouped(cluster._points, np.arange(len(cluster)))


def without_selection(cluster: Cluster) -> Cluster:
    """Return a copy that has read no motions, with any stars outside the selection."""
    whole = unread_copy(cluster)
    if cluster.selection is not None:
        whole._load(None)
    return whole


def with_found_masses(cluster: Cluster) -> Cluster:
    """Return the cluster with its table's plain column of masses, if none is named."""
    if cluster.masses is not None:
        return cluster
    return as_cluster(cluster, mass_column=find_mass_column(cluster._catalog.table))


def with_motions_unread(cluster: Cluster) -> Cluster:
    """Return the cluster, or a copy, that will show whether a measure uses motions."""
    return cluster if motions_read(cluster) is None else unread_copy(cluster)


def in_canonical_order(cluster: Cluster) -> Cluster:
    """Return the cluster with its positions in an order that the rows do not set."""
    given = Shape(cluster._points)
    shape, labels = given.in_order(), np.empty_like(given.order)
    labels[given.order] = shape.order
    ordered = cluster._regrouped(shape.points, labels)
    ordered._shape = shape
    return ordered


def with_systems(cluster: Cluster, positions: Floats, labels: Indices) -> Cluster:
    """Return the cluster in which position ``i`` became ``positions[labels[i]]``.

    They are in the unit of the cluster's own.
    """
    systems = cluster._regrouped(positions / cluster._scale.value, labels)
    systems._before_pruning = cluster._before_pruning or (cluster, None)
    return systems


def layout_of(cluster: Cluster) -> bytes:
    """Return where each row's system is, whatever order the systems are in."""
    return cluster._points.take(cluster._system[cluster._system >= 0], axis=0).tobytes()


def in_dimensions(
    cluster: Cluster, dimensions: int, line_of_sight: Sequence[float] | None = None
) -> Cluster:
    """Return the cluster in 2 or 3 dimensions, projecting it if need be."""
    if cluster.dimensions == 2 and (dimensions == 3 or line_of_sight is not None):
        raise QPlusError(
            "Three dimensions, views and lines of sight need x, y and z, and these "
            "positions have two coordinates. Leave that option out."
        )
    is_along_z = dimensions == 2 and tuple(line_of_sight or (0, 0, 1)) == (0, 0, 1)
    if cluster.selection is not None and not is_along_z:
        raise QPlusError(
            "A selection is in x and y, for stars that are seen along z. Leave out "
            "either it, or the views, the line of sight and the dimensions."
        )
    if as_dimensions(dimensions) == cluster.dimensions:
        return cluster
    return cluster._projected(line_of_sight)
