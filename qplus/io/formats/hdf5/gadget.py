"""Snapshots in GADGET's layout, which GIZMO, AREPO and SWIFT share."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from astropy.table import Table, vstack

from qplus.core.errors import QPlusError, QPlusWarning, counted, listed
from qplus.geometry import Floats
from qplus.io.catalog import Catalog
from qplus.io.formats.hdf5.arrays import is_columns, read_columns
from qplus.io.formats.hdf5.code_units import LENGTH, MASS, VELOCITY, CodeUnits
from qplus.io.formats.hdf5.pieces import (
    each_piece,
    missing_pieces_warning,
    paths_of_pieces,
)
from qplus.io.formats.hdf5.store import PREVIEW, Group, Store, numbers, text
from qplus.io.formats.particles import Rank, in_units

_TYPE = re.compile(r"PartType\d+")
_KINDS = {
    "PartType0": ("gas", Rank.GAS),
    "PartType4": ("stars", Rank.STARS),
    "PartType5": ("sinks or black holes", Rank.STARS),
}
_KINDS_IN_SWIFT = _KINDS | {
    "PartType3": ("sinks", Rank.STARS),
    "PartType5": ("black holes", Rank.OTHER),
}
_OTHER = ("collisionless particles", Rank.OTHER)
# The columns that every snapshot gets: their datasets' names, and their dimension.
_STANDARD = (
    (("x", "y", "z"), ("Coordinates",), LENGTH),
    (("vx", "vy", "vz"), ("Velocities", "Velocity"), VELOCITY),
    (("mass",), ("Masses", "Mass", "DynamicalMasses"), MASS),
)
# AREPO keeps cells of wind among the stars, with no positive time here.
_FORMATION_TIME = "GFM_StellarFormationTime"


def read_gadget(store: Store) -> Iterator[Catalog]:
    """Yield the first rows of each type of particle, if the file is such a snapshot."""
    counts: Counter[str] = Counter()
    previews: dict[str, Table] = {}
    for piece in each_piece(store):
        for group in _particle_groups(piece):
            counts[group.name] += len(group.datasets["Coordinates"])
            if group.name not in previews:
                previews[group.name] = _table(group, PREVIEW)
        store.lost |= piece.lost
    for name in sorted(counts):
        read_whole = partial(_whole, store, name, counts)
        rank = _kind(store, name)[1]
        yield Catalog(
            previews[name], title=f"/{name}", rank=rank, read_whole=read_whole
        )


def _particle_groups(store: Store) -> Iterator[Group]:
    for name in filter(_TYPE.fullmatch, store.file):
        group = store.root.child(name)
        shape: Any = getattr(group and group.datasets.get("Coordinates"), "shape", ())
        if group and shape[1:] in ((2,), (3,)) and shape[0]:
            yield group


def _kind(store: Store, name: str) -> tuple[str, Rank]:
    header = store.root.child("Header")
    is_swift = header and text(header.node, "Code") == "SWIFT"
    return (_KINDS_IN_SWIFT if is_swift else _KINDS).get(name, _OTHER)


def _in_header(store: Store, name: str) -> list[float]:
    header = store.root.child("Header")
    return numbers(header.node, name) if header else []


def _table(group: Group, rows: int | None) -> Table:
    """Return the standard columns, and after them the file's own."""
    length, units = len(group.datasets["Coordinates"]), CodeUnits(group.store.root)
    datasets = {
        name: dataset
        for name, dataset in group.datasets.items()
        if is_columns(dataset) and len(dataset) == length
    }
    own = read_columns(group.store, datasets, rows)
    standard: dict[str, Any] = {}
    for names, sources, dimension in _STANDARD:
        for source in (name for name in sources[::-1] if name in datasets):
            parts = [f"{source}_{axis}" for axis in "xyz"] if names[1:] else [source]
            unit = units.of(dimension, datasets[source])
            for name, part in zip(names, parts, strict=True):
                if part in own.colnames:
                    standard[name] = in_units(own[part].copy(), unit)
    for axis in standard.keys() & set("xyz"):
        standard[axis].meta["ucd"] = f"pos.cartesian.{axis};meta.main"
    # Particles that all have one mass have it in the header.
    index = int(group.name.removeprefix("PartType"))
    mass = sum(_in_header(group.store, "MassTable")[index : index + 1])
    if "mass" not in standard and mass > 0:
        standard["mass"] = in_units(np.full(len(own), mass), units.of(MASS))
    others = {name: own[name] for name in own.colnames if name not in standard}
    return Table(standard | others, copy=False)


def _whole(store: Store, name: str, counts: Counter[str]) -> Catalog:
    store.limits.check_rows(counts[name])
    tables, unit_note, unit_warning = [], "", None
    for piece in each_piece(store):
        for group in (g for g in _particle_groups(piece) if g.name == name):
            tables.append(_table(group, None))
            units, coordinates = CodeUnits(piece.root), group.datasets["Coordinates"]
            unit_note, unit_warning = (
                units.note(coordinates),
                units.warning(coordinates),
            )
    table = vstack(tables) if len(tables) > 1 else tables[0]
    when = CodeUnits(store.root).set_time(table)
    notes = f"Snapshot {when}: {_choice_in_words(store, name, counts)}.", unit_note
    catalog = _without_wind(Catalog(table, notes=notes, title=f"/{name}"))
    messages = (
        _no_stars_warning(store, name, counts),
        missing_pieces_warning(store),
        unit_warning,
        _rejoin(catalog.table, _in_header(store, "BoxSize")),
    )
    for message in filter(None, messages):
        warnings.warn(message, QPlusWarning, stacklevel=2)
    return catalog


def _choice_in_words(store: Store, name: str, counts: Counter[str]) -> str:
    kinds = {k: f"{k} ({_kind(store, k)[0]}, {counts[k]:,})" for k in sorted(counts)}
    words = f"read {kinds.pop(name)}"
    if paths := paths_of_pieces(store):
        words += f" from all its {len(paths)} files"
    if kinds:
        words += f", and passed over {listed(kinds.values())}"
        words += f"; choose with --table {' or '.join(kinds)}"
    return words


def _no_stars_warning(store: Store, name: str, counts: Counter[str]) -> str | None:
    kind, rank = _kind(store, name)
    has_stars = any(_kind(store, each)[1] == Rank.STARS for each in counts)
    # A plain N-body run keeps its stars under any one type.
    if has_stars or (len(counts) == 1 and rank == Rank.OTHER):
        return None
    return f"The snapshot has no stars or sinks, so {name} ({kind}) was read."


def _without_wind(catalog: Catalog) -> Catalog:
    if _FORMATION_TIME not in catalog.table.colnames:
        return catalog
    is_wind = np.asarray(catalog.table[_FORMATION_TIME] <= 0)
    if is_wind.all():
        raise QPlusError(
            f"All of {catalog.title} is wind, not stars. Give a later snapshot."
        )
    note = (
        f"Left out {counted(is_wind.sum(), 'wind particle')} ({_FORMATION_TIME} <= 0)."
    )
    return catalog.subset(np.flatnonzero(~is_wind), note) if is_wind.any() else catalog


def _rejoin(table: Table, box: list[float]) -> str | None:
    """Move the particles that wrapped around the box, and return the words for it."""
    axes, moved = [axis for axis in "xyz" if axis in table.colnames], []
    for axis, side in zip(axes, box * 3, strict=False):
        if (values := rejoined(np.asarray(table[axis]), side)) is not None:
            table[axis] = table[axis].copy(data=values)
            moved.append(axis)
    if not moved:
        return None
    return (
        f"The particles straddle the edge of the box in {listed(moved)}, so they were "
        f"put together across it. If the box is not periodic, give --columns "
        f"{','.join(f'Coordinates_{axis}' for axis in axes)} and their --unit."
    )


def rejoined(values: Floats, box: float) -> Floats | None:
    """Return a periodic coordinate cut at its widest gap, if that is more compact."""
    ordered = np.sort(values[np.isfinite(values)]).astype(float)
    if len(ordered) < 2 or ordered[0] < 0 or ordered[-1] > box or box <= 0:
        return None
    gaps = np.diff(ordered)
    cut = ordered[gaps.argmax()]
    moved = np.where(ordered <= cut, ordered + box, ordered)
    # A gap of half the box is certain. Field stars may fill it, so the spread counts
    # too: stars spread evenly through the box have the same wherever it is cut.
    if gaps.max() <= box / 2 and moved.std() >= ordered.std() / 2:
        return None
    return np.where(values <= cut, values.astype(float) + box, values)
