"""``qplus validate``."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, TypeVar

import click
import numpy as np
from astropy.table import Table

from qplus import validation
from qplus.cli import options
from qplus.progress import progress_bar
from qplus.settings import Settings

_Item = TypeVar("_Item")
_VERDICTS = ("substructured", "smooth", "inconclusive")


@click.command()
@click.option(
    "--realizations",
    type=click.IntRange(min=2),
    default=10,
    help="Fresh clusters of each kind.",
)
@click.option("--verdict", is_flag=True, help="Score the verdict, not the estimators.")
@options.estimation
@options.seed()
def validate(
    realizations: int,
    verdict: bool,
    estimators: tuple[str, ...],
    basis: str | None,
    c_prior: dict[float, float] | None,
    **keywords: Any,
) -> None:
    """Print the paper's table 1 for this implementation, and its overall errors."""
    settings = Settings.checked(
        estimators=options.configured_estimators(estimators, basis, c_prior), **keywords
    )
    kinds = len(validation.TABLE_1_STATES)
    if verdict:
        kinds += len(validation.SMOOTH_MODELS) * len(validation.SMOOTH_SIZES)
        found = validation.verdicts(settings, realizations)
        _print_verdicts(_collect(found, kinds * realizations))
    else:
        rows = validation.recoveries(settings, realizations)
        recovered = Table(_collect(rows, kinds * realizations))
        click.echo(
            f"Mean +/- standard deviation over {realizations} clusters a state\n"
        )
        _print_table_1(recovered)
        _print_scores(validation.scores(recovered))


def _collect(items: Iterator[_Item], total: int) -> list[_Item]:
    collected = []
    with progress_bar(total, show=True) as advance:
        for item in items:
            collected.append(item)
            advance(1)
    return collected


def _print_table_1(recovered: Table) -> None:
    # The paper's C_out / C_in has no meaning at C = inf, so 1/C is shown itself.
    row = "{:>5} {:>2} {:>4}  {:>14}  {:>14}  {:>7}  {:>14}".format
    click.echo(row("D", "L", "C", "D_out/D_in", "L_out/L_in", "1/C_in", "1/C_out"))
    for group in recovered.group_by(["D", "L", "C"]).groups:
        D, L, C = group[0]["D", "L", "C"]
        ratios = (_spread(group["D_out"] / D), _spread(group["L_out"] / L))
        inverse = (f"{1 / C:.2f}", _spread(group["inv_C_out"]))
        click.echo(row(f"{D:.2f}", L, f"{C:g}", *ratios, *inverse))


def _spread(values: Any) -> str:
    values = np.asarray(values[np.isfinite(values)])
    return f"{values.mean():.2f} +/- {values.std():.2f}" if values.size else "--"


def _print_scores(scores: Table) -> None:
    click.echo("\n     estimated  RMS error   bias  within 1 sigma  RMS of a constant")
    for name, estimated, rms, bias, covered, constant in scores.iterrows():
        click.echo(
            f"{name.replace('inv_C', '1/C'):<4}{estimated:>10.1%}{rms:>11.2f}"
            f"{bias:>+7.2f}{covered:>16.0%}{constant:>19.2f}"
        )


def _print_verdicts(found: list[tuple[str, str]]) -> None:
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for kind, verdict in found:
        tallies[kind][verdict] += 1
    click.echo(f"{'':<28}clusters" + "".join(f"{name:>15}" for name in _VERDICTS))
    for kind, tally in tallies.items():
        shares = "".join(f"{tally[name] / tally.total():>15.1%}" for name in _VERDICTS)
        click.echo(f"{kind:<28}{tally.total():>8}{shares}")
