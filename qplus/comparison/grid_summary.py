"""A grid's answer in words: the sentence to quote, and the reasons for doubt."""

import math
from collections.abc import Iterator

import numpy as np

from qplus.comparison.fit import Fit, GridReport
from qplus.core.errors import counted, listed

# By choice. A scatter is known to a quarter from about ten runs. So many are wanted
# for each parameter that differs between runs.
_RUNS_PER_PARAMETER = 10
# Also by choice: a catalog is richer than the runs beyond this factor, and a loss of
# this share of some snapshots is worth naming.
_RICHER, _NOTABLE_LOSS = 1.2, 0.1
#: The flags of a parameter, and what each says of it.
STATES = {"unconstrained": "not constrained", "grid_edge": "at the grid's edge"}


def sentence(cluster: str, grid: str, fit: Fit) -> str:
    """Return the parameters as a paper would give them."""
    free = [k for k, each in fit.estimates.items() if "unconstrained" in each.flags]
    found = [
        f"{name} {quoted(fit, name)}" for name in fit.estimates if name not in free
    ]
    against = f"Against {counted(fit.details['n_runs'], 'run')} of the grid {grid!r}"
    if not found:
        return f"{against}, no parameter of {cluster} is constrained."
    rest = f"; {_are(free)} not constrained"
    return f"{against}, {cluster} has {_and(found)}{rest * bool(free)}."


def quoted(fit: Fit, name: str) -> str:
    """Return '= 2.1 (+0.9/-0.6) Myr', the median and 68% interval; or a 95% limit."""
    estimate, unit, report = fit.estimates[name], fit._units.get(name), _report(fit)
    distribution, suffix = estimate.distribution, f" {unit}" if unit else ""
    assert distribution is not None
    if "unconstrained" in estimate.flags:
        return STATES["unconstrained"]
    low, middle, high = map(distribution.quantile, (0.16, 0.5, 0.84))
    if "grid_edge" in estimate.flags:
        is_low = middle < np.median(np.unique(report.ranges[name][report.gave_twins]))
        limit = _rounded(distribution.quantile(0.95 if is_low else 0.05), high - low)
        return f"{'<' if is_low else '>'} {limit}{suffix} (95%)"
    least, parts = (
        min(high - middle, middle - low),
        (middle, high - middle, middle - low),
    )
    return "= {} (+{}/-{})".format(*(_rounded(each, least) for each in parts)) + suffix


def census(grid: str, fit: Fit) -> str:
    """Say how many of its snapshots gave twins."""
    used = fit.details["n_snapshots"]
    total = used + fit.details["n_sparse"] + fit.details["n_unusable"]
    runs, every = fit.details["n_runs"], _report(fit).n_runs
    return (
        f"Those of {grid} are from {used:,} of its {counted(total, 'snapshot')}, in "
        f"{f'{runs:,} of ' * (runs < every)}{counted(every, 'run')}. An error bar is "
        f"the 68% interval about the median."
    )


def flags(grid: str, fit: Fit, whose: str) -> Iterator[tuple[str, str]]:
    """Yield each reason to doubt a grid's answer: a code, and a way forward."""
    for code, state in STATES.items():
        if names := [k for k, each in fit.estimates.items() if code in each.flags]:
            advice = fit.estimates[names[0]].flags[code]
            yield code, f"{whose}{_are(names)} {state}. {advice}"
    report, n_runs = _report(fit), fit.details["n_runs"]
    if n_runs < (enough := _RUNS_PER_PARAMETER * max(report.n_of_runs, 1)):
        cause = f"{n_runs} runs are too few to calibrate the intervals and the p-value"
        if n_runs == 1:
            cause = (
                "1 run is too few to calibrate. The intervals hold only if the cluster "
                "is a copy of it, and another run of its model may not fit"
            )
        yield "few_runs", f"{whose}{cause}. Use {enough} runs or more."
    if (counts := report.counts)[0] > _RICHER * counts[1]:
        yield (
            "poor_runs",
            f"The catalog has {counts[0]:,} stars, and the snapshots of {grid} only "
            f"about {counts[1]:,}. A richer cluster evolves at another pace, so the "
            f"parameters may be wrong even if the grid fits. Use richer runs.",
        )
    if count := fit.details["n_sparse"]:
        yield (
            "sparse_snapshots",
            f"{counted(count, 'snapshot')} of {grid} had too few stars in the field"
            f"{_where(report)}. The answer takes those to be ruled out, which is right "
            f"only if the runs have as many stars as the real cluster.",
        )
    if report.errors:
        yield (
            "unusable_snapshots",
            f"{counted(len(report.errors), 'snapshot')} of {grid} could not be used, "
            f"so the prior has a gap there, or ends short. Mend or remove their rows.",
        )


def _where(report: GridReport) -> str:
    """Name the half of each parameter's values that lost notably more than the rest."""
    losses = []
    for name, values in report.ranges.items():
        middle = np.median(np.unique(values))
        low, high = (
            1 - report.gave_twins[h].mean() for h in (values < middle, values > middle)
        )
        if abs(high - low) > _NOTABLE_LOSS:
            which = "high" if high > low else "low"
            losses.append(f"{max(low, high):.0%} of those with a {which} {name}")
    return f": {_and(losses)}" * bool(losses)


def _report(fit: Fit) -> GridReport:
    assert fit._grid is not None
    return fit._grid


def _rounded(value: float, uncertainty: float) -> str:
    """Round to one digit of the uncertainty, or to two if the first is 1 or 2."""
    decimals = -math.floor(math.log10(uncertainty / 2.95))
    value = round(value, decimals) + 0.0
    return f"{value:,.{max(decimals, 0)}f}" if abs(decimals) < 5 else f"{value:g}"


def _are(names: list[str]) -> str:
    return f"{_and(names)} {'is' if len(names) == 1 else 'are'}"


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [listed(words[:-1]), *words[-1:]]))
