"""``qplus analyze``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from qplus.analysis.job import Analysis
from qplus.analysis.settings import Settings
from qplus.analysis.survey import Survey
from qplus.cli import options
from qplus.cli.extras import Extras
from qplus.cli.output import Output, resumable
from qplus.cli.report import check_failures, report
from qplus.cluster.pruning import PRUNE_IN
from qplus.parallel.engine import Engine


@click.command()
@options.catalogs
@options.within
@options.masses
@options.motions
@click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="NAME[:KEY=VALUE,...]",
    help="Add a measure from 'qplus plugins', or all that the data allow. Repeatable.",
)
@options.estimation
@click.option(
    "--line-of-sight",
    metavar="x|y|z|A,B,C",
    help="Project x, y, z along this; by default z.",
)
@click.option(
    "--views", type=int, metavar="N", help="Project along N random directions."
)
@click.option(
    "--prune-in",
    type=click.Choice(PRUNE_IN),
    default="space",
    help="Prune x, y, z in space, or each view in projection, as an observer would.",
)
@options.seed()
@options.engine
@options.results
@click.option(
    "--save-tables",
    type=options.FILE,
    metavar="FOLDER",
    help="Write the measures' per-star and per-bin tables here.",
)
@click.option(
    "--save-members", type=options.FILE, help="Write each star and its system here."
)
def analyze(
    files: tuple[Path, ...],
    group_by: str | None,
    views: int | None,
    jobs: int,
    scheduler: str | None,
    format: str | None,
    long: bool,
    output: Path | None,
    plot: Path | None,
    save_tables: Path | None,
    save_members: Path | None,
    overwrite: bool,
    **keywords: Any,
) -> None:
    """Test catalogs for substructure, and estimate D, L and 1/C.

    A FILE of - is standard input. If a survey with --output is stopped, the same
    command resumes it.
    """
    results_to = Output.checked(output, format, default="text", overwrite=overwrite)
    if save_members and (len(files) > 1 or views):
        raise click.UsageError("--save-members takes one file, and no --views.")
    named = "footprint", "completeness_map", "library", "model"
    inputs = [*files, *(keywords[name] for name in named)]
    reader, selection = options.take_reader(keywords), options.take_selection(keywords)
    motions = reader.radial_velocity, reader.motion_columns, reader.motion_unit
    if not keywords["measures"] and (any(motions) or reader.cos_dec is not None):
        click.echo(
            "Warning: No measure uses the motions. Add --measure expansion or "
            "--measure moran.",
            err=True,
        )
    estimators = options.take_estimators(keywords)
    settings = Settings.checked(estimators=estimators, selection=selection, **keywords)
    analysis = Analysis(settings, views)
    extras = Extras.checked(
        plot,
        save_members,
        save_tables,
        overwrite,
        results=results_to.path,
        inputs=inputs,
        measures=[plugin.name for plugin in settings.extra_measures],
    )
    survey = Survey.planned(files, reader, Engine.checked(jobs, scheduler), group_by)
    is_many = len(survey.tasks) > 1 or views is not None
    # A run that resumes from the checkpoint of an output may ask for the summaries.
    summarizes = long or not is_many or results_to.path is not None
    keep = extras.parts(is_many=is_many)
    analysis = replace(analysis, keep=keep, summarizes=summarizes)

    # A checkpoint holds only the records and the summaries.
    with resumable(results_to.path if is_many and not analysis.keep else None) as saved:
        outcomes = analysis.run(survey, saved, progress=None if is_many else False)
        records = report(outcomes, settings, results_to, in_full=long or not is_many)
    extras.write(outcomes, records)
    check_failures(outcomes)
