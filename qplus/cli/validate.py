"""``qplus validate``."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import click
import numpy as np
from astropy.table import Table

from qplus.analysis.settings import Settings
from qplus.cli import options
from qplus.parallel.engine import Engine
from qplus.validation import calibration, families, flaws, recovery, verdicts
from qplus.validation.trials import Row, column, run_trials

_DRAWS_PER_REALIZATION, _SHIFTS_PER_REALIZATION = 40, 3
_SCORES = """Catalogs of 20 or more systems. Degraded: 60% complete, 10% field stars.
shift: the mean change from clean. constant: the RMS error of a fixed guess."""
_SELECTED = """Verdicts on flawed catalogs of 200 to 1,500 stars: selected, cut, in a
halo, or with binaries or escapers. Most are stretched and have field stars."""
_FORMATS = {
    **dict.fromkeys(["rms", "constant"], ".3f"),
    **dict.fromkeys(["bias", "shift"], "+.3f"),
}


@click.command()
@click.option(
    "--realizations",
    type=click.IntRange(min=2),
    default=10,
    help=f"Fresh clusters of each kind; times {_DRAWS_PER_REALIZATION} from the prior.",
)
@click.option(
    "--calibration",
    "check",
    flag_value="calibration",
    help="Score the intervals and the atypical flag on draws from the prior.",
)
@click.option(
    "--flaws",
    "check",
    flag_value="flaws",
    help="Score them on flawed catalogs, and on clusters of other families.",
)
@click.option("--verdict", "check", flag_value="verdict", help="Score the verdict.")
@click.option("--families", "check", flag_value="families", help="Score compare.")
@options.estimation
@options.seed()
@options.engine
def validate(
    realizations: int,
    check: str | None,
    jobs: int,
    scheduler: str | None,
    **keywords: Any,
) -> None:
    """Score estimators on simulated clusters: the same ones, whichever you name.

    It prints the paper's table 1, then the errors for clean and flawed catalogs.
    """
    settings = Settings.checked(
        estimators=options.take_estimators(keywords), **keywords
    )
    run = partial(run_trials, settings=settings, engine=Engine.checked(jobs, scheduler))
    if check == "verdict":
        rows = run(verdicts.verdict_trial, realizations * verdicts.KINDS)
        _print("Verdicts", verdicts.verdict_rates(rows))
        rows = run(verdicts.selected_trial, realizations * verdicts.SELECTED_KINDS)
        _print(_SELECTED, verdicts.verdict_rates(rows))
    elif check == "families":
        rows = run(families.family_trial, realizations * len(families.CASES), batch=1)
        _print(
            "The family: stretched, cropped, with field stars", families.choices(rows)
        )
        _print("Its parameters, at 300 stars", families.parameters(rows, "300 stars"))
        _print("Brownian, 316 to 999 clean stars", families.parameters(rows, "clean"))
        _print("Other checks", families.other_checks(rows))
    elif check == "flaws":
        rows = run(flaws.flaw_trial, realizations * len(flaws.KINDS))
        _print("Box fractals of 100 to 1,500 stars; D's errors", flaws.coverage(rows))
        _print(
            "Goodwin-Whitworth: misses of the 95% interval",
            flaws.unflagged_misses(rows),
        )
        _print("Other families: flagged, and named", flaws.rivals_flagged(rows))
    elif check == "calibration":
        rows = run(calibration.prior_trial, realizations * _DRAWS_PER_REALIZATION)
        others = run(
            calibration.outsider_trial, realizations * len(calibration.OUTSIDERS)
        )
        _print("Truth inside the 68% and 95% intervals", calibration.coverage(rows))
        _print("Probabilities of L", calibration.level_frequencies(rows))
        _print("Flagged as atypical", calibration.flag_rates(rows + others))
        rows = run(calibration.shift_trial, realizations * _SHIFTS_PER_REALIZATION)
        _print(_SCORES, recovery.scores(rows))
    else:
        rows = run(recovery.recovery_trial, realizations * len(recovery.TABLE_1_STATES))
        _print("Clean catalogs: mean +/- standard deviation", _table_1(rows))
        _print(_SCORES, recovery.scores(rows))


def _table_1(rows: Sequence[Row]) -> Iterator[Row]:
    for D, L, C in recovery.TABLE_1_STATES:
        wanted = ("clean", D, L, C)
        own = [r for r in rows if (r["catalog"], r["D"], r["L"], r["C"]) == wanted]
        # The paper's C_out / C_in has no meaning at C = inf, so 1/C is shown itself.
        yield {
            "D": f"{D:.2f}",
            "L": L,
            "C": f"{C:g}",
            "D_out/D_in": _spread(column(own, "D_out") / D),
            "L_out/L_in": _spread(column(own, "L_out") / L),
            "1/C_in": f"{1 / C:.2f}",
            "1/C_out": _spread(column(own, "inv_C_out")),
        }


def _spread(values: Any) -> str:
    values = values[np.isfinite(values)]
    return f"{values.mean():.2f} +/- {values.std():.2f}" if values.size else "--"


def _print(title: str, rows: Iterable[Row]) -> None:
    table = Table(list(rows), masked=True)
    if not table:
        return
    for name, values in table.columns.items():
        if values.dtype.kind == "f":
            values.mask |= np.isnan(values)
            values.format = _FORMATS.get(name, ".1%")
    lines = table.pformat(max_lines=-1, max_width=-1)
    click.echo("\n".join([title, *lines, ""]))
