"""A comparison as a survey's job."""

import os
from dataclasses import dataclass, replace
from typing import Any

from qplus.analysis.outcome import Outcome
from qplus.analysis.survey import Survey
from qplus.analysis.tasks import Task, file_digests
from qplus.cluster.cluster import Cluster
from qplus.comparison.batches import Workshop
from qplus.comparison.pipeline import run_comparison
from qplus.comparison.result import rows_of, summary_of
from qplus.comparison.settings import Settings
from qplus.parallel.checkpoint import open_checkpoint
from qplus.parallel.engine import Engine

_HERE = Workshop(Engine(1, None), progress=False)


@dataclass(frozen=True)
class _Job:
    settings: Settings
    #: For a cluster's twins.
    workshop: Workshop = _HERE
    is_alone: bool = False

    def __call__(self, cluster: Cluster, _: Task) -> Outcome:
        found = run_comparison(cluster, self.settings, self.workshop)
        entry, kept = summary_of(found).entry(), found if self.is_alone else None
        return Outcome(rows_of(found), str(found), entry, result=kept)


def compare_all(
    survey: Survey, settings: Settings, checkpoint: str | os.PathLike[str] | None
) -> list[Outcome]:
    """Share out the clusters among the workers, or a lone cluster's twins.

    The checkpoint keeps whichever of those are done.
    """
    if len(survey.tasks) > 1:
        return survey.run(_Job(settings), checkpoint, progress=None)
    identity: dict[str, Any] = {}
    if checkpoint is not None:
        identity = survey.identity(_Job(settings)) | {
            "file": file_digests(survey.tasks)
        }
    with open_checkpoint(checkpoint, identity) as saved:
        workshop = Workshop(survey.engine, None, saved if checkpoint else None)
        job = _Job(settings, workshop, is_alone=True)
        return replace(survey, engine=_HERE.engine).run(job, None, progress=False)
