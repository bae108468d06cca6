"""Whether stated probabilities hold, on fresh draws from the posterior's prior."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np

from qplus.analysis.settings import Settings
from qplus.estimators import Posterior, Prior
from qplus.geometry import Floats
from qplus.geometry.points import random_directions
from qplus.models import fractal, plummer
from qplus.models.steps import log_uniform
from qplus.models.twins import rms_radius
from qplus.posterior.catalogs import Scenario, draw_observation
from qplus.posterior.prior import FEWEST_SYSTEMS, draw_truth
from qplus.validation.recovery import catalog_trials
from qplus.validation.trials import CLEAN, LEVELS, Row, column, estimated, observed

SIZES = {
    "20 to 100": (20, 100),
    "101 to 1000": (101, 1000),
    "over 1000": (1001, math.inf),
}
_CHANCES = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1)


def _ring(n: int, rng: np.random.Generator) -> Floats:
    return random_directions(n, 2, rng) * rng.normal(1, 0.05, (n, 1))


def _grid(n: int, rng: np.random.Generator) -> Floats:
    points = np.indices((math.isqrt(n),) * 2).reshape(2, -1).T
    return points + rng.normal(0, 0.05, points.shape)


#: Clusters that are plainly not box fractals, given a number of stars.
OUTSIDERS: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "ring": _ring,
    "grid": _grid,
    "filament": lambda n, rng: np.c_[rng.random(n), rng.normal(0, 0.01, n)],
    "thick filament": lambda n, rng: rng.normal(0, [1, 0.1], (n, 2)),
    "Plummer of 1000": lambda _, rng: plummer(1000, seed=rng).value[:, :2],
}
_OUTSIDER_SIZES = (100, 1000)


def _prior_of(settings: Settings) -> Prior:
    estimators = (plugin.target for plugin in settings.estimators)
    return next((e.prior for e in estimators if isinstance(e, Posterior)), Prior())


def shift_trial(number: int, settings: Settings, rng: np.random.Generator) -> list[Row]:
    """Estimate one fractal of the prior from each kind of catalog."""
    truth = draw_truth(_prior_of(settings), rng)
    model = fractal(truth.D, truth.L, truth.C, seed=rng)
    return catalog_trials(model, truth._asdict(), number, settings, rng)


def prior_trial(_: int, settings: Settings, rng: np.random.Generator) -> list[Row]:
    """Estimate one draw from the estimator's prior, or else from the shipped one."""
    scenario = Scenario.draw(_prior_of(settings), rng)
    observation = draw_observation(scenario.truth, rng)
    if (stars := scenario.catalog(observation, rng)) is None:
        return []
    size = 1 * u.pc
    if observation.pruning:
        # The cluster has the size at which the default threshold is the one drawn.
        threshold, chance = observation.pruning
        size = settings.threshold / (threshold * rms_radius(stars))
        settings = replace(settings, chance=chance)
    settings = replace(settings, prune=bool(observation.pruning))
    rows = estimated(stars * size, scenario.truth._asdict(), settings)
    return [row | {"kind": "prior"} for row in rows if row["n"] >= FEWEST_SYSTEMS]


def outsider_trial(
    number: int, settings: Settings, rng: np.random.Generator
) -> list[Row]:
    """Estimate one cluster from outside the family."""
    kind = list(OUTSIDERS)[number % len(OUTSIDERS)]
    model = OUTSIDERS[kind](round(log_uniform(_OUTSIDER_SIZES, rng)), rng)
    rows = estimated(observed(model, CLEAN, rng), {}, settings)
    return [row | {"kind": kind} for row in rows]


def coverage(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield how often the intervals hold the truth, for each range of star count."""
    for size, (least, most) in SIZES.items():
        for name in ("D", "inv_C"):
            within = (row for row in rows if least <= row["n"] <= most)
            if found := [row for row in within if math.isfinite(row[f"{name}_out"])]:
                error = column(found, f"{name}_out") - column(found, name)
                yield {
                    "systems": size,
                    "parameter": name,
                    "clusters": len(found),
                    "rms": np.sqrt(np.mean(error**2)),
                    **{
                        f"in_{k}": column(found, f"{name}_in_{k}").mean()
                        for k in LEVELS
                    },
                }


def level_frequencies(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield how often a value of L is the true one, against its stated probability."""
    claims = [
        (chance, value == row["L"])
        for row in rows
        if (levels := row["L_chances"]) is not None
        for value, chance in zip(levels.values, levels.probabilities, strict=True)
    ]
    stated, is_true = np.reshape(claims, (-1, 2)).T
    for low, high in itertools.pairwise(_CHANCES):
        if (chosen := (low < stated) & (stated <= high)).any():
            yield {
                "probability": f"{low:.0%} to {high:.0%}",
                "claims": int(chosen.sum()),
                "stated": stated[chosen].mean(),
                "true": is_true[chosen].mean(),
            }


def flag_rates(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the share of each kind of cluster that is flagged as atypical."""
    for kind in ("prior", *OUTSIDERS):
        if found := [row for row in rows if row["kind"] == kind]:
            share = column(found, "atypical").mean()
            yield {"kind": kind, "clusters": len(found), "atypical": share}
