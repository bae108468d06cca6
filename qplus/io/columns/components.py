"""Giving each component of a table's positions and velocities a column of its own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.coordinates import (
    BaseRepresentation,
    CartesianRepresentation,
    CylindricalRepresentation,
    SkyCoord,
)
from astropy.table import Column, MaskedColumn, Table

from qplus.core.errors import QPlusError
from qplus.geometry.sky import unit_vectors
from qplus.io.catalog import Catalog
from qplus.io.cells import unmask
from qplus.io.columns.finding import choose_reading
from qplus.io.columns.frames import WIDEST_ANGLE, directions_and_distances
from qplus.io.columns.labels import is_length, parse_unit
from qplus.io.columns.vectors import (
    cartesian,
    is_vector,
    position_vector,
    velocity_vector,
)

_RECTILINEAR = (CartesianRepresentation, CylindricalRepresentation)


def with_components(
    catalog: Catalog,
    options: Mapping[str, Any],
    *,
    has_selection: bool,
    moves_in_space: bool,
) -> tuple[Catalog, dict[str, Any]]:
    """Return the catalog with NAME_x and so on, and options that name those.

    Plain columns and directions on the sky come before vectors that were not named.
    """
    options = dict(options)
    if not any(map(is_vector, catalog.table.itercols())):
        return catalog, options
    table = catalog.table.copy(copy_data=False)
    unit = None if options["unit"] is None else parse_unit(options["unit"])
    name = position_vector(table, options["columns"])
    try:
        choice = choose_reading(table, options["columns"], unit)
    except QPlusError:
        is_on_sky = False
    else:
        if isinstance(choice, str):
            is_asked = is_length(unit) and is_vector(table[choice])
            is_asked |= moves_in_space and is_rectilinear(table[choice])
            is_on_sky = not is_asked and (has_selection or _is_in_sight(table[choice]))
            name = None if is_on_sky else choice
        else:
            name, is_on_sky = None, choice.reading.frame is not None

    velocities = None
    if name is not None:
        positions = table[name]
        if isinstance(positions, SkyCoord | BaseRepresentation):
            positions, velocities = cartesian(getattr(positions, "data", positions))
            if is_length(unit) and is_length(positions.unit):
                positions = positions.to(unit)
        options["columns"] = _add(table, f"{name}_", positions, "pos.cartesian")
    named = options["motion_columns"]
    if velocities is not None:
        _add(table, f"{name}_v", velocities, "phys.veloc;pos.cartesian")
    vector = None if is_on_sky and named is None else velocity_vector(table, named)
    if vector is not None and isinstance(table[vector], np.ndarray):
        added = _add(table, f"{vector}_", table[vector], "phys.veloc;pos.cartesian")
        options["motion_columns"] = None if named is None else added
    return replace(catalog, table=table), options


def is_rectilinear(coords: Any) -> bool:
    """Tell whether these are coordinates that state points in space, not directions."""
    if not (isinstance(coords, SkyCoord) and is_vector(coords)):
        return False
    kinds = coords.representation_type, coords.frame.default_representation
    return any(issubclass(kind, _RECTILINEAR) for kind in kinds)


def _is_in_sight(coords: SkyCoord) -> bool:
    """Tell whether they are directions, or points that are to one side of the Sun."""
    if not is_rectilinear(coords):
        return True
    angles = directions_and_distances(coords)[0]
    directions = unit_vectors(*angles[np.isfinite(angles).all(axis=1)].T)
    total = directions.sum(axis=0)
    least = np.cos(WIDEST_ANGLE).value * np.linalg.norm(total)
    return bool(total.any() and (directions @ total >= least).all())


def _add(table: Table, prefix: str, vectors: Any, ucd: str) -> list[str]:
    """Add a column for each axis, with the UCD that tells what it holds."""
    values, mask = unmask(vectors)
    axes = "xyz"[: values.shape[1]]
    while any(prefix + axis in table.colnames for axis in axes):
        prefix += "_"
    for index, axis in enumerate(axes):
        unit, meta = getattr(vectors, "unit", None), {"ucd": f"{ucd}.{axis}"}
        column = Column(values[:, index], unit=unit, meta=meta)
        if mask[:, index].any():
            column = MaskedColumn(column, mask=mask[:, index])
        table[prefix + axis] = column
    return [prefix + axis for axis in axes]
