"""Choosing the columns that hold the positions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

from qplus.core.errors import QPlusError, listed, suggestion
from qplus.io.columns.candidates import (
    both_angles,
    labeled_readings,
    mostly_splits,
    plain,
    split_angles_in,
    unlabeled_readings,
)
from qplus.io.columns.frames import frame_of
from qplus.io.columns.labels import Basis, Label, is_angle, labels_of
from qplus.io.columns.pairs import split_angles
from qplus.io.columns.readings import Reading
from qplus.io.columns.scoring import Choice, best_reading
from qplus.io.columns.vectors import position_vector
from qplus.io.columns.vocabulary import ON_SKY, SYSTEMS


def find_column(table: Table, wanted: str | int) -> str:
    """Return the name of a column given by name, in any case, or by index."""
    names: list[str] = table.colnames
    alike = [name for name in names if name.lower() == str(wanted).lower()]
    if wanted in names or len(alike) == 1:
        return str(wanted) if wanted in names else alike[0]
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return names[int(wanted)]
    raise QPlusError(
        f"There is no column {wanted!r}.{suggestion(str(wanted), names)} Give an "
        f"index from 0 to {len(names) - 1}, or one of: {listed(names)}."
    )


def plain_column(table: Table, name: str) -> Any:
    """Return a column, refusing a SkyCoord or one with an array in each cell."""
    column = table[name]
    if not isinstance(column, np.ndarray) or column.ndim != 1:
        raise QPlusError(f"Column {name} does not hold one plain value per row.")
    return column


def choose_reading(
    table: Table, columns: Sequence[str | int] | None, unit: u.UnitBase | None
) -> Choice | str:
    """Return the reading asked for or the likeliest, or a SkyCoord column's name."""
    if isinstance(columns, str):
        is_one = columns in table.colnames
        columns = [columns] if is_one else [name.strip() for name in columns.split(",")]
    if columns is not None:
        names = [find_column(table, column) for column in columns]
        if len(names) == 1 and isinstance(table[names[0]], SkyCoord):
            return names[0]
        return Choice(replace(_given_reading(table, names), basis=Basis.GIVEN))
    for name, column in table.columns.items():
        if isinstance(column, SkyCoord) and (unit is None or is_angle(unit)):
            return str(name)

    choice = best_reading(table, unit)
    if choice is None:
        raise QPlusError(
            f"Cannot tell which columns hold the positions, among: "
            f"{listed(table.colnames)}. Choose them by name or zero-based index with "
            f"--columns A,B[,C], and give their --unit if they have none (columns= and "
            f"unit= in Python)."
        )
    return choice


def has_positions(table: Table, columns: Sequence[str | int] | None) -> bool:
    """Tell whether a table has positions, other than as a last resort."""
    try:
        choice = choose_reading(table, columns, None)
    except QPlusError:
        return len(table) > 0 and position_vector(table, columns) is not None
    return len(table) > 0 and (isinstance(choice, str) or not choice.is_last_resort)


def _given_reading(table: Table, names: list[str]) -> Reading:
    labels = labels_of(table)
    chosen = [label for name in names for label in labels if label.name == name]
    if len(set(chosen)) == len(names):
        # A known reading brings its order, its frame and any column of signs.
        for reading in labeled_readings(table, labels):
            unsigned = {
                name for axis in reading.axes for name in axis.parts[1:] if name
            }
            if reading.frame and set(names) in (set(reading.columns), unsigned):
                return reading
        if len(names) in (2, 3):
            return _given_axes(table, chosen)
        if len(names) in (6, 7):
            dec = [None, *chosen[3:]][-4:]
            return split_angles_in(table, [None, *chosen[:3]], dec, Basis.GIVEN)
        if len(names) == 1 and mostly_splits(table, chosen[0], split_angles):
            return both_angles(table, chosen[0], Basis.GIVEN)
        if len(names) == 1 and (found := next(unlabeled_readings(table, chosen), None)):
            return found
    raise QPlusError(
        f"The positions need two or three different columns of single values, or "
        f"six for h m s d m s; got {listed(names)}."
    )


def _given_axes(table: Table, labels: list[Label]) -> Reading:
    """Return a reading on the sky if any column's label says so."""
    roles = [
        {
            role
            for role, claim in label.claims.items()
            if claim.basis <= Basis.AMBIGUOUS_NAME
        }
        for label in labels
    ]
    lons, lats = (set(column) for column in zip(*ON_SKY, strict=True))
    if roles[0] & lats and roles[1] & lons:
        labels[:2], roles[:2] = labels[1::-1], roles[1::-1]
    if not any(role & (lons | lats) for role in roles):
        return plain(
            table, labels, Basis.GIVEN, is_named=any(roles[0] & {*s} for s in SYSTEMS)
        )
    implied = next(
        (frame for (lon, _), frame in ON_SKY.items() if lon in roles[0]), "icrs"
    )
    return plain(table, labels, Basis.GIVEN, frame_of(labels, implied))
