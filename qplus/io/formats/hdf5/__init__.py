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
    while groups:
        group = groups.pop()
        if catalog := read_amuse(group) or read_pandas(group):
            yield catalog
        elif group.title not in taken:
            yield from _plain_tables(group)
            groups += reversed(group.subgroups())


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
    return [each for each in _plain_tables(group) if each.title == group.title]


def _plain_tables(group: Group) -> list[Catalog]:
    return list(read_nbody6(group)) or list(read_arrays(group))
