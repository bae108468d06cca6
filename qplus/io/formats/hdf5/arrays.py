"""Tables in a group of no known layout: arrays of records, and columns of a length."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from astropy.table import Column, Table

from qplus.core.errors import optional
from qplus.io.catalog import Catalog
from qplus.io.formats.hdf5.store import PREVIEW, Group, Store, numbers, text
from qplus.io.times import names_time

# astropy keeps a table's units and descriptions in a dataset named so.
_DESCRIPTION = ".__table_column_meta__"


def read_arrays(group: Group) -> Iterator[Catalog]:
    """Yield each table of records, and each set of columns of one length."""
    by_length: dict[int, dict[str, Any]] = {}
    meta = stated_time(group)
    for name, dataset in group.datasets.items():
        if dataset.dtype.names:
            title = f"{group.title.rstrip('/')}/{name}"
            yield lazily(partial(_records, group.store, dataset), title, meta=meta)
        elif is_columns(dataset) and not name.endswith(_DESCRIPTION):
            by_length.setdefault(len(dataset), {})[name] = dataset
    for datasets in by_length.values():
        read = partial(read_columns, group.store, datasets)
        yield lazily(read, group.title, meta=meta)


def stated_time(group: Group) -> dict[str, Any]:
    """Return a table's metadata for any time among its group's attributes."""
    node = group.node
    for name in node.attrs:
        # H5Part's own name for it is TimeValue.
        if (names_time(name) or name == "TimeValue") and len(numbers(node, name)) == 1:
            key = "time" if name == "TimeValue" else name.lower()
            unit = text(node, f"{name}_unit") or text(node, f"{name}Unit")
            # By way of text, a float32's 0.1 stays 0.1.
            value = float(str(np.positive(np.ravel(node.attrs[name])[0])))
            return {key: value} | ({"time_unit": unit} if unit else {})
    return {}


def lazily(
    read: Callable[[int | None], Table],
    title: str,
    notes: tuple[str, ...] = (),
    meta: dict[str, Any] | None = None,
) -> Catalog:
    """Return a table's first rows, with the means to read them all."""

    def catalog(rows: int | None) -> Catalog:
        table = read(rows)
        table.meta = (meta or {}) | dict(table.meta)
        return Catalog(table, notes=notes, title=title)

    return replace(catalog(PREVIEW), read_whole=partial(catalog, None))


def is_columns(dataset: Any) -> bool:
    """Tell whether a dataset has a value or a vector to a row."""
    return dataset.shape[1:] in ((), (2,), (3,)) and not dataset.dtype.names


def read_columns(store: Store, datasets: dict[str, Any], rows: int | None) -> Table:
    """Return the first rows of datasets, or all for None."""
    columns = {}
    arrays = store.read(datasets.values(), rows)
    for (name, dataset), array in zip(datasets.items(), arrays, strict=True):
        unit = text(dataset, "unit") or text(dataset, "units")
        for each, values in split_vectors(name, array).items():
            columns[each] = Column(values, unit=unit, copy=False)
    return Table(columns, copy=False)


def split_vectors(name: str, array: Any) -> dict[str, Any]:
    """Return an array as columns; vectors give NAME_x, NAME_y and perhaps NAME_z."""
    if array.ndim == 1:
        return {name: array}
    return {f"{name}_{axis}": v for axis, v in zip("xyz", array.T, strict=False)}


def _records(store: Store, dataset: Any, rows: int | None) -> Table:
    with optional("h5py", "hdf5").File(io.BytesIO(), "w") as excerpt:
        folder, _, name = dataset.name.rpartition("/")
        group = dataset.file[folder or "/"]
        if rows is None:
            store.count([dataset], rows)
        else:
            # astropy reads only whole datasets, so it gets a copy of the first rows.
            (excerpt[name],) = store.read([dataset], rows)
            if (description := name + _DESCRIPTION) in group:
                group.copy(description, excerpt)
            group = excerpt
        table = Table.read(group, path=name, format="hdf5")
    # Empty attributes and references mean nothing outside the file.
    table.meta = {
        k: v for k, v in table.meta.items() if not type(v).__module__.startswith("h5py")
    }
    return table
