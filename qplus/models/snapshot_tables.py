"""From an array or a snapshot to a `Twin`, and back to a table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, Table

from qplus.cluster.derived import as_cluster, with_found_masses
from qplus.cluster.in_space import in_space
from qplus.core.errors import QPlusError
from qplus.geometry import Floats, Indices
from qplus.geometry.medians import lengths
from qplus.io.columns.motions import KM_S
from qplus.models.stars import Twin

# A catalog in projection keeps its third axis, under names that no analysis reads.
_HIDDEN = {"z": "depth", "vz": "depth_velocity", "vz_error": "depth_velocity_error"}
# Our choice: an origin this many times as far as most of the stars is not their center.
_FAR, _MOST = 10, 0.9


class Model(NamedTuple):
    """Stars in space, with velocities in km/s, and the units of the rest."""

    stars: Twin
    unit: u.UnitBase
    mass_unit: u.UnitBase | None = None
    #: An order of the stars that their rows do not set. None for a bare array.
    order: Indices | None = None

    def far_center(self) -> Floats | None:
        """Return the stars' median position, if the origin is far from them all."""
        center = np.median(self.stars.positions, axis=0)
        size = np.quantile(lengths(self.stars.positions - center), _MOST)
        return center if np.linalg.norm(center) > _FAR * size else None


def as_model(data: Any) -> Model:
    """Return the stars of an array of positions, or of anything `Cluster` takes."""
    if isinstance(data, list | tuple) or (
        isinstance(data, np.ndarray) and not data.dtype.names
    ):
        positions = as_lengths(data)
        return Model(Twin(_padded(positions.value)), positions.unit)
    if isinstance(data, Table) and "depth" in data.columns and "z" not in data.columns:
        data = data.copy(copy_data=False)
        for name, hidden in _HIDDEN.items():
            if hidden in data.columns:
                data.rename_column(hidden, name)
    cluster = with_found_masses(in_space(as_cluster(data)))
    positions, masses = cluster.positions, cluster.masses
    if not positions.unit.is_equivalent(u.pc):
        raise QPlusError(
            "A snapshot's positions need a unit of length. Give one, as in "
            "qplus.read(path, unit='pc') or qplus.Cluster(table, unit='pc')."
        )
    velocities, errors = (
        None if each is None else _padded(each.to_value(KM_S))
        for each in (cluster.velocities, cluster.velocity_errors)
    )
    weights = None if masses is None else masses.value
    stars = Twin(_padded(positions.value), weights, velocities, errors=errors)
    return Model(stars, positions.unit, getattr(masses, "unit", None), cluster.order)


def as_lengths(positions: Any) -> u.Quantity:
    """Return an (N, 2) or (N, 3) Quantity of lengths."""
    is_length = isinstance(positions, u.Quantity) and positions.unit.is_equivalent(u.pc)
    if not is_length or positions.shape[1:] not in ((2,), (3,)):
        raise QPlusError(
            "The positions must be an (N, 3) Quantity of lengths, or an (N, 2) one."
        )
    return positions


def cartesian_table(model: Model, dimensions: int) -> Table:
    """Return x, y, z, and any velocities, errors and masses."""
    stars = model.stars
    columns: dict[str, u.Quantity] = {}
    for form, values, unit in (
        ("{}", stars.positions, model.unit),
        ("v{}", stars.velocities, KM_S),
        ("v{}_error", stars.errors, KM_S),
    ):
        if values is not None:
            columns |= dict(zip(map(form.format, "xyz"), values.T << unit, strict=True))
    names = _HIDDEN if dimensions == 2 else {}
    return table_with_masses({names.get(k, k): v for k, v in columns.items()}, model)


def table_with_masses(columns: Mapping[str, u.Quantity], model: Model) -> Table:
    """Return the columns and any masses, with NaN masked."""
    if model.stars.masses is not None:
        columns = {**columns, "mass": u.Quantity(model.stars.masses, model.mass_unit)}
    table = Table()
    for name, values in columns.items():
        column, is_blank = Column(values), np.isnan(values.value)
        table[name] = MaskedColumn(column, mask=is_blank) if is_blank.any() else column
    return table


def _padded(vectors: Floats) -> Floats:
    """Return them with z = 0 if they have none."""
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])
