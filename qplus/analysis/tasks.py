"""Turning a survey's sources into one task per cluster, or per view of one."""

import hashlib
import math
import stat
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from qplus.analysis.names import by_path, by_source
from qplus.analysis.runs import Span, runs_of
from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import defining_parts
from qplus.cluster.reading import Reader, name_of, run_of, time_of
from qplus.core.arguments import as_count
from qplus.core.errors import QPlusError, QPlusWarning
from qplus.geometry.points import random_directions
from qplus.io.catalog import Catalog
from qplus.io.cells import unmask
from qplus.io.formats.text.described import find_in_readme
from qplus.io.groups import split_groups, split_times
from qplus.io.source import is_source, path_of
from qplus.io.times import Time, names_time, run_in, time_in, value_of
from qplus.io.where import OtherTimeError

# Catching warnings is global, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Task:
    """One cluster to analyze."""

    name: str
    #: A file, a Cluster, selected rows, or the reason that there are none.
    data: Any
    #: The file that holds this cluster as a whole table, whether read yet or not.
    file: Path | None = None
    #: The warnings from reading that file, if it has been.
    warnings: tuple[str, ...] = ()
    #: For one of several views: its number, from 1, and its line of sight.
    view: int | None = None
    line_of_sight: tuple[float, ...] | None = None
    #: For a step that is left in its file: the title of its table.
    table: str | None = None
    #: For a snapshot: its time if that is known yet, and its run if there are several.
    time: Time | None = None
    run: str | None = None


def gather(
    sources: Any, reader: Reader, group_by: str | int | None, *, are_files_local: bool
) -> list[Task]:
    """Return a task per cluster, leaving files unread if the workers can read them."""
    names, paths, parts = [], [], []
    is_series = group_by is not None and names_time(group_by)
    # A source may be a stream that is closed once the next is asked for.
    for name, path, source in _named(sources):
        names.append(name)
        paths.append(path)
        if group_by is None:
            parts.append([_whole(source, reader, are_files_local)])
        elif is_series:
            parts.append(_snapshots(source, reader, str(group_by), are_files_local))
        else:
            parts.append(_groups(source, reader, group_by))
    if not parts:
        raise QPlusError("There are no clusters to analyze. Pass at least one.")
    sources = by_path(names, paths)
    if group_by is None or is_series:
        parts = _with_runs(parts, sources, paths)
    tasks = [task for part in parts for task in part]
    wholes = [name for name, part in zip(sources, parts, strict=True) for _ in part]
    distinct = by_source([task.name for task in tasks], wholes)
    tasks = [replace(t, name=name) for t, name in zip(tasks, distinct, strict=True)]
    if not is_series:
        return tasks
    # A file of other times is no failure, unless they all are.
    wanted = [task for task in tasks if not isinstance(task.data, OtherTimeError)]
    return _in_order_of_time(wanted or tasks)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Yield a list that gets the block's warnings, instead of their being shown."""
    messages: list[str] = []
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QPlusWarning)
        yield messages
    messages += [str(warning.message) for warning in caught]


def as_failure(error: BaseException) -> QPlusError:
    """Return any error as the reason that a cluster has no result."""
    return error if isinstance(error, QPlusError) else QPlusError(repr(error))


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
    """Return a hash of the tasks' names and data, less what `file_digests` covers."""
    from joblib import hash as hash_of

    total = hashlib.sha256()
    for task in tasks:
        total.update(ascii((task.name, task.view)).encode())
        # An error's words hold a path as it was typed.
        has_data = task.file is None and not isinstance(task.data, QPlusError)
        if has_data and task.view in (None, 1):
            total.update(str(hash_of(_contents(task.data))).encode())
    return total.hexdigest()


def file_digests(tasks: list[Task]) -> list[str | None]:
    """Return a hash of each task's file: empty if it has none, None if unreadable."""
    files = {file: _file_digest(file) for file in {task.file for task in tasks}}
    return [files[task.file] for task in tasks]


def _file_digest(path: Path | None) -> str | None:
    if path is None:
        return ""
    try:
        with path.open("rb") as file:
            total = hashlib.file_digest(file, "sha256")
        total.update(ascii(find_in_readme(path)).encode())
    except OSError:
        return None
    return total.hexdigest()


def _contents(data: Any) -> Any:
    """Return data as plain arrays and text, since joblib cannot hash masked columns."""
    if isinstance(data, Cluster):
        return [_contents(part) for part in defining_parts(data)]
    if isinstance(data, Catalog):
        return _contents(data.table)
    if isinstance(data, Table):
        return [(name, _contents(column)) for name, column in data.columns.items()]
    if isinstance(data, np.ndarray):
        return *map(np.array, unmask(data)), str(getattr(data, "unit", None))
    return data


def _whole(source: Any, reader: Reader, are_files_local: bool) -> Task:
    """Return the task, not yet named, of a source that is one cluster."""
    if isinstance(source, Cluster) and reader.where is None:
        return Task("", source)
    file = _file_of(source)
    if file is not None and are_files_local:
        return Task("", file, file)
    with held_warnings() as messages:
        try:
            data: Any = _rows(file or source, reader)
        except Exception as error:  # one source must not end a survey
            data = as_failure(error)
    return Task("", data, file, tuple(messages))


def _groups(source: Any, reader: Reader, column: str | int) -> list[Task]:
    """Return a task named after each group, or one without a name for a failure."""
    try:
        return [Task(*group) for group in split_groups(_rows(source, reader), column)]
    except Exception as error:  # one source must not end a survey
        return [Task("", as_failure(error))]


def _snapshots(
    source: Any, reader: Reader, column: str, are_files_local: bool
) -> list[Task]:
    """Return a task for each time of each run, or one without a name for a failure."""
    if isinstance(source, Cluster) and (time := time_of(source)) is not None:
        whole = _whole(source, reader, are_files_local)
        return [replace(whole, time=time, run=run_of(source))]
    file = _file_of(source) if are_files_local else None
    with held_warnings() as messages:
        try:
            first, *others = _times_in(source, reader, column, file)
        except Exception as error:  # one source must not end a survey
            return [Task("", as_failure(error))]
    is_read_again = first.file is not None and first.table is None
    return [replace(first, warnings=() if is_read_again else tuple(messages)), *others]


def _times_in(
    source: Any, reader: Reader, column: str, file: Path | None
) -> list[Task]:
    """Return the tasks of a source, leaving in its file whatever can be read alone."""
    _check_has_rows(source)
    steps = reader.steps(source, can_wait=file is not None)
    if len(steps) > 1 or steps[0].read_whole:
        blanks = [None] * len(steps)
        runs = runs_of([step.title for step in steps], blanks, blanks)
        return [_step(*each, reader, file) for each in zip(steps, runs, strict=True)]
    rows = reader.selected(steps[0])
    tasks = [
        Task(name, part, time=time, run=run)
        for name, part, time, run in split_times(rows, column)
    ]
    if file and len(tasks) == 1 and len(tasks[0].data.table) == len(rows.table):
        # Reading it again costs less than holding a whole series of files.
        return [replace(tasks[0], data=file, file=file)]
    return tasks


def _step(step: Catalog, run: str | None, reader: Reader, file: Path | None) -> Task:
    """Return the task of one of a file's tables, named after its time or its title."""
    time = time_in(step.table)
    name = step.title.strip("/") if time is None else f"{value_of(time):.12g}"
    name = f"{run}/{name}" if run and time is not None else name
    task = Task(name, file, time=time, run=run_in(step.table) or run)
    if step.read_whole:
        return replace(task, file=file, table=step.title)
    try:
        return replace(task, data=reader.selected(step))
    except QPlusError as error:
        return replace(task, data=error)


def _with_runs(
    parts: list[list[Task]], names: list[str], paths: list[Path | None]
) -> list[list[Task]]:
    """Give each source's tasks the run that its name suggests, and any of their own."""
    spans: list[Span | None] = []
    for part in parts:
        times = [value_of(task.time) for task in part if task.time is not None]
        spans.append((min(times), max(times)) if times else None)
    named = []
    for part, run in zip(parts, runs_of(names, paths, spans), strict=True):
        # Each of several files can number its own runs from 1.
        outer = f"{run}/" if run and len({task.run for task in part}) > 1 else ""
        named.append([replace(t, run=outer + t.run if t.run else run) for t in part])
    return named


def _in_order_of_time(tasks: list[Task]) -> list[Task]:
    """Sort each run by time, keeping the order of the runs."""
    runs = {run: n for n, run in enumerate(dict.fromkeys(t.run for t in tasks))}
    return sorted(
        tasks,
        key=lambda t: (runs[t.run], math.inf if t.time is None else value_of(t.time)),
    )


def _file_of(source: Any) -> Path | None:
    """Return the path of an ordinary file, even a missing one, but not of a pipe."""
    path = path_of(source) if is_source(source) else None
    if path is None:
        return None
    with suppress(OSError):  # reading it will give the reason
        if not stat.S_ISREG(path.stat().st_mode):
            return None
    # A worker that is kept from an earlier run may be in another folder.
    return path.absolute()


def _rows(source: Any, reader: Reader) -> Catalog:
    _check_has_rows(source)
    return reader.catalog(source)


def _check_has_rows(source: Any) -> None:
    if isinstance(source, Cluster):
        raise QPlusError(
            "A Cluster's rows are fixed. To select or group, pass its table."
        )


def _named(sources: Any) -> Iterator[tuple[str, Path | None, Any]]:
    """Yield each source's name, the path that gave it that name if any, and itself."""
    if isinstance(sources, Mapping):
        yield from ((str(name), None, source) for name, source in sources.items())
        return
    is_data = hasattr(sources, "shape") or isinstance(sources, Table | Cluster)
    for number, source in enumerate(
        [sources] if is_data or is_source(sources) else sources
    ):
        if is_source(source):
            yield name_of(source), path_of(source), source
        else:
            name = source.name if isinstance(source, Cluster) else str(number)
            yield name, None, source
