"""Splitting a catalog by the values of one column."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from qplus.core.errors import QPlusError, QPlusWarning, counted
from qplus.geometry import Indices
from qplus.io.catalog import Catalog
from qplus.io.cells import is_blank, texts, unmask
from qplus.io.columns.finding import find_column, plain_column


def split_groups(catalog: Catalog, column: str | int) -> Iterator[tuple[str, Catalog]]:
    """Yield each group's name and rows, in order of first appearance."""
    name = find_column(catalog.table, column)
    catalog = catalog.to_select_by([name])
    labels, group = _labels(plain_column(catalog.table, name))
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
    for i in sorted(range(len(labels)), key=lambda i: members[i][0]):
        if i not in unnamed:
            label = labels[i]
            yield (
                label,
                catalog.subset(members[i], f"The rows where {name} is {label}."),
            )


def _labels(column: Any) -> tuple[list[str], Indices]:
    """Return the distinct labels and each row's, spelling out only one row of a run."""
    data, masked = unmask(column)
    is_new = np.r_[True, (data[1:] != data[:-1]) | (masked[1:] != masked[:-1])]
    labels, of_run = np.unique(
        texts(column[is_new], as_typed=True), return_inverse=True
    )
    return labels.tolist(), of_run[np.cumsum(is_new) - 1]
