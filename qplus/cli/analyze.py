"""``qplus analyze``."""

from pathlib import Path
from typing import Any

import click

from qplus.analysis.settings import Settings
from qplus.analysis.survey import Survey
from qplus.cli import options
from qplus.cli.extras import Extras
from qplus.cli.output import Output, resumable
from qplus.cli.report import as_text, print_remarks
from qplus.cluster.reading import Reader
from qplus.core.errors import QPlusError
from qplus.io.limits import MAX_ROWS, MAX_SIZE, Limits
from qplus.io.writing import FORMATS
from qplus.parallel.engine import Engine
from qplus.selection.selection import Selection


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@click.option(
    "--distance",
    metavar="LENGTH",
    help="The cluster's distance, such as 140pc; by default, from its parallaxes.",
)
@click.option(
    "--columns",
    metavar="A,B[,C]",
    help="The position columns, by name or zero-based index.",
)
@click.option(
    "--unit", metavar="UNIT", help="Their unit: deg is the sky; pc or pix is a plane."
)
@click.option(
    "--mass-column", metavar="NAME", help="Masses, for measures that need them."
)
@click.option(
    "--magnitude-column", metavar="NAME", help="Magnitudes, in place of masses."
)
@click.option(
    "--where", metavar="CONDITION", help="Keep only such rows, as in 'Pmem > 0.5'."
)
@click.option("--group-by", metavar="COLUMN", help="Analyze each value's rows apart.")
@click.option("--table", metavar="NAME", help="Which table of a file that has several.")
@click.option("--max-rows", type=int, default=MAX_ROWS, help="Refuse a longer table.")
@click.option(
    "--max-size",
    default=MAX_SIZE,
    metavar="SIZE",
    help="Refuse a larger file, unpacked.",
)
@click.option(
    "--footprint",
    type=options.FILE,
    help="Where the survey looked: DS9 or CASA regions, a MOC or a FITS image.",
)
@click.option(
    "--completeness-map",
    type=options.FILE,
    help="A FITS image of the share of stars that the survey would find.",
)
@click.option("--prune/--no-prune", default=True, help="Merge close pairs first.")
@click.option(
    "--threshold", default="0.03pc", metavar="LENGTH", help="What counts as close."
)
@options.chance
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
@options.seed()
@options.engine
@click.option(
    "--format",
    type=click.Choice(["text", *FORMATS]),
    help="By default, that of the output's suffix, or text.",
)
@click.option(
    "--long", is_flag=True, help="In text, give each of many clusters its full summary."
)
@click.option("-o", "--output", type=options.FILE, help="Write the results here.")
@click.option(
    "--plot",
    type=options.FILE,
    help="Draw the result, or a survey, as PNG, PDF or SVG.",
)
@click.option(
    "--save-tables",
    type=options.FILE,
    metavar="FOLDER",
    help="Write the measures' per-star and per-bin tables here.",
)
@click.option(
    "--save-members", type=options.FILE, help="Write each star and its system here."
)
@options.overwrite
def analyze(
    files: tuple[Path, ...],
    distance: str | None,
    columns: str | None,
    unit: str | None,
    mass_column: str | None,
    magnitude_column: str | None,
    where: str | None,
    group_by: str | None,
    table: str | None,
    max_rows: int,
    max_size: str,
    footprint: Path | None,
    completeness_map: Path | None,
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
    inputs = [
        *files,
        footprint,
        completeness_map,
        keywords["library"],
        keywords["model"],
    ]
    estimators = options.take_estimators(keywords)
    selection = Selection(footprint, completeness_map)
    settings = Settings.checked(estimators=estimators, selection=selection, **keywords)
    extras = Extras.checked(
        plot,
        save_members,
        save_tables,
        overwrite,
        results=results_to.path,
        inputs=inputs,
        measures=[plugin.name for plugin in settings.extra_measures],
    )
    limits = Limits.checked(max_rows, max_size)
    reader = Reader(
        distance, columns, unit, mass_column, magnitude_column, where, table, limits
    )

    engine = Engine.checked(jobs, scheduler)
    survey = Survey.planned(
        files, reader, settings, engine, group_by=group_by, views=views
    )
    is_many = len(survey.tasks) > 1
    keep = extras.parts(is_many=is_many)

    # A checkpoint holds only the records and the summaries.
    with resumable(results_to.path if is_many and not keep else None) as saved:
        outcomes = survey.run(saved, progress=None if is_many else False, keep=keep)
        records = settings.table([outcome.record for outcome in outcomes])
        if results_to.format == "text":
            text = as_text(outcomes, settings.wording, in_full=long or not is_many)
            print_remarks(outcomes, besides="" if results_to.path else text)
            results_to.send_text(text)
        else:
            print_remarks(outcomes)
            results_to.send_table(records)
    extras.write(outcomes, records)
    if failures := sum(outcome.error is not None for outcome in outcomes):
        raise QPlusError(f"{failures:,} of {len(survey.tasks):,} clusters failed.")
