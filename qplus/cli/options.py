"""Options that several subcommands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import click

from qplus.estimating import DEFAULT_ESTIMATORS
from qplus.plugins import find

Decorator: TypeAlias = Callable[[Callable[..., None]], Callable[..., None]]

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
estimation = together(
    click.option(
        "--estimator",
        "estimators",
        multiple=True,
        default=DEFAULT_ESTIMATORS,
        metavar="NAME",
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
    click.option("--library", type=FILE, help="A library from 'qplus library build'."),
    dimensions,
)


def configured_estimators(
    names: Sequence[str], basis: str | None, c_prior: dict[float, float] | None
) -> list[Any]:
    """Return the named estimators, set up by ``--basis`` and ``--c-prior``."""
    estimators: dict[str, Any] = {name: name for name in names}
    options: list[tuple[str, str, str, Any]] = [
        ("pca-grid", "--basis", "basis", basis),
        ("bayes-c", "--c-prior", "prior", c_prior),
    ]
    for name, flag, keyword, value in options:
        if value is None:
            continue
        if name not in estimators:
            raise click.UsageError(f"{flag} is for {name}; add --estimator {name}.")
        estimators[name] = find("estimator", name).load().target(**{keyword: value})
    return list(estimators.values())
