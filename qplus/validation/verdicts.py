"""The verdict on smooth models and on clumpy ones, as `qplus.analyze` gives it."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, get_args

import astropy.units as u
import numpy as np

from qplus.analysis.pipeline import analyze
from qplus.analysis.settings import Settings
from qplus.core.errors import TooFewSystemsError
from qplus.geometry import Floats
from qplus.geometry.outline import Outline
from qplus.geometry.points import random_directions
from qplus.library.states import draw
from qplus.models import brownian, fractal, plummer, power_law, smooth
from qplus.models.stars import Twin
from qplus.models.steps import Shares, log_uniform
from qplus.models.surveys import FIELD, dust, mosaic
from qplus.models.twins import Observation, framed, observed
from qplus.selection.selection import Selection
from qplus.validation.recovery import TABLE_1_STATES
from qplus.validation.trials import Row
from qplus.verdict.substructure import Verdict

_Model: TypeAlias = Callable[[int, np.random.Generator], Any]

SMOOTH_MODELS: dict[str, Callable[..., u.Quantity]] = {
    **{f"alpha = {a}": functools.partial(power_law, alpha=a) for a in (0, 1, 2, 2.5)},
    "Plummer": plummer,
}
_SMOOTH = list(itertools.product(SMOOTH_MODELS, (100, 300, 1000, 2000)))
_STRETCHES = (1, 2, 3)
#: The number of trials that draws each kind of whole cluster once.
KINDS = len(_SMOOTH) + len(TABLE_1_STATES)
_COUNTS = (200, 1500)
# In pc, about those of the paper's four regions. They set what pruning merges.
_RADII = (2, 20)
# A model needs about this many stars for each that a crop and a selection let through.
_SPARES = 12


def _king(n: int, rng: np.random.Generator) -> Floats:
    """Draw the profile of King (1962), cut off at 5 to 30 core radii."""
    core = 1 / rng.uniform(5, 30)
    points = smooth(4 * n, core, 2, seed=rng).value
    taper = (1 - np.sqrt((core**2 + (points**2).sum(axis=1)) / (core**2 + 1))) ** 2
    return points[rng.random(len(points)) < taper]


def _box(n: int, rng: np.random.Generator) -> Floats:
    """Draw a fractal of D up to 2, with the fewest levels that give enough stars."""
    D, C = rng.uniform(1, 2), 1 / rng.uniform(1e-6, 0.5)
    clusters = (fractal(D, L, C, seed=rng) for L in itertools.count(3))
    return next(stars for stars in clusters if len(stars) >= n)


def _core_in_halo(n: int, rng: np.random.Generator) -> Floats:
    """Draw a round core, with 30 to 70% of the stars in a halo of 2:1 to 5:1."""
    outer = round(n * rng.uniform(0.3, 0.7))
    halo = smooth(outer, 0.4, 4, seed=rng).value / [1, rng.uniform(2, 5)]
    return np.r_[smooth(n - outer, rng.uniform(0.03, 0.1), 4, seed=rng).value, halo]


def _edge(shape: str, rng: np.random.Generator) -> Shares:
    """Draw an edge that passes 0.02 to 0.3 from the center of a model."""
    half_width = 100 if shape == "half" else rng.uniform(0.3, 0.8)
    center = np.array([half_width - rng.uniform(0.02, 0.3), rng.uniform(-0.2, 0.2)])
    outline = Outline(shape == "circle", center * [1, shape == "box"], half_width)
    return lambda points: outline.contains(points).astype(float)


_MODELS: dict[str, _Model] = {
    "even": lambda n, rng: FIELD.fill(n, 2, rng),
    "Plummer": lambda n, rng: smooth(n, rng.uniform(0.05, 0.4), 4, seed=rng),
    "King": _king,
    "cusp": lambda n, rng: power_law(n, rng.uniform(1.5, 2.5), seed=rng),
    "uniform sphere": lambda n, rng: power_law(n, 0, seed=rng),
    "box fractal": _box,
    "Brownian": lambda n, rng: brownian(
        n, rng.uniform(0, 0.5), rng.uniform(1.5, 4), seed=rng
    ),
}
_SCREENS: dict[str, Callable[[np.random.Generator], Shares]] = {
    "mosaic": mosaic,
    "dust": dust,
    **{shape: functools.partial(_edge, shape) for shape in ("circle", "box", "half")},
}
_CASES = [
    *itertools.product(_MODELS, ["mosaic", "dust"]),
    ("even", "mosaic, not given"),
    ("Plummer", "square, not given"),
    ("Plummer", "mosaic, not given"),
    *itertools.product(
        ["Plummer", "King"], ["circle, not given", "box, not given", "half, not given"]
    ),
    ("core in a halo", "whole"),
    ("Plummer", "binaries"),
    ("Plummer", "escapers"),
    ("box fractal", "escapers"),
]
#: The number of trials that draws each kind of flawed catalog twice.
SELECTED_KINDS = 2 * len(_CASES)


def verdict_trial(
    number: int, settings: Settings, rng: np.random.Generator
) -> list[Row]:
    """Test one whole smooth model or fractal for substructure."""
    realization, index = divmod(number, KINDS)
    if index < len(_SMOOTH):
        kind, size = _SMOOTH[index]
        stretch = _STRETCHES[realization % len(_STRETCHES)]
        stars = SMOOTH_MODELS[kind](size, seed=rng)
    else:
        stars, stretch = draw(TABLE_1_STATES[index - len(_SMOOTH)], rng), 1
        kind = f"fractal, {'100 or more' if len(stars) >= 100 else 'under 100'} stars"
    observation = Observation(
        stretch=(stretch, stretch), contamination=(0, 0), dimensions=settings.dimensions
    )
    return _judged(
        kind, observed(framed(Twin(stars.value)), observation, rng), None, rng
    )


def selected_trial(number: int, _: Settings, rng: np.random.Generator) -> list[Row]:
    """Test one model that is stretched, among field stars, and cut or flawed."""
    kind, survey = _CASES[number % len(_CASES)]
    flaw = survey.partition(",")[0]
    count = round(log_uniform(_COUNTS, rng))
    shares = _SCREENS[flaw](rng) if flaw in _SCREENS else None
    crop = FIELD if flaw in ("mosaic", "dust", "square") else None
    observation = Observation(count=count, crops=(crop,), shares=shares)
    if kind == "even":
        observation = replace(observation, contamination=(1, 1))
    elif flaw in ("whole", "escapers"):
        observation = replace(observation, contamination=(0, 0), stretch=(1, 1))
    elif flaw == "binaries":
        observation = replace(observation, companions=(0.2, 0.5), widest=(0.003, 0.03))
    model, twin = _MODELS.get(kind, _core_in_halo), None
    while twin is None:
        stars = framed(Twin(np.asarray(model(_SPARES * count, rng))))
        if flaw == "escapers":  # up to 5% of the stars, at 5 to 100 radii
            far = round(len(stars) * rng.uniform(0.005, 0.05))
            radii = 5 * 20.0 ** rng.random((far, 1))
            directions = random_directions(far, stars.positions.shape[1], rng)
            stars = stars.with_field_stars(radii * directions, 0, rng)
        twin = observed(stars, observation, rng)
    given = shares if survey in _SCREENS else None
    return _judged(f"{kind}; {survey}", twin, given, rng)


def _judged(
    kind: str, twin: Any, shares: Shares | None, rng: np.random.Generator
) -> list[Row]:
    """Return the verdict on a catalog, at a size in pc; or none, with too few stars."""
    points, radius = twin.positions, log_uniform(_RADII, rng) * u.pc
    selection = shares and Selection(
        completeness=lambda xy: shares((xy / radius).value)
    )
    try:
        result = analyze(
            points * radius, selection=selection, dimensions=points.shape[1], seed=rng
        )
    except TooFewSystemsError:
        return []
    return [{"kind": kind, "verdict": result.verdict}]


def verdict_rates(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the share of each kind of cluster that got each verdict."""
    for kind in dict.fromkeys(row["kind"] for row in rows):
        found = [row["verdict"] for row in rows if row["kind"] == kind]
        shares = {name: found.count(name) / len(found) for name in get_args(Verdict)}
        yield {"kind": kind, "clusters": len(found), **shares}
