"""Analyzing catalogs whose truth is known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn, TypeAlias

import astropy.units as u
import numpy as np

from qplus.analysis.pipeline import run_analysis
from qplus.analysis.settings import Settings
from qplus.cluster.cluster import Cluster
from qplus.core.errors import TooFewSystemsError
from qplus.estimators.base import Estimate
from qplus.estimators.parameters import PARAMETERS
from qplus.geometry import Floats
from qplus.geometry.kernels import Choice
from qplus.library.states import MIN_SYSTEMS
from qplus.models import twins
from qplus.models.stars import Twin
from qplus.models.steps import log_uniform
from qplus.models.twins import Observation, framed
from qplus.parallel.engine import Engine, killed_its_worker

Row: TypeAlias = dict[str, Any]

#: The credible levels that are scored, and their half-widths in a Gaussian's sigmas.
LEVELS = {68: 1.0, 95: 1.96}
# By choice: enough to outweigh sending a batch. No result depends on it.
_BATCH = 10
# A round estimate of how many repay the loading of the compiled kernels.
_MANY_TRIALS = 1000
#: A catalog with no flaw: the whole cluster, from any side.
CLEAN = Observation(stretch=(1, 1), contamination=(0, 0))
# The radii of nearby young regions, in pc. Pruning erases more of the smaller.
_RADII = (1, 10)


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

    done = engine.gather(run, work, choice, if_fatal=fatal, size=len, progress=None)
    return [row for rows in done.values() for row in rows]


def _batch(
    trial: Callable[..., list[Row]], settings: Settings, numbers: Sequence[int]
) -> list[Row]:
    # The extra words keep these streams apart from those of training.
    streams = ((n, np.random.default_rng([settings.seed, n, 1, 1])) for n in numbers)
    return [row for n, rng in streams for row in trial(n, settings, rng)]


def observed(
    model: Floats, observation: Observation, rng: np.random.Generator
) -> u.Quantity:
    """Return a model's catalog, at a realistic size; empty if too few are seen."""
    twin = len(model) > 1 and twins.observed(framed(Twin(model)), observation, rng)
    return at_real_size(twin.positions if twin else np.empty((0, 2)), rng)


def at_real_size(stars: Floats, rng: np.random.Generator) -> u.Quantity:
    """Give a realistic size to a catalog whose radius is about 1."""
    return stars * log_uniform(_RADII, rng) * u.pc


def estimated(
    stars: u.Quantity, truth: dict[str, float], settings: Settings
) -> list[Row]:
    """Return a row of the truth and what `qplus.analyze` finds, unless it refuses."""
    if len(stars) < MIN_SYSTEMS:
        return []
    try:
        found = run_analysis(Cluster(stars), settings)
    except TooFewSystemsError:
        return []
    estimates = found.estimates
    row: Row = {**truth, "n": len(found.systems), "stars": len(stars)}
    row |= {code: code in found.flags for code in ("atypical", "high_d")}
    row["has_flag"] = bool(found.flags)
    for name in PARAMETERS:
        estimate = estimates[name]
        row[f"{name}_out"] = estimate.value
        for level in LEVELS:
            low, high = _interval(estimate, level)
            row[f"{name}_in_{level}"] = low <= truth.get(name, math.nan) <= high
    row["rival"] = found.details.get("rival")
    row["L_chances"] = estimates["L"].distribution
    return [row]


def column(rows: Sequence[Row], name: str) -> Any:
    """Return one value from each row, as an array."""
    return np.array([row[name] for row in rows], dtype=float)


def _interval(estimate: Estimate, level: int) -> tuple[float, float]:
    if estimate.distribution is not None:
        return estimate.distribution.interval(level / 100)
    half = LEVELS[level] * estimate.uncertainty
    return estimate.value - half, estimate.value + half
