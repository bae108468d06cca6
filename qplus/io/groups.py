"""Splitting a catalog by the values of one column, or into snapshots."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from qplus.core.errors import QPlusError, QPlusWarning, counted, listed
from qplus.geometry import Indices
from qplus.io.catalog import Catalog
from qplus.io.cells import is_blank, texts, unmask
from qplus.io.columns.finding import find_column, plain_column
from qplus.io.times import (
    Time,
    find_column_or_time,
    first_time,
    run_column,
    run_in,
    time_column,
    time_in,
)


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


def split_times(
    catalog: Catalog, column: str
) -> Iterator[tuple[str, Catalog, Time | None, str | None]]:
    """Yield the name, rows, time and run of each snapshot; a lone one has no name."""
    table = catalog.table
    if column.lower() == "time" and not time_column(table):
        if (time := time_in(table)) is not None:
            yield "", catalog, time, run_in(table)
            return
        if "time" not in map(str.lower, table.colnames):
            raise QPlusError(
                f"It gives no time, in its header or among its columns: "
                f"{listed(table.colnames)}. Add a column called time, or group by "
                f"another."
            )
    name = find_column_or_time(table, column)
    catalog = catalog.to_select_by([name])
    by_run = run_column(catalog.table)
    runs = list(split_groups(catalog, by_run)) if by_run else [("", catalog)]
    for run, of_run in runs:
        for label, rows in split_groups(of_run, name):
            full = f"{run}/{label}" if len(runs) > 1 else label
            yield full, rows, first_time(rows.table, name), run or run_in(rows.table)


def _labels(column: Any) -> tuple[list[str], Indices]:
    """Return the distinct labels and each row's, spelling out only one row of a run."""
    data, masked = unmask(column)
    is_new = np.r_[True, (data[1:] != data[:-1]) | (masked[1:] != masked[:-1])]
    labels, of_run = np.unique(
        texts(column[is_new], as_typed=True), return_inverse=True
    )
    return labels.tolist(), of_run[np.cumsum(is_new) - 1]
