"""Many clusters at once."""

import copy
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import astropy.units as u
from astropy.table import Table

from qplus.analysis import run_analysis
from qplus.cluster import Cluster, as_cluster
from qplus.errors import QPlusError, QPlusWarning
from qplus.io.catalog import Catalog
from qplus.io.groups import split_groups
from qplus.io.limits import MAX_ROWS, MAX_SIZE, Limits
from qplus.io.source import is_source
from qplus.reading import Reader, name_of
from qplus.record import Record, as_table
from qplus.result import failed_record, record_of
from qplus.settings import Settings


def analyze_many(
    sources: Any,
    *,
    group_by: str | int | None = None,
    distance: u.Quantity | str | None = None,
    columns: Sequence[str | int] | None = None,
    unit: u.UnitBase | str | None = None,
    where: str | None = None,
    table: str | int | None = None,
    max_rows: int = MAX_ROWS,
    max_size: u.Quantity | str | int = MAX_SIZE,
    **options: Any,
) -> Table:
    """Analyze several clusters, and return a table with a record for each.

    A cluster that fails gets a row with the reason in ``error``, and a warning.

    Parameters
    ----------
    sources : object, iterable or mapping
        Files, or anything that `analyze` takes: one, several, or several by name.
    group_by : str or int, optional
        Make a cluster of each value in this column, named after it. Each is at its
        own distance if the table has parallaxes or distances and none is given.
    distance, columns, unit, where, table, max_rows, max_size : optional
        As in `read`.
    **options
        The other keywords of `analyze`. Each cluster gets the same seed, so its record
        is the one that it would get alone.

    Returns
    -------
    `~astropy.table.Table`

    Examples
    --------
    >>> import qplus
    >>> clusters = {
    ...     "clumpy": qplus.models.fractal(1.6, 5, 3, seed=1),
    ...     "round": qplus.models.plummer(300, seed=1),
    ... }
    >>> qplus.analyze_many(clusters, prune=False)["verdict"].tolist()
    ['substructured', 'smooth']
    """
    limits = Limits.checked(max_rows, max_size)
    reader = Reader(distance, columns, unit, where, table, limits)
    settings = Settings.checked(**options)
    records = []
    for task in gather(sources, reader, group_by):
        outcome = attempt(task, reader, settings)
        for message in (*outcome.warnings, *filter(None, [outcome.error])):
            warnings.warn(f"{task.name}: {message}", QPlusWarning, stacklevel=2)
        records.append(outcome.record)
    if not records:
        raise QPlusError("There are no clusters to analyze. Pass at least one.")
    return as_table(records, settings.provenance())


@dataclass(frozen=True)
class Task:
    """One cluster to analyze."""

    name: str
    #: A file, data in memory, a group's rows, or the reason that there are none.
    data: Any


@dataclass(frozen=True)
class Outcome:
    """What is kept of a cluster's analysis."""

    record: Record
    summary: str
    warnings: tuple[str, ...]
    error: str | None = None
    members: Table | None = None


def gather(sources: Any, reader: Reader, group_by: str | int | None) -> Iterator[Task]:
    """Yield the clusters. A file is read here only if it has to be split."""
    for name, source in _named(sources):
        if group_by is None:
            yield Task(name, source)
            continue
        try:
            groups = split_groups(reader.catalog(source), group_by)
            yield from (Task(*group) for group in groups)
        except QPlusError as error:
            yield Task(name, error)


def attempt(
    task: Task, reader: Reader, settings: Settings, *, keep_members: bool = False
) -> Outcome:
    """Analyze one cluster, holding back its warnings and any error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QPlusWarning)
        try:
            result = run_analysis(_cluster_of(task, reader), settings)
            record = record_of(result)
        except QPlusError as error:
            messages = tuple(str(warning.message) for warning in caught)
            summary = f"{task.name}\n  Failed     {error}"
            return Outcome(
                failed_record(task.name, str(error)), summary, messages, str(error)
            )
    messages = tuple(str(warning.message) for warning in caught)
    members = result.systems.membership if keep_members else None
    return Outcome(record, str(result), messages, members=members)


def _named(sources: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(sources, Mapping):
        yield from ((str(name), source) for name, source in sources.items())
        return
    is_one = (
        is_source(sources)
        or hasattr(sources, "shape")
        or isinstance(sources, Table | Cluster)
    )
    for number, source in enumerate([sources] if is_one else sources):
        if is_source(source):
            yield name_of(source), source
        else:
            yield source.name if isinstance(source, Cluster) else str(number), source


def _cluster_of(task: Task, reader: Reader) -> Cluster:
    if isinstance(task.data, QPlusError):
        raise task.data
    if isinstance(task.data, Cluster) and reader.where is None:
        cluster = copy.copy(as_cluster(task.data, reader.distance))
        cluster.name = task.name
        return cluster
    rows = task.data if isinstance(task.data, Catalog) else reader.catalog(task.data)
    return reader.cluster(rows, task.name)
