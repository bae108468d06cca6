"""A DataFrame saved by pandas' ``to_hdf``, in its fixed or its table format."""

import pickletools
import re
from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Table

from qplus.core.errors import listed, optional
from qplus.io.catalog import Catalog
from qplus.io.formats.hdf5.arrays import lazily
from qplus.io.formats.hdf5.store import Group, text


def read_pandas(group: Group) -> Catalog | None:
    """Return the DataFrame in a group, if pandas wrote one there."""
    kind = text(group.node, "pandas_type")
    if kind == "frame":
        return _fixed(group)
    if kind == "frame_table" and "table" in group.datasets:
        return lazily(lambda rows: _table(group, rows), group.title)
    return None


def _fixed(group: Group) -> Catalog:
    """Read blocks of columns, which blockN_items names and blockN_values holds."""
    store, datasets = group.store, group.datasets
    blocks, pickled = [], []
    for key, items in datasets.items():
        values = datasets.get(key.replace("items", "values"))
        if re.fullmatch(r"block\d+_items", key) and values is not None:
            names = [_name(item) for item in store.read([items], len(items))[0]]
            if values.dtype.kind == "O":
                pickled += names
            else:
                blocks.append((names, values))
    if (index := datasets.get("axis1")) is not None and index.dtype.kind != "O":
        name = text(index, "name")
        # None is stored as its pickle, and a text as it is.
        blocks += [([name], index)] if name and name != "N." else []

    def read(rows: int | None) -> Table:
        bits = optional("h5py", "hdf5").h5t.BITFIELD
        arrays = store.read([values for _, values in blocks], rows)
        columns: dict[str, Any] = {}
        for (names, values), array in zip(blocks, arrays, strict=True):
            is_boolean = values.id.get_type().get_class() == bits
            columns |= _split(array.astype(bool) if is_boolean else array, names)
        return Table(columns)

    note = (
        f"Left out {listed(pickled)}: pandas pickled those columns, and loading them "
        f"could run code. To have them, save with format='table'."
    )
    return lazily(read, group.title, (note,) if pickled else ())


def _table(group: Group, rows: int | None) -> Table:
    """Read records whose fields are blocks of columns, named in attributes."""
    dataset = group.datasets["table"]
    columns: dict[str, Any] = {}
    (records,) = group.store.read([dataset], rows)
    for key in records.dtype.names:
        if key == "index" and np.array_equal(records[key], np.arange(len(records))):
            continue
        block, kind = records[key], text(dataset, f"{key}_dtype")
        if text(dataset, f"{key}_meta") == "category":
            labels = _decoded(_categories(group, key))
            block = np.ma.array(labels[block], mask=block < 0)
        elif block.dtype.kind == "S":
            blank = text(dataset, f"{key}_nan_rep") or text(group.node, "nan_rep")
            block = np.ma.masked_equal(_decoded(block), blank or "nan")
        names = [key] if kind is None else _listed_names(dataset.attrs[f"{key}_kind"])
        columns |= _split(block.astype(bool) if kind == "bool" else block, names)
    return Table(columns)


def _categories(group: Group, key: str) -> Any:
    """Return the labels that a block's codes stand for, and a blank one for -1."""
    found = group.node.get(f"meta/{key}/meta/table")
    if found is None:
        return np.zeros(1)
    labels = group.store.read([found], len(found))[0]["values"]
    return np.append(labels, np.zeros(1, labels.dtype))


def _decoded(values: Any) -> Any:
    is_bytes = values.dtype.kind == "S"
    return np.char.decode(values, "utf-8", "replace") if is_bytes else values


def _split(block: Any, names: list[str]) -> dict[str, Any]:
    columns = block.reshape(len(block), len(names)).T
    return {
        name: MaskedColumn(values) if np.ma.is_masked(values) else np.asarray(values)
        for name, values in zip(names, columns, strict=True)
    }


def _listed_names(pickled: bytes) -> list[str]:
    """Return the items of a pickled list, reading its instructions but running none."""
    return [
        _name(argument)
        for code, argument, _ in pickletools.genops(bytes(pickled))
        if re.search("UNICODE|STRING|INT|LONG$", code.name)
    ]


def _name(label: Any) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    # A frame made from an array has numbers for names, and astropy would say col0.
    return label if isinstance(label, str) else f"col{label}"
