"""A step of NBODY6++GPU, which keeps its binaries apart from its single stars."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Table, vstack

from qplus.core.errors import counted
from qplus.io.catalog import Catalog
from qplus.io.formats.hdf5.arrays import read_arrays, read_columns, stated_time
from qplus.io.formats.hdf5.store import PREVIEW, Group
from qplus.io.formats.particles import Rank

_NUMBERED = re.compile(r"\d{3} (.+)")
_AXES = {"x": "X1", "y": "X2", "z": "X3", "vx": "V1", "vy": "V2", "vz": "V3"}
# Each column is the sum of these datasets.
_SINGLES = {name: [own] for name, own in _AXES.items()} | {"mass": ["M"]}
_BINARIES = {name: [f"Bin cm {own}"] for name, own in _AXES.items()}
_BINARIES["mass"] = ["Bin M1*", "Bin M2*"]


def read_nbody6(group: Group) -> Iterator[Catalog]:
    """Yield the group's own tables and then all its systems, if it is such a step."""
    # The numbers in front of the names vary with the version.
    names = {m[1]: name for name in group.datasets if (m := _NUMBERED.fullmatch(name))}
    if not {"X1", "X2", "X3"} <= names.keys():
        return
    singles, binaries = (
        len(group.datasets[names[x]]) if x in names else 0 for x in ("X1", "Bin cm X1")
    )
    apart = (
        f"These columns leave out the step's {binaries:,} binaries, which NBODY6++GPU "
        f"keeps apart. Leave out --columns to read them with the single stars."
    )
    for own in read_arrays(group):
        is_partial = binaries and names["X1"] in own.table.colnames
        yield replace(own, warnings=(apart,)) if is_partial else own

    note = f"NBODY6++GPU step of {counted(singles, 'single star')}"
    if binaries:
        note += f", and {binaries:,} binaries at their centers of mass"
    note += ". The file gives no units; --unit gives that of length."
    left_out = "Left out the step's hierarchical systems (the datasets named Mer)."
    catalog = Catalog(
        _systems(group, names, PREVIEW),
        notes=(note,),
        title=group.title,
        rank=Rank.STARS,
        warnings=(left_out,) if any(n.startswith("Mer ") for n in names) else (),
    )
    yield replace(
        catalog, read_whole=lambda: replace(catalog, table=_systems(group, names, None))
    )


def _systems(group: Group, names: dict[str, str], rows: int | None) -> Table:
    """Return the single stars and the binaries; other columns are blank for these."""
    parts = [_part(group, names, _SINGLES, rows)]
    length = len(group.datasets[names["X1"]])
    others = {
        name: group.datasets[name]
        for own, name in names.items()
        if not re.match(r"Bin |Mer |Scalars|([XV]\d|M)$", own)
        and group.datasets[name].shape == (length,)
    }
    parts[0].update(read_columns(group.store, others, rows))
    if "Bin cm X1" in names:
        parts.append(_part(group, names, _BINARIES, rows))
    table = vstack(parts)
    table.meta = stated_time(group)
    for axis in "xyz":
        table[axis].meta["ucd"] = f"pos.cartesian.{axis};meta.main"
    return table


def _part(
    group: Group, names: dict[str, str], terms: dict[str, list[str]], rows: int | None
) -> Table:
    columns: dict[str, Any] = {}
    for column, own in terms.items():
        if names.keys() >= set(own):
            datasets = [group.datasets[names[each]] for each in own]
            columns[column] = np.sum(group.store.read(datasets, rows), axis=0)
    return Table(columns, copy=False)
