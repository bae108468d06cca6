"""How often a comparison finds the right family, and how honest its numbers are.

A trial draws several catalogs that were observed alike, and compares them all with one
set of twins. Only the first sets the twins' outline and binaries, which saves time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qplus.analysis.settings import Settings
from qplus.cluster.cluster import Cluster
from qplus.comparison.comparing import compare
from qplus.comparison.contest import default_twins
from qplus.comparison.families import DEFAULT_FAMILIES, resolve_family
from qplus.comparison.fit import Fit
from qplus.comparison.observing import observed
from qplus.comparison.snapshots import load_simulations
from qplus.comparison.summary import POOR_FIT
from qplus.comparison.weighing import weigh
from qplus.core.arguments import as_seed
from qplus.core.plugins import Plugin
from qplus.geometry import Floats
from qplus.geometry.outline import Outline
from qplus.geometry.points import random_directions
from qplus.models import brownian, thinned_fractal
from qplus.models.surveys import FIELD, mosaic
from qplus.models.twins import Observation, Range, framed, twin
from qplus.parallel.engine import Engine
from qplus.selection.selection import Selection
from qplus.validation.trials import Row, column

_COUNTS = {f"{n:,} stars": n for n in (50, 100, 300, 1000)}
CASES = [*_COUNTS, "clean", "dissolving", "no family"]
_CATALOGS_PER_FAMILY = 15
# A fractal of radius 1 whose stars drift at random, by about this far at each epoch.
_DRIFTS = (0, 0.03, 0.07, 0.15, 0.3)


def family_trial(number: int, _: Settings, rng: np.random.Generator) -> list[Row]:
    """Run one of the `CASES`. Every other round of them is through a mosaic."""
    round_number, index = divmod(number, len(CASES))
    if (case := CASES[index]) in _COUNTS:
        rows = _of_families(_COUNTS[case], round_number % 2 == 1, rng)
    else:
        trials = {"clean": _clean, "dissolving": _dissolving, "no family": _strangers}
        rows = trials[case](rng)
    return [row | {"case": case} for row in rows]


def _of_families(
    count: int, in_mosaic: bool, rng: np.random.Generator
) -> Iterator[Row]:
    from qplus.inference.twinning import make_twins  # numba is slow to import

    families = list(map(resolve_family, DEFAULT_FAMILIES))
    crop = Outline(bool(rng.integers(2)), np.zeros(2), 1.0)
    observation, selection = Observation(count=count, crops=(crop,)), None
    if in_mosaic:
        shares = mosaic(rng)
        observation = replace(observation, crops=(FIELD,), shares=shares)
        selection = Selection(completeness=lambda xy: shares(xy.value))
    drawn = [
        (family, make_twins(family, observation, 1, rng, examples=1))
        for _ in range(_CATALOGS_PER_FAMILY)
        for family in families
    ]
    drawn = [drawn[i] for i in rng.permutation(len(drawn))]
    clusters = [Cluster(one.examples[0], selection=selection) for _, one in drawn]
    seeds = 2 if count == 300 else 1
    runs = [_fits(clusters, families, (0, 0.5), rng) for _ in range(seeds)]
    for (family, one), fits, again in zip(drawn, runs[0], runs[-1], strict=True):
        row = _scored(family.name, fits, one.parameters[0])
        moves = [abs(fits[k].probability - again[k].probability) for k in fits]
        yield row | {"move": max(moves) if seeds > 1 else np.nan}


def _clean(rng: np.random.Generator) -> Iterator[Row]:
    count = round(316 * 3.16 ** rng.random())
    truths = rng.uniform([0, 0.5], [1, 4], (4 * _CATALOGS_PER_FAMILY, 2))
    clusters = [
        Cluster(brownian(count, *truth, smoothing=5e-4 * 10 ** rng.random(), seed=rng))
        for truth in truths
    ]
    found = _fits(clusters, [resolve_family("brownian")], (0, 0), rng)
    return (_scored("brownian", *pair) for pair in zip(found, truths, strict=True))


def _dissolving(rng: np.random.Generator) -> Iterator[Row]:
    def epochs() -> list[Floats]:
        start = thinned_fractal(1000, 1.6, seed=rng).value
        velocities = rng.normal(size=start.shape)
        return [start + drift * velocities for drift in _DRIFTS]

    run = load_simulations({str(i): stars for i, stars in enumerate(epochs())})
    view = Observation(count=300, stretch=(1, 1), contamination=(0, 0))
    others = [twin(framed(stars), view, rng) for _ in range(6) for stars in epochs()]
    for index, fits in enumerate(_fits(list(map(Cluster, others)), run, (0, 0.5), rng)):
        best = max(fits, key=lambda name: fits[name].probability)
        yield {"is_right": abs(int(best) - index % len(_DRIFTS)) <= 1}


def _strangers(rng: np.random.Generator) -> Iterator[Row]:
    ring = random_directions(300, 2, rng) * rng.normal(1, 0.03, (300, 1))
    grid = np.indices((17, 18)).reshape(2, -1).T + rng.normal(0, 0.05, (306, 2))
    stars = (ring, grid)[rng.integers(2)]
    yield {"is_right": "no_fit" in compare(stars, prune=False, seed=rng).flags}


def _fits(
    clusters: list[Cluster],
    candidates: list[Plugin],
    contamination: Range,
    rng: np.random.Generator,
) -> list[dict[str, Fit]]:
    catalogs = [
        observed(each, len(each), contamination, None, rng) for each in clusters
    ]
    options = default_twins(len(candidates)), as_seed(rng), Engine(1, None), False
    # One that has had a stray set aside needs twins of its own count.
    counts = [each.observation.count for each in catalogs]
    fits = {}
    for count in set(counts):
        alike = [each for each in catalogs if each.observation.count == count]
        fits[count] = iter(weigh(alike, candidates, *options))
    return [next(fits[count]) for count in counts]


def _scored(family: str, fits: dict[str, Fit], truths: Any) -> Row:
    best = max(fits, key=lambda name: fits[name].probability)
    row: Row = {"is_right": best == family, "probability": fits[best].probability}
    row["errors"] = {}
    for (name, found), truth in zip(
        fits[family].estimates.items(), truths, strict=True
    ):
        assert found.distribution is not None
        low, high = found.distribution.interval(0.95)
        row["errors"][name] = found.value - truth, low <= truth <= high
    return row | {"is_rejected": fits[family].p_value < POOR_FIT}


def choices(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield, for each count, how often the family is right and how often rejected."""
    for case in _COUNTS:
        own = [row for row in rows if row["case"] == case]
        sure = [row for row in own if row["probability"] >= 0.9]
        yield {
            "catalogs": case,
            "number": len(own),
            "right": column(own, "is_right").mean(),
            "sure (0.9)": len(sure) / len(own),
            "right if sure": column(sure, "is_right").mean() if sure else np.nan,
            f"true p < {POOR_FIT}": column(own, "is_rejected").mean(),
        }


def parameters(rows: Sequence[Row], case: str) -> Iterator[Row]:
    """Yield each parameter's error, and how often it is in its 95% interval."""
    found = [row["errors"] for row in rows if row["case"] == case]
    for name in sorted({name for errors in found for name in errors}):
        errors, is_inside = np.transpose([each[name] for each in found if name in each])
        yield {
            "parameter": name,
            "number": len(errors),
            "rms": np.sqrt(np.mean(errors**2)),
            "in_95": is_inside.mean(),
        }


def other_checks(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield how often each of the other checks is passed."""
    moves = column([row for row in rows if row["case"] == "300 stars"], "move")
    passes = {"another seed moves no probability by over 0.1": moves <= 0.1}
    for case, check in [
        ("no family", "no family fits a thin ring or a grid"),
        ("dissolving", "another dissolving fractal is dated within 1 of 5 epochs"),
    ]:
        passes[check] = column([row for row in rows if row["case"] == case], "is_right")
    for check, passed in passes.items():
        yield {"check": check, "number": len(passed), "passed": passed.mean()}
