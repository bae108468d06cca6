"""Masses and velocities that are given as arrays, as columns of the stars' table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import CartesianDifferential
from astropy.table import Column, Table

from qplus.core.errors import QPlusError
from qplus.io.catalog import Catalog
from qplus.io.columns.motions import KM_S, MAS_YR
from qplus.io.columns.positions import Positions
from qplus.io.columns.vocabulary import GIVEN

_OF_A_COLUMN = {
    "masses": ("mass_column", "magnitude_column"),
    "velocities": ("motion_columns",),
}


def with_given_columns(
    catalog: Catalog, options: Mapping[str, Any], masses: Any, velocities: Any
) -> tuple[Catalog, dict[str, Any]]:
    """Return the catalog with these as columns, and options that name those."""
    options = dict(options)
    if masses is None and velocities is None:
        return catalog, options
    table = catalog.table.copy(copy_data=False)
    if masses is not None:
        values, unit = _numbers(masses, "masses", options)
        _check_masses(values, unit, len(table))
        (options["mass_column"],) = _add(table, {"mass": values}, unit, "masses")
    if velocities is not None:
        values, unit = _numbers(velocities, "velocities", options)
        _check_velocities(values, unit, len(table))
        is_angular = unit is not None and unit.is_equivalent(MAS_YR)
        names = ("pm_lon_coslat", "pm_lat") if is_angular else ("vx", "vy", "vz")
        columns = dict(zip(names, values.T, strict=False))
        options["motion_columns"] = _add(table, columns, unit, "velocities")
    return replace(catalog, table=table), options


def are_in_space(velocities: Any) -> bool:
    """Tell whether velocities are given, with three components."""
    if velocities is None:
        return False
    return bool(_numbers(velocities, "velocities", {})[0].shape[1:] == (3,))


def check_velocities_suit(velocities: Any, positions: Positions) -> None:
    """Refuse given velocities that are not along the coordinates of the positions."""
    if velocities is None:
        return
    values, unit = _numbers(velocities, "velocities", {})
    count = positions.values.shape[1]
    if values.shape[1] != count:
        cure = (
            "Give the motions east and north, and the cluster's radial_velocity=."
            if positions.on_sky
            else "Give both in shape (N, 2), or both in shape (N, 3)."
        )
        raise QPlusError(
            f"The positions have {count} coordinates, but the velocities have "
            f"{values.shape[1]}. {cure}"
        )
    if not positions.on_sky and unit is not None and not unit.is_equivalent(KM_S):
        raise QPlusError(
            f"Velocities in {unit} need positions on the sky, and these are not. Give "
            f"speeds, such as km/s."
        )


def _numbers(
    given: Any, keyword: str, options: Mapping[str, Any]
) -> tuple[Any, u.UnitBase | None]:
    """Return a copy as floats, with NaN for what is masked, and any unit."""
    rivals = _OF_A_COLUMN[keyword]
    if clash := next((key for key in rivals if options.get(key) is not None), None):
        raise QPlusError(f"Give {keyword}= or {clash}=, not both.")
    if isinstance(given, CartesianDifferential):
        given = given.get_d_xyz(xyz_axis=-1)
    try:
        if isinstance(given, list | tuple):
            given = u.Quantity(given)
        values = np.array(getattr(given, "unmasked", given), dtype=float)
    except (TypeError, ValueError) as error:
        raise QPlusError(
            f"{keyword}= takes an array of numbers, in one unit. To use a table's "
            f"columns, name them with {rivals[0]}=."
        ) from error
    if isinstance(mask := getattr(given, "mask", None), np.ndarray):
        values[mask] = np.nan
    unit = getattr(given, "unit", None)
    return values, None if unit == u.one else unit


def _check_masses(values: Any, unit: u.UnitBase | None, rows: int) -> None:
    if values.shape != (rows,):
        raise QPlusError(
            f"masses= needs one value for each of the {rows:,} stars; got shape "
            f"{values.shape}. Select the same rows of both, with NaN for no mass."
        )
    physical = unit.physical_unit if isinstance(unit, u.DexUnit) else unit
    if physical is not None and not physical.is_equivalent(u.kg):
        raise QPlusError(
            f"masses= needs a unit of mass, such as u.Msun, or none; got {unit}. For "
            f"magnitudes, put them in a table and give magnitude_column=."
        )


def _check_velocities(values: Any, unit: u.UnitBase | None, rows: int) -> None:
    if values.shape not in ((rows, 2), (rows, 3)):
        is_turned = values.shape in ((2, rows), (3, rows))
        cure = "Pass velocities.T." if is_turned else "Select the same rows of both."
        raise QPlusError(
            f"velocities= needs a row for each of the {rows:,} stars, in shape (N, 2) "
            f"or (N, 3); got {values.shape}. {cure}"
        )
    if unit is not None and not unit.is_equivalent((KM_S, MAS_YR)):
        raise QPlusError(
            f"velocities= needs a unit such as km/s, or mas/yr on the sky; got {unit}."
        )


def _add(
    table: Table, columns: Mapping[str, Any], unit: u.UnitBase | None, keyword: str
) -> list[str]:
    """Add columns beside any that have their names, and return the new names."""
    prefix, taken = "", set(map(str.lower, table.colnames))
    while any(prefix + name in taken for name in columns):
        prefix += "given_"
    for name, values in columns.items():
        column = Column(values, unit=unit, description=f"{GIVEN} {keyword}=")
        table.add_column(column, name=prefix + name, copy=False)
    return [prefix + name for name in columns]
