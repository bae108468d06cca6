"""How often a comparison finds the right family, and how honest its numbers are.

Each catalog goes through `qplus.compare` by itself, with the default options.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import astropy.units as u
import numpy as np

from qplus.analysis.settings import Settings
from qplus.comparison.families import DEFAULT_FAMILIES, resolve_family
from qplus.comparison.fit import POOR_FIT
from qplus.comparison.pipeline import compare
from qplus.comparison.result import Comparison
from qplus.geometry.outline import Outline
from qplus.geometry.points import random_directions
from qplus.models import brownian, thinned_fractal
from qplus.models.sampling import draw_twins
from qplus.models.steps import log_uniform
from qplus.models.surveys import FIELD, mosaic
from qplus.models.twins import Observation
from qplus.selection.selection import Selection
from qplus.validation.trials import Row, column

_COUNTS = {f"{n:,} stars": n for n in (50, 100, 300, 1000)}
_RADII = (2, 20)  # in pc
# A fractal of radius 1 whose stars drift at random, by about this far at each epoch.
_DRIFTS = (0, 0.03, 0.07, 0.15, 0.3)
_CHECKS = {
    "no family": "no family fits a thin ring or a grid",
    "dissolving": "another dissolving fractal is dated within 1 of 5 epochs",
    "another seed": "another seed moves no probability by over 0.1, at 300 stars",
}
#: A round has each of these once. The rarer checks take turns in the last.
CASES = [*_COUNTS, "clean", "check"]


def family_trial(number: int, _: Settings, rng: np.random.Generator) -> list[Row]:
    """Compare one catalog, of one of the `CASES`."""
    turn, index = divmod(number, len(CASES))
    radius = log_uniform(_RADII, rng) * u.pc
    if (case := CASES[index]) == "clean":
        row = _clean(radius, rng)
    elif case in _COUNTS:
        row = _of_family(turn, _COUNTS[case], radius, rng)
    else:
        case = list(_CHECKS)[turn % len(_CHECKS)]
        check = (_fits_none, _is_dated, _is_steady)[turn % len(_CHECKS)]
        row = {"is_right": check(radius, rng)}
    return [row | {"case": case}]


def _of_family(
    turn: int, count: int, radius: u.Quantity, rng: np.random.Generator
) -> Row:
    """Take the families in turn: cropped in one round, and in a mosaic in the next."""
    rounds, index = divmod(turn, len(DEFAULT_FAMILIES))
    crop = Outline(bool(rng.integers(2)), np.zeros(2), 1.0)
    observation, selection = Observation(count=count, crops=(crop,)), None
    if rounds % 2:
        shares = mosaic(rng)
        observation = replace(observation, crops=(FIELD,), shares=shares)
        selection = Selection(completeness=lambda xy: shares((xy / radius).value))
    family = resolve_family(DEFAULT_FAMILIES[index])
    twin, truths = next(draw_twins(family, observation, rng))
    if "core" in truths:
        truths["core_pc"] = truths["core"] * twin.scale * radius.value
    found = compare(twin.positions * radius, selection=selection, seed=rng)
    return _scored(found, family.name, truths)


def _clean(radius: u.Quantity, rng: np.random.Generator) -> Row:
    count = round(log_uniform((316, 1000), rng))
    H, sigma, smoothing = *rng.uniform([0, 0.5], [1, 4]), log_uniform((5e-4, 5e-3), rng)
    stars = brownian(count, H, sigma, smoothing=smoothing, radius=radius, seed=rng)
    found = compare(stars, families="brownian", contamination=0, seed=rng)
    return _scored(found, "brownian", {"H": H, "sigma": sigma})


def _fits_none(radius: u.Quantity, rng: np.random.Generator) -> bool:
    ring = random_directions(300, 2, rng) * rng.normal(1, 0.03, (300, 1))
    grid = np.indices((17, 18)).reshape(2, -1).T + rng.normal(0, 0.05, (306, 2))
    stars = (ring, grid / 9)[rng.integers(2)] * radius
    return "no_fit" in compare(stars, seed=rng).flags


def _is_dated(radius: u.Quantity, rng: np.random.Generator) -> bool:
    def epochs(count: int) -> dict[str, u.Quantity]:
        start = thinned_fractal(count, 1.6, seed=rng).value
        steps = rng.normal(size=start.shape)
        return {str(i): (start + d * steps) * radius for i, d in enumerate(_DRIFTS)}

    truth = int(rng.integers(len(_DRIFTS)))
    found = compare(epochs(300)[str(truth)], simulations=epochs(1000), seed=rng)
    return abs(int(found.best) - truth) <= 1


def _is_steady(radius: u.Quantity, rng: np.random.Generator) -> bool:
    family = resolve_family(DEFAULT_FAMILIES[rng.integers(len(DEFAULT_FAMILIES))])
    stars = next(draw_twins(family, Observation(count=300), rng))[0].positions * radius
    one, other = (compare(stars, seed=rng).fits for _ in range(2))
    return all(abs(one[k].probability - other[k].probability) <= 0.1 for k in one)


def _scored(found: Comparison, family: str, truths: Mapping[str, float]) -> Row:
    fit, errors = found.fits[family], {}
    for name, truth in truths.items():
        estimate = fit.estimates[name]
        assert estimate.distribution is not None
        low, high = estimate.distribution.interval(0.95)
        errors[name] = estimate.value - truth, low <= truth <= high
    return {
        "is_right": found.best == family,
        "probability": found.fits[found.best].probability,
        "p_value": fit.p_value,
        "errors": errors,
    }


def choices(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield, for each count, how often the family is right; and its p-values."""
    for case in _COUNTS:
        own = [row for row in rows if row["case"] == case]
        sure = [row for row in own if row["probability"] >= 0.9]
        yield {
            "catalogs": case,
            "number": len(own),
            "right": column(own, "is_right").mean(),
            "sure (0.9)": len(sure) / len(own),
            "right if sure": column(sure, "is_right").mean() if sure else np.nan,
            f"true p < {POOR_FIT}": np.mean(column(own, "p_value") < POOR_FIT),
            "true p > 0.9": np.mean(column(own, "p_value") > 0.9),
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
    for case, check in _CHECKS.items():
        if passes := [row["is_right"] for row in rows if row["case"] == case]:
            yield {"check": check, "number": len(passes), "passed": np.mean(passes)}
