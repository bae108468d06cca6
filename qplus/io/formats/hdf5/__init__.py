"""The tables of an HDF5 file, of which only the one that is chosen is read whole."""

from collections.abc import Iterator

from qplus.io.catalog import Catalog
from qplus.io.formats.hdf5.amuse import read_amuse
from qplus.io.formats.hdf5.arrays import read_arrays
from qplus.io.formats.hdf5.gadget import read_gadget
from qplus.io.formats.hdf5.pandas import read_pandas
from qplus.io.formats.hdf5.store import Store, open_store

__all__ = ["open_store", "read_hdf5"]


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
            yield from read_arrays(group)
            groups += reversed(group.subgroups())
