"""The tables of an HDF5 file, of which only the one that is chosen is read whole."""

import re
from collections.abc import Iterator

from qplus.io.catalog import Catalog
from qplus.io.formats.hdf5.amuse import read_amuse
from qplus.io.formats.hdf5.arrays import read_arrays
from qplus.io.formats.hdf5.gadget import read_gadget
from qplus.io.formats.hdf5.nbody6 import read_nbody6
from qplus.io.formats.hdf5.pandas import read_pandas
from qplus.io.formats.hdf5.store import Group, Store, open_store

__all__ = ["open_store", "read_hdf5", "read_step"]


def read_hdf5(store: Store) -> Iterator[Catalog]:
    """Yield the first rows of each table."""
    snapshot = list(read_gadget(store))
    yield from snapshot
    taken, groups = {catalog.title for catalog in snapshot}, [store.root]
    combined: list[Catalog] = []
    while groups:
        group = groups.pop()
        if catalog := read_amuse(group) or read_pandas(group):
            yield catalog
        elif group.title not in taken:
            own, systems = _plain_tables(group)
            yield from own
            combined += systems
            groups += reversed(group.subgroups())
    # These come last, so that a table's index is its place among the file's own.
    yield from combined


def read_step(store: Store, title: str) -> list[Catalog]:
    """Return the tables of a numbered group, without looking at all the others."""
    if not re.search(r"\D\d", title) or "PartType" in title:
        return []
    group = store.root
    for name in filter(None, title.split("/")):
        if (child := group.child(name)) is None:
            return []
        group = child
    if catalog := read_amuse(group) or read_pandas(group):
        return [catalog]
    own, systems = _plain_tables(group)
    return [each for each in own + systems if each.title == group.title]


def _plain_tables(group: Group) -> tuple[list[Catalog], list[Catalog]]:
    """Return a group's own tables, and any that is made of several of them."""
    tables = list(read_nbody6(group))
    return (tables[:-1], tables[-1:]) if tables else (list(read_arrays(group)), [])
