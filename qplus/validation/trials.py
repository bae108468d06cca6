"""Running estimators on catalogs whose truth is known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn, TypeAlias

import astropy.units as u
import numpy as np

from qplus.analysis.pipeline import infer
from qplus.analysis.settings import Settings
from qplus.cluster.cluster import Cluster
from qplus.core.errors import TooFewSystemsError
from qplus.estimators.base import Estimate
from qplus.estimators.parameters import PARAMETERS
from qplus.geometry.kernels import Choice
from qplus.library.states import MIN_SYSTEMS
from qplus.parallel.engine import Engine, killed_its_worker
from qplus.parallel.progress import progress_bar

Row: TypeAlias = dict[str, Any]

#: The credible levels that are scored, and their reach in a Gaussian's sigmas.
LEVELS = {68: 1.0, 95: 1.96}
# By choice: enough to outweigh sending a batch. No result depends on it.
_BATCH = 10
# A round estimate of how many repay the loading of the compiled kernels.
_MANY_TRIALS = 1000


def run_trials(
    trial: Callable[[int, Settings, np.random.Generator], list[Row]],
    count: int,
    settings: Settings,
    engine: Engine,
    batch: int = _BATCH,
) -> list[Row]:
    """Return the rows of numbered trials. Each one's draws depend only on the seed."""
    choice: Choice = "by size"
    if count >= _MANY_TRIALS:
        choice, settings = "tuned", replace(settings, tuned_pruning_from=0)
    work = {i: range(i, min(i + batch, count)) for i in range(0, count, batch)}
    run = partial(_batch, trial, settings)

    def fatal(key: int) -> NoReturn:
        raise killed_its_worker(f"The batch of trials {key + 1} to {work[key].stop}")

    done = {}
    with progress_bar(count, show=None) as advance:
        for key, rows in engine.run(run, work, choice, if_fatal=fatal):
            done[key] = rows
            advance(len(work[key]))
    return [row for key in work for row in done[key]]


def _batch(
    trial: Callable[..., list[Row]], settings: Settings, numbers: Sequence[int]
) -> list[Row]:
    # The extra words keep these streams apart from those of training.
    streams = ((n, np.random.default_rng([settings.seed, n, 1, 1])) for n in numbers)
    return [row for n, rng in streams for row in trial(n, settings, rng)]


def estimated(
    stars: u.Quantity, truth: dict[str, float], settings: Settings
) -> list[Row]:
    """Return a row of the truth and the estimates; or none, with too few systems."""
    if len(stars) < MIN_SYSTEMS:
        return []
    try:
        found = infer(Cluster(stars), settings, np.random.default_rng(settings.seed))
    except TooFewSystemsError:
        return []
    estimates = found.inference.estimates
    flags = {code for estimate in estimates.values() for code in estimate.flags}
    row: Row = {**truth, "n": len(found.systems), "atypical": "atypical" in flags}
    for name in PARAMETERS:
        estimate = estimates[name]
        row[f"{name}_out"] = estimate.value
        for level in LEVELS:
            low, high = _interval(estimate, level)
            row[f"{name}_in_{level}"] = low <= truth.get(name, math.nan) <= high
    row["rival"] = found.inference.details.get("rival")
    row["L_chances"] = estimates["L"].distribution
    return [row]


def column(rows: Sequence[Row], name: str) -> Any:
    """Return one value from each row, as an array."""
    return np.array([row[name] for row in rows], dtype=float)


def _interval(estimate: Estimate, level: int) -> tuple[float, float]:
    if estimate.distribution is not None:
        return estimate.distribution.interval(level / 100)
    reach = LEVELS[level] * estimate.uncertainty
    return estimate.value - reach, estimate.value + reach
