"""``qplus compare``."""

import glob
import re
from collections.abc import Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import click

from qplus.analysis.survey import Survey
from qplus.cli import options
from qplus.cli.extras import Extras
from qplus.cli.output import Output, resumable
from qplus.cli.report import check_failures, report
from qplus.cluster.reading import Reader
from qplus.cluster.within import as_within
from qplus.comparison.grid import load_grids
from qplus.comparison.job import compare_all
from qplus.comparison.observing import PHYSICAL
from qplus.comparison.settings import Settings
from qplus.comparison.snapshots import each_source, load_simulations
from qplus.parallel.engine import Engine


class _Command(click.Command):
    """Notices a pattern of snapshots that the shell has already expanded."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [
            part for word in args for part in re.split("(?<=^--simulation)=", word)
        ]
        rest = super().parse_args(ctx, args)
        files = ctx.params.get("files") or ()
        for flag, (given, after) in zip(words, pairwise(words[1:]), strict=False):
            is_sibling = Path(after) in files and _kind(after) == _kind(given)
            if flag == "--simulation" and is_sibling and len(files) > 1:
                raise click.UsageError(
                    f"{after} follows --simulation {given}, and would be taken for a "
                    f"catalog. Put a pattern in quotes, as in --simulation "
                    f"'run/snap_*.hdf5', and name the catalogs first."
                )
        return rest


def _kind(path: str) -> str:
    """Return a file's suffix, less the digits by which some codes number snapshots."""
    return re.sub(r"\d", "", Path(path).suffix)


@click.command(cls=_Command)
@options.catalogs
@options.within
@options.masses
@options.motions
@click.option(
    "--family",
    "families",
    multiple=True,
    metavar="NAME[:KEY=VALUE,...]",
    help="Compare these families and no others. Repeatable.",
)
@click.option(
    "--simulation",
    "simulations",
    multiple=True,
    metavar="[NAME=]PATH",
    help="Compare a snapshot, or each of a quoted pattern's. Those with one NAME are "
    "pooled. Repeatable.",
)
@click.option(
    "--grid",
    "grids",
    multiple=True,
    type=options.FILE,
    metavar="TABLE",
    help="Estimate the parameters of a table of snapshots: its columns are file, run, "
    "and one for each parameter. Repeatable.",
)
@click.option(
    "--ignore",
    multiple=True,
    type=click.Choice(PHYSICAL),
    help="Do not compare this, though both sides have it. Repeatable.",
)
@click.option(
    "--measure",
    "measures",
    multiple=True,
    metavar="NAME[:KEY=VALUE,...]",
    help="Compare a measure from 'qplus plugins' too. Repeatable.",
)
@click.option(
    "--twins",
    type=int,
    metavar="N",
    help="Simulated catalogs to make of each candidate; by "
    "default 600 for four, and 2,400 of a grid.",
)
@click.option(
    "--contamination",
    callback=options.parse_numbers,
    metavar="SHARE[,SHARE]",
    help="The share of field stars in the catalog, or its range; by default 0,0.5.",
)
@options.seed()
@options.engine
@options.results
def compare(
    files: tuple[Path, ...],
    group_by: str | None,
    families: tuple[str, ...],
    simulations: tuple[str, ...],
    grids: tuple[Path, ...],
    jobs: int,
    scheduler: str | None,
    format: str | None,
    long: bool,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    **keywords: Any,
) -> None:
    """Find which model each catalog is most like, and with what parameters.

    If a run with --output is stopped, the same command resumes it.
    """
    results_to = Output.checked(output, format, default="text", overwrite=overwrite)
    inputs = [*files, keywords["footprint"], keywords["completeness_map"]]
    paths, pools = _snapshots(simulations)
    reader, selection = options.take_reader(keywords), options.take_selection(keywords)
    plain, within = Reader(limits=reader.limits), as_within(keywords.pop("within"))
    tables = load_grids(grids, plain)
    inputs += [*map(Path, chain(paths, *pools.values())), *grids]
    inputs += [each.path for table in tables for each in table.target.snapshots]
    extras = Extras.checked(
        plot, None, None, overwrite, results=results_to.path, inputs=inputs, measures=()
    )
    loaded = (load_simulations(each, plain, within) for each in (paths, pools) if each)
    settings = Settings.checked(
        families=families or None,
        simulations=[*chain(*loaded), *tables],
        within=within,
        selection=selection,
        **keywords,
    )
    survey = Survey.planned(files, reader, Engine.checked(jobs, scheduler), group_by)
    is_many = len(survey.tasks) > 1
    with resumable(results_to.path) as saved:
        outcomes = compare_all(survey, settings, saved)
        records = report(outcomes, settings, results_to, in_full=long or not is_many)
    extras.write(outcomes, records)
    check_failures(outcomes)


def _snapshots(simulations: Sequence[str]) -> tuple[list[str], dict[str, list[str]]]:
    """Return the files that are a candidate each, and those pooled under each name."""
    paths: list[str] = []
    pools: dict[str, list[str]] = {}
    for text in simulations:
        named = re.fullmatch(r"([\w .+-]+)=(.+)", text)
        # A run's folder can be called mach=5.
        if named and not (Path(text).exists() or glob.glob(text)):  # noqa: PTH207
            pools.setdefault(named[1], []).extend(each_source(named[2]))
        else:
            paths.extend(each_source(text))
    return paths, pools
