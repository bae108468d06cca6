"""``qplus library``."""

import json
from pathlib import Path
from typing import Any

import click

from qplus.cli import options
from qplus.cli.output import resumable
from qplus.core.errors import QPlusError, listed
from qplus.io.atomic import check_writable
from qplus.library import Library, states
from qplus.library.library import DEFAULT_REALIZATIONS, DEFAULT_SEED
from qplus.measures.running import PAPER_MEASURES


def _axis(name: str, default: str) -> options.Decorator:
    return click.option(
        f"-{name}",
        name,
        callback=options.parse_numbers,
        metavar="LIST",
        help=f"Values of {name}; by default {default}.",
    )


@click.group()
def library() -> None:
    """Build or describe a library of simulated clusters."""


@library.command()
@click.option("-o", "--output", type=options.FILE, required=True, help="The FITS file.")
@_axis("D", "log2 of 2,3,4,5")
@_axis("L", "3,4,5,6,7,8")
@_axis("C", "1,2,3,inf")
@click.option(
    "--stars",
    nargs=2,
    type=float,
    default=states.PAPER_COUNTS,
    metavar="MIN MAX",
    help="Keep the states whose expected number of stars is in this range.",
)
@click.option(
    "--realizations", type=int, default=DEFAULT_REALIZATIONS, help="Clusters per state."
)
@click.option(
    "--measure",
    "added",
    multiple=True,
    metavar="NAME",
    help="Add a measure to the paper's seven. Repeatable.",
)
@click.option(
    "--without",
    multiple=True,
    type=click.Choice(PAPER_MEASURES),
    help="Leave out one of the seven. Repeatable.",
)
@options.dimensions
@options.seed(DEFAULT_SEED)
@options.engine
@options.overwrite
def build(
    output: Path,
    D: list[float] | None,
    L: list[int] | None,
    C: list[float] | None,
    stars: tuple[float, float],
    added: tuple[str, ...],
    without: tuple[str, ...],
    overwrite: bool,
    **keywords: Any,
) -> None:
    """Simulate and measure every combination of D, L and C.

    The defaults rebuild the shipped library. If it is stopped, run it again to resume.
    """
    check_writable(output, overwrite=overwrite)
    axes = (D or states.PAPER_D, L or states.PAPER_L, C or states.PAPER_C)
    chosen = states.state_grid(*axes, counts=stars)
    total = len(axes[0]) * len(axes[1]) * len(axes[2])
    in_range = f"have {stars[0]:g} to {stars[1]:g} stars"
    if not chosen:
        raise QPlusError(f"None of these states {in_range}. Widen --stars.")
    click.echo(f"{len(chosen)} of {total} states {in_range}.", err=True)
    measures = [name for name in PAPER_MEASURES if name not in without] + list(added)
    with resumable(output) as checkpoint:
        built = Library.build(
            chosen, measures=measures, checkpoint=checkpoint, progress=None, **keywords
        )
        built.write(output, overwrite=overwrite)
    click.echo(f"Wrote {output}", err=True)


@library.command()
@click.argument("file", type=options.FILE, required=False)
def show(file: Path | None) -> None:
    """Describe a library file, or the shipped library."""
    shown = Library.default() if file is None else Library.read(file)
    click.echo(f"{len(shown.states)} states, fingerprint {shown.fingerprint}")
    for name, values in zip("DLC", zip(*shown.states, strict=True), strict=True):
        click.echo(f"{name}: {listed(f'{v:.4g}' for v in sorted(set(values)))}")
    click.echo(json.dumps(shown.meta, indent=2))
