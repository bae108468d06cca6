"""Running a job on one of a survey's clusters, and what is kept of that."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import astropy.units as u
from astropy.table import Table

from qplus.analysis.tasks import Task, as_failure, held_warnings
from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import as_cluster
from qplus.cluster.reading import Reader, run_of, time_of
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.io.catalog import Catalog
from qplus.result.listing import Entry, failed_entry
from qplus.result.record import Field, Record, as_record, time_items
from qplus.result.result import failed_record
from qplus.selection.selection import Selection


class Options(Protocol):
    """What the settings of an analysis and of a comparison have in common."""

    @property
    def selection(self) -> Selection | None:
        """Where the survey looked."""

    @property
    def wording(self) -> Wording:
        """What the columns are called."""

    def provenance(self) -> dict[str, Any]:
        """Return all that decides the results, as plain data."""

    def table(self, records: Sequence[Record]) -> Table:
        """Return records as a table."""


class Job(Protocol):
    """What a survey does to each cluster."""

    @property
    def settings(self) -> Options:
        """Its options."""

    def __call__(self, cluster: Cluster, task: Task, /) -> "Outcome":
        """Do it."""


@dataclass(frozen=True)
class Outcome:
    """What is kept of a cluster."""

    #: Its rows of the table: one for an analysis, or one for each candidate.
    records: list[Record]
    summary: str
    #: Its line in a survey's listing. The mean and scatter of views have none.
    entry: Entry | None = None
    warnings: tuple[str, ...] = ()
    #: Only those parts of the result that were asked for.
    members: Table | None = None
    tables: dict[str, Table] | None = None
    result: Any = None

    @property
    def record(self) -> Record:
        """The first row, which says whether the cluster failed."""
        return self.records[0]

    @property
    def error(self) -> str | None:
        """Why the cluster failed, if it did."""
        reason = self.record["error"].value
        return None if reason is None else str(reason)

    def to_json(self) -> list[Any]:
        """Return plain data for a checkpoint, which keeps no part of the result."""
        records = [
            {
                k: [f.value, None if f.unit is None else str(f.unit)]
                for k, f in record.items()
            }
            for record in self.records
        ]
        return [records, self.summary, self.entry, self.warnings]

    @classmethod
    def from_json(cls, stored: list[Any]) -> Self:
        """Undo `to_json`."""
        rows, summary, entry, messages = stored
        records = [
            {
                name: Field(value, None if unit is None else u.Unit(unit))
                for name, (value, unit) in row.items()
            }
            for row in rows
        ]
        return cls(records, summary, Entry(*entry), tuple(messages))


def attempt(task: Task, *, reader: Reader, job: Job) -> Outcome:
    """Do the job on one cluster, holding back its warnings and any error."""
    with held_warnings() as messages:
        try:
            cluster = _cluster_of(task, reader, job.settings.selection)
            if task.time is None and (time := time_of(cluster)) is not None:
                task = replace(task, time=time, run=run_of(cluster) or task.run)
            outcome = _labeled(job(cluster, task), task)
        except (Exception, SystemExit) as error:  # one cluster must not end a survey
            outcome = failure(task, as_failure(error))
    return replace(outcome, warnings=(*task.warnings, *messages))


def failure(task: Task, error: QPlusError) -> Outcome:
    """Return the outcome of a cluster that could not be analyzed."""
    record = failed_record(task.name, str(error))
    summary = f"{task.name}\n  Failed     {error}"
    return _labeled(Outcome([record], summary, failed_entry(task.name)), task)


def _labeled(outcome: Outcome, task: Task) -> Outcome:
    """Start the rows and the entry with any run, time and view."""
    if outcome.entry is None:
        return outcome
    items: list[tuple[str, Any]] = [("name", task.name)]
    if task.time is not None and task.run is not None:
        items.append(("run", task.run))
    items += time_items(task.time)
    if task.view is not None:
        items.append(("view", str(task.view)))
    labels = as_record(items)
    cells = {k: v if isinstance(v, str) else f"{v:.6g}" for k, v in items}
    return replace(
        outcome,
        records=[labels | record for record in outcome.records],
        entry=outcome.entry._replace(cells=cells | outcome.entry.cells),
    )


def _cluster_of(task: Task, reader: Reader, selection: Selection | None) -> Cluster:
    if isinstance(task.data, QPlusError):
        raise task.data
    if isinstance(task.data, Cluster):
        given = as_cluster(task.data, selection=selection, **reader.star_options)
        cluster = copy.copy(given)
        cluster.name = task.name
        return cluster
    if task.table is not None:
        reader = replace(reader, table=task.table)
    rows = task.data if isinstance(task.data, Catalog) else reader.catalog(task.data)
    return reader.cluster(rows, task.name, selection)
