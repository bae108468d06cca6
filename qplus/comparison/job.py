"""A comparison as a survey's job."""

import os
from dataclasses import dataclass, replace

from qplus.analysis.outcome import Outcome
from qplus.analysis.survey import Survey
from qplus.analysis.tasks import Task
from qplus.cluster.cluster import Cluster
from qplus.comparison.contest import Contest
from qplus.comparison.records import records_of
from qplus.comparison.summary import entry_of, warn_of_unusable
from qplus.parallel.engine import Engine

_HERE = Engine(1, None)


@dataclass(frozen=True)
class _Job:
    settings: Contest
    #: For a cluster's twins.
    engine: Engine = _HERE
    is_alone: bool = False

    def __call__(self, cluster: Cluster, _: Task) -> Outcome:
        found = self.settings.run(
            cluster, self.engine, None if self.is_alone else False
        )
        warn_of_unusable(found)
        kept = found if self.is_alone else None
        return Outcome(records_of(found), str(found), entry_of(found), result=kept)


def compare_all(
    survey: Survey, contest: Contest, checkpoint: str | os.PathLike[str] | None
) -> list[Outcome]:
    """Share out the clusters among the workers, or a lone cluster's twins."""
    if len(survey.tasks) > 1:
        return survey.run(_Job(contest), checkpoint, progress=None)
    job = _Job(contest, survey.engine, is_alone=True)
    return replace(survey, engine=_HERE).run(job, checkpoint, progress=False)
