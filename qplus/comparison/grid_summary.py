"""A grid's answer in words: the sentence to quote, and the reasons for doubt."""

import math

import numpy as np

from qplus.comparison.fit import Fit, GridReport
from qplus.core.errors import counted, listed

# By choice. A scatter is known to a quarter from about ten runs. So many are wanted
# for each parameter that differs between runs.
_RUNS_PER_PARAMETER = 10
_STATES = {"unconstrained": "not constrained", "grid_edge": "at the grid's edge"}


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
    if distribution is None:
        return f"= {estimate}{suffix}"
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
    return (
        f"Those of {grid} are from {used:,} of its {counted(total, 'snapshot')}, in "
        f"{counted(fit.details['n_runs'], 'run')}. An error bar is the 68% interval "
        f"about the median."
    )


def flags(grid: str, fit: Fit, *, is_ruled_out: bool) -> dict[str, str]:
    """Return each reason to doubt a grid's answer: a code, and a way forward."""
    found: dict[str, str] = {}
    for code, state in _STATES.items():
        names = [name for name, each in fit.estimates.items() if code in each.flags]
        if names and not is_ruled_out:
            found[code] = (
                f"{_are(names)} {state}. {fit.estimates[names[0]].flags[code]}"
            )
    report, n_runs = _report(fit), fit.details["n_runs"]
    if n_runs < (enough := _RUNS_PER_PARAMETER * max(report.n_of_runs, 1)):
        cause = f"{n_runs} runs are too few to calibrate the intervals and the p-value"
        if n_runs == 1:
            cause = (
                "One run is too few to calibrate. The intervals hold only if the "
                "cluster is a copy of it, and another run of its model may not fit"
            )
        found["few_runs"] = f"{cause}. Use {enough} runs or more."
    if count := fit.details["n_sparse"]:
        found["sparse_snapshots"] = (
            f"{counted(count, 'snapshot')} of {grid} had too few stars in the field to "
            f"give a twin{_where(report)}. The answer takes those to be ruled out, "
            f"which is right only if the runs have as many stars as the real cluster. "
            f"If they have fewer, use richer runs or --ignore size."
        )
    if report.errors:
        found["unusable_snapshots"] = (
            f"{counted(len(report.errors), 'snapshot')} of {grid} could not be used, "
            f"so the prior has a gap there, or ends short. Mend or remove their rows."
        )
    return found


def _where(report: GridReport) -> str:
    """Name the half of a parameter's values that lost the greatest share."""
    shares = {}
    for name, values in report.ranges.items():
        middle, lost = np.median(np.unique(values)), values[~report.gave_twins]
        for word, sign in (("low", -1), ("high", 1)):
            total = np.sum(sign * (values - middle) > 0)
            shares[f"{word} {name}"] = np.sum(sign * (lost - middle) > 0) / total
    worst = max(shares, key=shares.__getitem__)
    return f", among them {shares[worst]:.0%} of those with a {worst}" * bool(
        shares[worst]
    )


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
