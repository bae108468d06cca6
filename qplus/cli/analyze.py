"""``qplus analyze``."""

from pathlib import Path
from typing import Any

import click

from qplus.analysis import run_analysis
from qplus.binaries import CHANCE_MODES
from qplus.cli import options
from qplus.cli.output import Output
from qplus.io.writing import FORMATS
from qplus.reading import read
from qplus.record import as_table
from qplus.result import record_of
from qplus.settings import Settings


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
@click.option("--prune/--no-prune", default=True, help="Merge close pairs first.")
@click.option(
    "--threshold", default="0.03pc", metavar="LENGTH", help="What counts as close."
)
@click.option(
    "--chance",
    type=click.Choice(CHANCE_MODES),
    default="formula",
    help="How many close pairs to leave as chance alignments.",
)
@click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="NAME",
    help="Add a measure from 'qplus plugins'. Repeatable.",
)
@options.estimation
@options.seed()
@click.option(
    "--format",
    type=click.Choice(["text", *FORMATS]),
    help="By default, that of the output's suffix, or text.",
)
@click.option("-o", "--output", type=options.FILE, help="Write the results here.")
@click.option(
    "--save-members", type=options.FILE, help="Write each star and its system here."
)
@options.overwrite
def analyze(
    files: tuple[Path, ...],
    distance: str | None,
    columns: str | None,
    unit: str | None,
    estimators: tuple[str, ...],
    basis: str | None,
    c_prior: dict[float, float] | None,
    format: str | None,
    output: Path | None,
    save_members: Path | None,
    overwrite: bool,
    **keywords: Any,
) -> None:
    """Test catalogs for substructure, and estimate D, L and 1/C."""
    results_to = Output.checked(output, format, default="text", overwrite=overwrite)
    members_to = Output.checked(save_members, None, default="ecsv", overwrite=overwrite)
    if save_members and len(files) > 1:
        raise click.UsageError("--save-members takes one file at a time.")
    settings = Settings.checked(
        estimators=options.configured_estimators(estimators, basis, c_prior), **keywords
    )
    names = None if columns is None else [name.strip() for name in columns.split(",")]
    results = [
        run_analysis(read(path, distance=distance, columns=names, unit=unit), settings)
        for path in files
    ]
    if results_to.format == "text":
        results_to.send_text("\n\n".join(map(str, results)))
    else:
        records = [record_of(result) for result in results]
        results_to.send_table(as_table(records, settings.provenance()))
    if save_members:
        members_to.send_table(results[0].systems.membership)
