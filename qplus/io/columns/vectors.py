"""Columns with a vector in each cell: arrays, representations and coordinates."""

import re
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import (
    BaseRepresentation,
    CartesianDifferential,
    CartesianRepresentation,
    SkyCoord,
    UnitSphericalRepresentation,
)
from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.io.columns.vocabulary import POSITION_VECTORS, VELOCITY_VECTORS


def is_vector(column: Any) -> bool:
    """Tell whether a column has two or three numbers, or a point in space, to a row."""
    if isinstance(column, SkyCoord | BaseRepresentation):
        data = getattr(column, "data", column)
        return column.ndim == 1 and len(data.components) == 3
    is_numeric = isinstance(column, np.ndarray) and column.dtype.kind in "iuf"
    return is_numeric and column.shape[1:] in ((2,), (3,))


def position_vector(table: Table, columns: Sequence[str | int] | None) -> str | None:
    """Return the column of vectors that was named, or else the one of positions."""
    if columns is not None:
        return _named(table, columns)
    return _likeliest(table, POSITION_VECTORS, u.pc)


def velocity_vector(table: Table, columns: Sequence[str | int] | None) -> str | None:
    """Return the column of vectors that was named, or else the one of velocities."""
    if columns is not None:
        return _named(table, columns)
    return _likeliest(table, VELOCITY_VECTORS, u.km / u.s)


def cartesian(points: BaseRepresentation) -> tuple[u.Quantity, u.Quantity | None]:
    """Return the (N, 3) positions of any representation, and any velocities."""
    points = points.reshape(-1)
    if len(points.components) < 3:
        on_sky = isinstance(points, UnitSphericalRepresentation)
        raise QPlusError(
            f"A {type(points).__name__} does not give points in space. "
            + ("Name its frame, as in SkyCoord(data)." if on_sky else "Give x, y, z.")
        )
    rates = points.differentials.get("s")
    positions = points.without_differentials()
    xyz = positions.represent_as(CartesianRepresentation).get_xyz(xyz_axis=-1)
    if rates is None:
        return xyz, None
    if len(rates.components) < 3:
        raise QPlusError(
            f"A {type(rates).__name__} does not give velocities in space. Give all "
            f"three components, or pass data.without_differentials()."
        )
    rates = rates.represent_as(CartesianDifferential, base=positions)
    return xyz, rates.get_d_xyz(xyz_axis=-1)


def _named(table: Table, columns: Sequence[str | int]) -> str | None:
    wanted = [columns] if isinstance(columns, str) else np.ravel(columns)
    found = [
        name
        for index, (name, column) in enumerate(table.columns.items())
        if len(wanted) == 1
        and str(wanted[0]).lower() in (name.lower(), str(index))
        and is_vector(column)
    ]
    return found[0] if found else None


def _likeliest(table: Table, names: str, unit: u.UnitBase) -> str | None:
    """Return the only vector with such a name, or else the only one in such a unit."""
    units = {
        name: u.pc
        if isinstance(column, SkyCoord | BaseRepresentation)
        else getattr(column, "unit", None) or u.one
        for name, column in table.columns.items()
        if is_vector(column)
    }
    named = [name for name in units if re.fullmatch(names, name.lower())]
    suited = [name for name in units if units[name].is_equivalent(unit)]
    return next((found[0] for found in (named, suited) if len(found) == 1), None)
