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
from qplus.comparison.settings import Settings
from qplus.comparison.job import compare_all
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
    "--twins",
    type=int,
    metavar="N",
    help="Simulated catalogs to make of each candidate; by default 600 for four.",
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
    jobs: int,
    scheduler: str | None,
    format: str | None,
    long: bool,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    **keywords: Any,
) -> None:
    """Find which family of models, or which simulation, each catalog is most like.

    If a survey with --output is stopped, the same command resumes it.
    """
    results_to = Output.checked(output, format, default="text", overwrite=overwrite)
    inputs = [*files, keywords["footprint"], keywords["completeness_map"]]
    paths, pools = _snapshots(simulations)
    inputs += map(Path, chain(paths, *pools.values()))
    extras = Extras.checked(
        plot, None, None, overwrite, results=results_to.path, inputs=inputs, measures=()
    )
    reader, selection = options.take_reader(keywords), options.take_selection(keywords)
    plain = Reader(limits=reader.limits)
    settings = Settings.checked(
        families=families or None,
        simulations=[
            c for each in (paths, pools) if each for c in load_simulations(each, plain)
        ],
        selection=selection,
        **keywords,
    )
    survey = Survey.planned(files, reader, Engine.checked(jobs, scheduler), group_by)
    is_many = len(survey.tasks) > 1
    with resumable(results_to.path if is_many else None) as saved:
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
