"""A comparison as a survey's job."""

import os
from dataclasses import dataclass, replace

from qplus.analysis.outcome import Outcome
from qplus.analysis.survey import Survey
from qplus.analysis.tasks import Task
from qplus.cluster.cluster import Cluster
from qplus.comparison.pipeline import run_comparison
from qplus.comparison.result import rows_of, summary_of
from qplus.comparison.settings import Settings
from qplus.parallel.engine import Engine

_HERE = Engine(1, None)


@dataclass(frozen=True)
class _Job:
    settings: Settings
    #: For a cluster's twins.
    engine: Engine = _HERE
    is_alone: bool = False

    def __call__(self, cluster: Cluster, _: Task) -> Outcome:
        progress = None if self.is_alone else False
        found = run_comparison(cluster, self.settings, self.engine, progress)
        entry, kept = summary_of(found).entry(), found if self.is_alone else None
        return Outcome(rows_of(found), str(found), entry, result=kept)


def compare_all(
    survey: Survey, settings: Settings, checkpoint: str | os.PathLike[str] | None
) -> list[Outcome]:
    """Share out the clusters among the workers, or a lone cluster's twins."""
    if len(survey.tasks) > 1:
        return survey.run(_Job(settings), checkpoint, progress=None)
    job = _Job(settings, survey.engine, is_alone=True)
    return replace(survey, engine=_HERE).run(job, checkpoint, progress=False)
