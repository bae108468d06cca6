"""Analyzing one of a survey's clusters, and what is kept of that."""

import copy
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import astropy.units as u
from astropy.table import Table

from qplus.analysis.pipeline import run_analysis
from qplus.analysis.settings import Settings
from qplus.analysis.tasks import Task, as_failure, held_warnings
from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import as_cluster
from qplus.cluster.reading import Reader
from qplus.core.errors import QPlusError
from qplus.io.catalog import Catalog
from qplus.result.listing import Entry, entry_of, failed_entry
from qplus.result.record import Field, Record
from qplus.result.result import Result, failed_record, record_of
from qplus.selection.selection import Selection

_PARTS: dict[str, Callable[[Result], Any]] = {
    "members": lambda result: result.systems.membership,
    "tables": lambda result: result.tables,
    "result": lambda result: result,
}


@dataclass(frozen=True)
class Outcome:
    """What is kept of a cluster's analysis."""

    record: Record
    summary: str
    #: Its line in a survey's listing. The mean and scatter of views have none.
    entry: Entry | None = None
    warnings: tuple[str, ...] = ()
    #: Only those parts of the result that were asked for.
    members: Table | None = None
    tables: dict[str, Table] | None = None
    result: Result | None = None

    @property
    def error(self) -> str | None:
        """Why the cluster failed, if it did."""
        reason = self.record["error"].value
        return None if reason is None else str(reason)

    def to_json(self) -> list[Any]:
        """Return plain data for a checkpoint, which keeps no part of the result."""
        units = {
            name: str(f.unit) for name, f in self.record.items() if f.unit is not None
        }
        values = {name: field.value for name, field in self.record.items()}
        return [values, units, self.summary, self.entry, self.warnings]

    @classmethod
    def from_json(cls, stored: list[Any]) -> Self:
        """Undo `to_json`."""
        values, units, summary, entry, messages = stored
        record = {
            name: Field(value, u.Unit(units[name]) if name in units else None)
            for name, value in values.items()
        }
        return cls(record, summary, Entry(*entry), tuple(messages))


def attempt(
    task: Task, *, reader: Reader, settings: Settings, keep: Collection[str]
) -> Outcome:
    """Analyze one cluster, holding back its warnings and any error."""
    if task.line_of_sight is not None:
        settings = replace(settings, line_of_sight=task.line_of_sight)
    with held_warnings() as messages:
        try:
            result = run_analysis(
                _cluster_of(task, reader, settings.selection), settings
            )
            kept = {part: _PARTS[part](result) for part in keep}
            found = Outcome(record_of(result), str(result), entry_of(result), **kept)
            outcome = _with_view(found, task)
        except (Exception, SystemExit) as error:  # one cluster must not end a survey
            outcome = failure(task, as_failure(error))
    return replace(outcome, warnings=(*task.warnings, *messages))


def failure(task: Task, error: QPlusError) -> Outcome:
    """Return the outcome of a cluster that could not be analyzed."""
    record = failed_record(task.name, str(error))
    summary = f"{task.name}\n  Failed     {error}"
    return _with_view(Outcome(record, summary, failed_entry(task.name)), task)


def _with_view(outcome: Outcome, task: Task) -> Outcome:
    if task.view is None or outcome.entry is None:
        return outcome
    view = str(task.view)
    record = {"name": Field(task.name), "view": Field(view)} | outcome.record
    cells = {"name": task.name, "view": view} | outcome.entry.cells
    return replace(outcome, record=record, entry=outcome.entry._replace(cells=cells))


def _cluster_of(task: Task, reader: Reader, selection: Selection | None) -> Cluster:
    if isinstance(task.data, QPlusError):
        raise task.data
    if isinstance(task.data, Cluster):
        given = reader.distance, reader.mass_column, reader.magnitude_column
        cluster = copy.copy(as_cluster(task.data, *given, selection))
        cluster.name = task.name
        return cluster
    rows = task.data if isinstance(task.data, Catalog) else reader.catalog(task.data)
    return reader.cluster(rows, task.name, selection)
