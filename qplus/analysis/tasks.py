"""Turning a survey's sources into one task per cluster, or per view of one."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.table import Table

from qplus.cluster.cluster import Cluster
from qplus.cluster.reading import Reader, name_of
from qplus.core.arguments import as_count
from qplus.core.errors import QPlusError
from qplus.geometry.points import random_directions
from qplus.io.catalog import Catalog
from qplus.io.cells import unmask
from qplus.io.groups import split_groups
from qplus.io.source import is_source, path_of


@dataclass(frozen=True)
class Task:
    """One cluster to analyze."""

    name: str
    #: A file, a Cluster, selected rows, or the reason that there are none.
    data: Any
    #: For one of several views: its number, from 1, and its line of sight.
    view: int | None = None
    line_of_sight: tuple[float, ...] | None = None


def gather(
    sources: Any, reader: Reader, group_by: str | int | None, *, are_files_local: bool
) -> list[Task]:
    """Return a task per cluster, leaving files unread if the workers can read them."""
    tasks = []
    for name, source in _named(sources):
        path = path_of(source) if is_source(source) else None
        is_deferred = path is not None and path.is_file() and are_files_local
        try:
            if group_by is not None:
                groups = split_groups(_rows(source, reader), group_by)
                tasks += [Task(*group) for group in groups]
            elif path is not None and is_deferred:
                # A worker that is kept from an earlier run may be in another folder.
                tasks.append(Task(name, path.absolute()))
            elif isinstance(source, Cluster) and reader.where is None:
                tasks.append(Task(name, source))
            else:
                tasks.append(Task(name, _rows(source, reader)))
        except QPlusError as error:
            tasks.append(Task(name, error))
    if not tasks:
        raise QPlusError("There are no clusters to analyze. Pass at least one.")
    return tasks


def with_views(tasks: list[Task], views: int, seed: int) -> list[Task]:
    """Repeat each task for the same random lines of sight."""
    count = as_count(views, "The number of views", 2)
    directions = random_directions(count, 3, np.random.default_rng(seed)).tolist()
    return [
        replace(task, view=number, line_of_sight=tuple(direction))
        for task in tasks
        for number, direction in enumerate(directions, start=1)
    ]


def digest(tasks: list[Task]) -> str:
    """Return a hash of the tasks' names and data, to tell if they have changed."""
    from joblib import hash as hash_of

    total = hashlib.sha256()
    for task in tasks:
        total.update(f"{task.name} {task.view}".encode(errors="replace"))
        if task.view not in (None, 1):
            continue
        if is_source(task.data):
            with open(task.data, "rb") as file:  # noqa: PTH123
                total.update(hashlib.file_digest(file, "sha256").digest())
        else:
            total.update(str(hash_of(_contents(task.data))).encode())
    return total.hexdigest()


def _contents(data: Any) -> Any:
    """Return data as plain arrays and text, since joblib cannot hash masked columns."""
    if isinstance(data, Cluster):
        return _contents(data.positions), _contents(data.table), _contents(data.masses)
    if isinstance(data, Catalog):
        return _contents(data.table)
    if isinstance(data, Table):
        return [(name, _contents(column)) for name, column in data.columns.items()]
    if isinstance(data, np.ndarray):
        return *map(np.array, unmask(data)), str(getattr(data, "unit", None))
    return data


def _rows(source: Any, reader: Reader) -> Catalog:
    if isinstance(source, Cluster):
        raise QPlusError(
            "A Cluster's rows are fixed. To select or group, pass its table."
        )
    return reader.catalog(source)


def _named(sources: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(sources, Mapping):
        yield from ((str(name), source) for name, source in sources.items())
        return
    is_data = hasattr(sources, "shape") or isinstance(sources, Table | Cluster)
    for number, source in enumerate(
        [sources] if is_data or is_source(sources) else sources
    ):
        if is_source(source):
            yield name_of(source), source
        else:
            yield source.name if isinstance(source, Cluster) else str(number), source
