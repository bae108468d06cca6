"""An analysis as a survey's job, from one side or from many."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from qplus.analysis.outcome import Outcome
from qplus.analysis.pipeline import run_analysis
from qplus.analysis.settings import Settings
from qplus.analysis.survey import Survey
from qplus.analysis.tasks import Task, with_views
from qplus.analysis.views import over_views
from qplus.cluster.cluster import Cluster
from qplus.core.errors import QPlusError
from qplus.result.listing import entry_of
from qplus.result.result import Result, record_of

_PARTS: dict[str, Callable[[Result], Any]] = {
    "members": lambda result: result.systems.membership,
    "tables": lambda result: result.tables,
    "result": lambda result: result,
}


@dataclass(frozen=True)
class Analysis:
    """What to do to each cluster, and which parts of its result to keep."""

    settings: Settings
    views: int | None = None
    keep: Collection[str] = ()
    #: Whether anything will read each cluster's summary, which is slow to lay out.
    summarizes: bool = True

    def __post_init__(self) -> None:
        is_fixed = self.settings.line_of_sight or self.settings.dimensions == 3
        if self.views is not None and is_fixed:
            raise QPlusError(
                "Random views set their own lines of sight, in two dimensions. Leave "
                "out the line of sight and the dimensions."
            )

    def __call__(self, cluster: Cluster, task: Task) -> Outcome:
        """Analyze one cluster."""
        settings = self.settings
        if task.line_of_sight:
            settings = replace(settings, line_of_sight=task.line_of_sight)
        result = run_analysis(cluster, settings)
        kept = {part: _PARTS[part](result) for part in self.keep}
        summary = str(result) if self.summarizes else ""
        return Outcome([record_of(result)], summary, entry_of(result), **kept)

    def run(
        self,
        survey: Survey,
        checkpoint: str | os.PathLike[str] | None,
        *,
        progress: bool | None,
    ) -> list[Outcome]:
        """Return the outcomes in order, with the mean and scatter after any views."""
        if self.views is None:
            return survey.run(self, checkpoint, progress=progress)
        tasks = with_views(survey.tasks, self.views, self.settings.seed)
        outcomes = replace(survey, tasks=tasks).run(self, checkpoint, progress=progress)
        sets = (outcomes[i : i + self.views] for i in range(0, len(tasks), self.views))
        return [
            outcome
            for views in sets
            for outcome in (*views, *over_views(views, self.settings.wording))
        ]
