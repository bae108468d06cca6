"""Options that several subcommands share."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import click

from qplus.cluster.reading import Reader
from qplus.core.options import resolve_with_options
from qplus.estimators.running import DEFAULT_ESTIMATORS
from qplus.geometry.pruning import CHANCE_MODES
from qplus.io.limits import MAX_ROWS, MAX_SIZE, Limits
from qplus.io.writing import FORMATS
from qplus.selection.selection import Selection

Decorator: TypeAlias = Callable[[Callable[..., None]], Callable[..., None]]

# Flags that are short for NAME:KEY=VALUE. For each estimator, the key of each flag.
_ESTIMATOR_OPTIONS = {
    "pca-grid": {"basis": "basis"},
    "bayes-c": {"c_prior": "prior"},
    "posterior": {name: name for name in ("completeness", "contamination", "model")},
}

FILE = click.Path(path_type=Path, readable=False)


def together(*decorators: Decorator) -> Decorator:
    """Combine options, keeping their order in the help."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def seed(default: int = 0) -> Decorator:
    """Return the ``--seed`` option."""
    return click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=default,
        metavar="N",
        help="Seed of the random numbers.",
    )


def parse_numbers(
    _: click.Context, __: click.Parameter, text: str | None
) -> list[float] | None:
    """Read numbers with commas between them."""
    try:
        return None if text is None else [float(item) for item in text.split(",")]
    except ValueError:
        raise click.BadParameter("give numbers with commas between them") from None


def _parse_prior(
    _: click.Context, __: click.Parameter, text: str | None
) -> dict[float, float] | None:
    if text is None:
        return None
    try:
        pairs = (item.split(":") for item in text.split(","))
        return {float(C): float(weight) for C, weight in pairs}
    except ValueError:
        raise click.BadParameter("write it as 1:1,2:1,3:1,inf:1") from None


overwrite = click.option("--overwrite", is_flag=True, help="Replace existing files.")
chance = click.option(
    "--chance",
    type=click.Choice(CHANCE_MODES),
    default="formula",
    help="How many close pairs to leave as chance alignments.",
)
dimensions = click.option(
    "--dimensions",
    type=click.IntRange(2, 3),
    default=2,
    help="Measure x, y, z positions in projection (2), or in space (3).",
)
engine = together(
    click.option(
        "--jobs", type=int, default=1, metavar="N", help="Number of processes."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
)
catalogs = together(
    click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE..."),
    click.option(
        "--distance",
        metavar="LENGTH",
        help="The cluster's distance, such as 140pc; by default, from its parallaxes.",
    ),
    click.option(
        "--columns",
        metavar="A,B[,C]",
        help="The position columns, by name or zero-based index.",
    ),
    click.option(
        "--unit",
        metavar="UNIT",
        help="Their unit: deg is the sky; pc or pix is a plane.",
    ),
    click.option(
        "--where", metavar="CONDITION", help="Keep only such rows, as in 'Pmem > 0.5'."
    ),
    click.option(
        "--group-by",
        metavar="COLUMN",
        help="Analyze each value's rows apart; time makes a series of snapshots.",
    ),
    click.option(
        "--table", metavar="NAME", help="Which table of a file that has several."
    ),
    click.option(
        "--max-rows", type=int, default=MAX_ROWS, help="Refuse a longer table."
    ),
    click.option(
        "--max-size",
        default=MAX_SIZE,
        metavar="SIZE",
        help="Refuse a larger file, unpacked.",
    ),
    click.option(
        "--footprint",
        type=FILE,
        help="Where the survey looked: DS9 or CASA regions, a MOC or a FITS image.",
    ),
    click.option(
        "--completeness-map",
        type=FILE,
        help="A FITS image of the share of stars that the survey would find.",
    ),
    click.option("--prune/--no-prune", default=True, help="Merge close pairs first."),
    click.option(
        "--threshold", default="0.03pc", metavar="LENGTH", help="What counts as close."
    ),
    chance,
)
within = click.option(
    "--within",
    metavar="bound|LENGTH|SHARE",
    help="Keep the bound stars, or those nearest the density center: 3pc, or 0.9.",
)
masses = together(
    click.option("--mass-column", metavar="NAME", help="The stars' masses."),
    click.option(
        "--magnitude-column", metavar="NAME", help="Magnitudes, in place of masses."
    ),
)
motions = together(
    click.option(
        "--radial-velocity",
        metavar="SPEED",
        help="The cluster's, such as 27.4km/s; by default, its stars' median.",
    ),
    click.option(
        "--motion-columns",
        metavar="A,B[,C]",
        help="The proper motions or velocities, and then perhaps their errors.",
    ),
    click.option("--motion-unit", metavar="UNIT", help="Their unit, such as mas/yr."),
    click.option(
        "--cos-dec/--no-cos-dec",
        default=None,
        help="Whether the motion in RA or l includes the cosine, as Gaia's does.",
    ),
)
results = together(
    click.option(
        "--format",
        type=click.Choice(["text", *FORMATS]),
        help="By default, that of the output's suffix, or text.",
    ),
    click.option(
        "--long",
        is_flag=True,
        help="In text, give each of many clusters its full summary.",
    ),
    click.option("-o", "--output", type=FILE, help="Write the results here."),
    click.option(
        "--plot",
        type=FILE,
        help="Draw the result, or a survey, as PNG, PDF or SVG.",
    ),
    overwrite,
)
estimation = together(
    click.option(
        "--estimator",
        "estimators",
        multiple=True,
        default=DEFAULT_ESTIMATORS,
        metavar="NAME[:KEY=VALUE,...]",
        help="Use these estimators and no others. Repeatable.",
    ),
    click.option(
        "--basis",
        type=click.Choice(["library", "published"]),
        help="The principal components of pca-grid: the library's, or the paper's.",
    ),
    click.option(
        "--c-prior",
        callback=_parse_prior,
        metavar="C:WEIGHT,...",
        help="The prior of bayes-c; by default 2:1,3:1,inf:1.",
    ),
    click.option(
        "--completeness",
        callback=parse_numbers,
        metavar="SHARE[,SHARE]",
        help="For posterior: the share of members in the catalog, or its range.",
    ),
    click.option(
        "--contamination",
        callback=parse_numbers,
        metavar="SHARE[,SHARE]",
        help="For posterior: the share of field stars in it, or its range.",
    ),
    click.option(
        "--model", type=FILE, help="For posterior: a model from 'qplus train'."
    ),
    click.option("--library", type=FILE, help="A library from 'qplus library build'."),
    dimensions,
)


def take_reader(keywords: dict[str, Any]) -> Reader:
    """Remove the options for reading catalogs from the keywords, and return them."""
    limits = Limits.checked(keywords.pop("max_rows"), keywords.pop("max_size"))
    names = [field.name for field in fields(Reader) if field.name in keywords]
    return Reader(**{name: keywords.pop(name) for name in names}, limits=limits)


def take_selection(keywords: dict[str, Any]) -> Selection:
    """Do the same for the footprint and the completeness map."""
    return Selection(keywords.pop("footprint"), keywords.pop("completeness_map"))


def take_estimators(keywords: dict[str, Any]) -> list[Any]:
    """Remove the estimators' options from the keywords, and return them set up."""
    requests = dict.fromkeys(keywords.pop("estimators"))
    plugins = [resolve_with_options("estimator", request) for request in requests]
    added: dict[str, dict[str, Any]] = {}
    for name, keys in _ESTIMATOR_OPTIONS.items():
        for option, key in keys.items():
            if (value := keywords.pop(option)) is None:
                continue
            flag = f"--{option.replace('_', '-')}"
            own = [plugin for plugin in plugins if plugin.name == name]
            if not own:
                raise click.UsageError(f"{flag} is for {name}; add --estimator {name}.")
            if key in own[0].options:
                raise click.UsageError(f"Give {flag} or {name}:{key}=, not both.")
            added.setdefault(name, {})[key] = value
    return [
        plugin.target(**plugin.options, **added[plugin.name])
        if plugin.name in added
        else plugin
        for plugin in plugins
    ]
