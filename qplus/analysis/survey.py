"""Running a survey's tasks, skipping those that a checkpoint holds."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

from qplus.analysis.outcome import Outcome, attempt, failure
from qplus.analysis.settings import Settings
from qplus.analysis.tasks import Task, digest, file_digests, gather, with_views
from qplus.analysis.views import over_views
from qplus.cluster.reading import Reader
from qplus.core.errors import QPlusError
from qplus.geometry import kernels
from qplus.parallel.checkpoint import not_resumable, open_checkpoint
from qplus.parallel.engine import Engine, killed_its_worker
from qplus.parallel.progress import progress_bar

# With its copies and repeats, even a small cluster costs about as much as this many
# stars. It is a round estimate, which starts the compiled kernels at 200 clusters.
_WORK_PER_CLUSTER = 2500


@dataclass(frozen=True)
class Survey:
    """Clusters, and how to read and analyze them."""

    tasks: list[Task]
    reader: Reader
    settings: Settings
    engine: Engine
    views: int | None

    @classmethod
    def planned(
        cls,
        sources: Any,
        reader: Reader,
        settings: Settings,
        engine: Engine,
        *,
        group_by: str | int | None,
        views: int | None,
    ) -> "Survey":
        """Return the survey of these sources."""
        if views is not None and (settings.line_of_sight or settings.dimensions == 3):
            raise QPlusError(
                "Random views set their own lines of sight, in two dimensions. Leave "
                "out the line of sight and the dimensions."
            )
        tasks = gather(
            sources, reader, group_by, are_files_local=engine.scheduler is None
        )
        if views is not None:
            tasks = with_views(tasks, views, settings.seed)
        return cls(tasks, reader, settings, engine, views)

    def run(
        self,
        checkpoint: str | os.PathLike[str] | None,
        *,
        progress: bool | None,
        keep: Collection[str] = (),
    ) -> list[Outcome]:
        """Return the outcomes in order, with the mean and scatter after any views."""
        identity: dict[str, Any] = {}
        files: list[str | None] = [None] * len(self.tasks)
        if checkpoint is not None:
            identity, files = self._identity(), file_digests(self.tasks)
        analyze = partial(
            attempt,
            reader=self.reader,
            settings=self.settings,
            keep=keep,
        )
        choice = kernels.for_stars(len(self.tasks) * _WORK_PER_CLUSTER)
        with open_checkpoint(checkpoint, identity) as saved:
            done = _still_valid(saved.finished, files, checkpoint)
            left = {i: task for i, task in enumerate(self.tasks) if i not in done}
            with progress_bar(
                len(self.tasks), done=len(done), show=progress
            ) as advance:
                results = self.engine.run(analyze, left, choice, if_fatal=self._fatal)
                for index, outcome in results:
                    done[index] = outcome
                    # A failure may be the machine's, so it is tried again on resuming.
                    if outcome.error is None:
                        saved.add(str(index), [files[index], outcome.to_json()])
                    advance(1)

        outcomes = [done[index] for index in range(len(self.tasks))]
        if self.views is None:
            return outcomes
        sets = (
            outcomes[i : i + self.views] for i in range(0, len(outcomes), self.views)
        )
        return [
            outcome
            for views in sets
            for outcome in (*views, *over_views(views, self.settings.wording))
        ]

    def _fatal(self, index: int) -> Outcome:
        return failure(self.tasks[index], killed_its_worker("Its analysis"))

    def _identity(self) -> dict[str, Any]:
        reading = {name: str(value) for name, value in vars(self.reader).items()}
        del reading["limits"]
        provenance = self.settings.provenance()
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
