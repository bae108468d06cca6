"""Splitting a catalog by the values of one column."""

import warnings
from collections.abc import Iterator

import numpy as np

from qplus.errors import QPlusError, QPlusWarning, counted
from qplus.io.catalog import Catalog
from qplus.io.cells import is_blank, texts
from qplus.io.columns import find_column


def split_groups(catalog: Catalog, column: str | int) -> Iterator[tuple[str, Catalog]]:
    """Yield each group's name and rows, in order of first appearance."""
    name = find_column(catalog.table, column)
    cells = texts(catalog.table[name], as_typed=True)
    labels, first, group = np.unique(cells, return_index=True, return_inverse=True)
    members = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum())
    unnamed = {i for i, label in enumerate(labels) if is_blank(label)}
    if len(unnamed) == len(labels):
        raise QPlusError(f"Column {name} is empty. Group by another.")
    if unnamed:
        rows = np.concatenate([members[i] for i in unnamed])
        warnings.warn(
            f"Dropped {counted(len(rows), 'row')} with no {name}, first "
            f"{catalog.locate(rows.min())}.",
            QPlusWarning,
            stacklevel=2,
        )
    for i in np.argsort(first):
        if i not in unnamed:
            label = str(labels[i])
            yield (
                label,
                catalog.subset(members[i], f"The rows where {name} is {label}."),
            )
