"""Which stars became which system, and what a system takes from its stars."""

from collections.abc import Mapping

import astropy.units as u
import numpy as np
from astropy.table import (
    Column,
    MaskedColumn,
    QTable,
    Table,
    represent_mixins_as_columns,
)

from qplus.geometry import Floats, Indices
from qplus.geometry.points import central_distances, distinct


def membership_table(
    stars: Table, system: Indices, axes: Mapping[str, u.Quantity]
) -> Table:
    """Return the stars with each one's system (-1 for none) and its position."""
    dropped = system < 0
    members = np.bincount(system[~dropped])
    added = {
        "system": (np.arange(len(members)), "Index of the system that this star is in"),
        "n_members": (members, "Stars in that system"),
        **{f"system_{k}": (v, f"{k} of that system") for k, v in axes.items()},
    }
    table = stars.copy()
    prefix = ""
    while {prefix + name for name in added} & set(map(str.lower, table.colnames)):
        prefix += "qplus_"
    for name, (values, description) in added.items():
        table[prefix + name] = MaskedColumn(
            np.asarray(values)[system],
            mask=dropped,
            unit=getattr(values, "unit", None),
            description=description,
        )
    return table


def stars_in_order(
    system: Indices, order: Indices, masses: u.Quantity | None
) -> QTable:
    """Return the stars that have a system, in its ``order`` and then by mass."""
    rows = np.flatnonzero(system >= 0)
    keys = [] if masses is None else [masses.value[rows]]
    rows = rows[np.lexsort([*keys, np.argsort(order)[system[rows]]])]
    stars = QTable({"system": system[rows]})
    if masses is not None:
        stars["mass"] = masses[rows]
    return stars


def total_masses(system: Indices, masses: u.Quantity) -> u.Quantity:
    """Return each system's sum over its rows; NaN if none has a mass."""
    # They are added from the least up, so no order of the rows changes the last bit.
    rows = masses.value.argsort()
    rows = rows[system[rows] >= 0]
    totals = np.bincount(system[rows], np.nan_to_num(masses.value[rows]))
    return np.where(totals > 0, totals, np.nan) << masses.unit


def leading_rows(stars: Table, system: Indices, points: Floats) -> Indices:
    """Return each system's row: its innermost star's, and of those, the first as text.

    ``points`` has the position of each star that is in a system.
    """
    rows = np.flatnonzero(system >= 0)
    _, spot = distinct(points)
    is_repeated = np.bincount(spot)[spot] > 1
    by_text = np.zeros(len(rows), dtype=np.intp)
    if is_repeated.any():
        by_text[is_repeated] = _ranks_as_text(stars[rows[is_repeated]])
    rows = rows[np.lexsort((by_text, *points.T, central_distances(points)))]
    return rows[np.unique(system[rows], return_index=True)[1]]


def _ranks_as_text(rows: Table) -> Indices:
    # Cells can be masked, arrays or any objects, which have no order but their text's.
    texts = [
        list(map(repr, column.tolist() if isinstance(column, Column) else column))
        for column in represent_mixins_as_columns(rows).itercols()
    ]
    return np.argsort(np.lexsort(texts[::-1]))
