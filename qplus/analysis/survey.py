"""Running a survey's tasks, skipping those that a checkpoint holds."""

import os
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

from qplus.analysis.outcome import Job, Outcome, attempt, failure
from qplus.analysis.tasks import Task, digest, file_digests, gather
from qplus.cluster.reading import Reader
from qplus.core.errors import QPlusWarning
from qplus.geometry import kernels
from qplus.parallel.checkpoint import not_resumable, open_checkpoint
from qplus.parallel.engine import Engine, killed_its_worker

# With its copies and repeats, even a small cluster costs about as much as this many
# stars. It is a round estimate, which starts the compiled kernels at 200 clusters.
_WORK_PER_CLUSTER = 2500


@dataclass(frozen=True)
class Survey:
    """Clusters, how to read them, and where to work on them."""

    tasks: list[Task]
    reader: Reader
    engine: Engine

    @classmethod
    def planned(
        cls, sources: Any, reader: Reader, engine: Engine, group_by: str | int | None
    ) -> "Survey":
        """Return the survey of these sources."""
        is_local = engine.scheduler is None
        tasks = gather(sources, reader, group_by, are_files_local=is_local)
        is_shared = group_by is not None and len(tasks) > 1
        if is_shared and reader.radial_velocity is not None:
            warnings.warn(
                f"One radial velocity is applied to all {len(tasks):,} clusters. Leave "
                f"out --radial-velocity (radial_velocity= in Python) for each to take "
                f"its own from the table.",
                QPlusWarning,
                stacklevel=3,
            )
        return cls(tasks, reader, engine)

    def run(
        self,
        job: Job,
        checkpoint: str | os.PathLike[str] | None,
        *,
        progress: bool | None,
    ) -> list[Outcome]:
        """Return the outcomes in order."""
        identity: dict[str, Any] = {}
        files: list[str | None] = [None] * len(self.tasks)
        if checkpoint is not None:
            identity, files = self.identity(job), file_digests(self.tasks)
        work = partial(attempt, reader=self.reader, job=job)
        choice = kernels.for_stars(len(self.tasks) * _WORK_PER_CLUSTER)
        with open_checkpoint(checkpoint, identity) as saved:

            def save(index: int, outcome: Outcome) -> None:
                # A failure may be the machine's, so it is tried again on resuming.
                if outcome.error is None:
                    saved.add(str(index), [files[index], outcome.to_json()])

            outcomes = self.engine.gather(
                work,
                dict(enumerate(self.tasks)),
                choice,
                if_fatal=self._fatal,
                done=_still_valid(saved.finished, files, checkpoint),
                save=None if checkpoint is None else save,
                progress=progress,
            )
        return list(outcomes.values())

    def _fatal(self, index: int) -> Outcome:
        return failure(self.tasks[index], killed_its_worker("Its analysis"))

    def identity(self, job: Job) -> dict[str, Any]:
        """Return what must be the same for a checkpoint to resume, but for files."""
        reading = {name: str(value) for name, value in vars(self.reader).items()}
        del reading["limits"]
        provenance = job.settings.provenance()
        options = provenance.pop("settings")
        return provenance | options | reading | {"inputs": digest(self.tasks)}


def _still_valid(
    finished: dict[str, Any], files: list[str | None], checkpoint: object
) -> dict[int, Outcome]:
    """Return the saved outcomes, refusing them if the file of any has changed.

    Each keeps its own file's digest, so that a file that failed can be mended.
    """
    done = {}
    for key, (then, stored) in finished.items():
        now = files[int(key)]
        if None in (then, now):
            continue  # it could not be read to compare, so it is tried again
        if then != now:
            raise not_resumable(checkpoint, ["inputs"])
        done[int(key)] = Outcome.from_json(stored)
    return done
