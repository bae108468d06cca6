"""The verdict on smooth models and on clumpy ones, whole and through a selection."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, get_args

import astropy.units as u
import numpy as np

from qplus.analysis.settings import Settings
from qplus.cluster.cluster import Cluster
from qplus.geometry import Floats
from qplus.library.states import draw
from qplus.models import brownian, fractal, plummer, power_law, smooth
from qplus.models.surveys import FIELD, dust, mosaic
from qplus.models.twins import Observation, Twin, framed, observed
from qplus.selection.selection import Selection
from qplus.validation.recovery import TABLE_1_STATES
from qplus.validation.trials import Row
from qplus.verdict.substructure import Verdict, assess_substructure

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


_SELECTED: dict[str, _Model] = {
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
_CASES = [
    *itertools.product(_SELECTED, ["mosaic", "dust"]),
    ("even", "mosaic, not given"),
    ("Plummer", "square, not given"),
    ("Plummer", "mosaic, not given"),
]
#: The number of trials that draws each kind of selected cluster twice.
SELECTED_KINDS = 2 * len(_CASES)


def verdict_trial(
    number: int, settings: Settings, rng: np.random.Generator
) -> list[Row]:
    """Test one whole smooth model or fractal for substructure."""
    realization, index = divmod(number, KINDS)
    if index < len(_SMOOTH):
        kind, size = _SMOOTH[index]
        stretch = _STRETCHES[realization % len(_STRETCHES)]
        stars = SMOOTH_MODELS[kind](size, seed=rng) * [stretch, 1, 1]
    else:
        stars = draw(TABLE_1_STATES[index - len(_SMOOTH)], rng)
        kind = f"fractal, {'100 or more' if len(stars) >= 100 else 'under 100'} stars"
    test = assess_substructure(Cluster(stars[:, : settings.dimensions]), rng)
    return [{"kind": kind, "verdict": test.verdict}]


def selected_trial(number: int, _: Settings, rng: np.random.Generator) -> list[Row]:
    """Test one model that is stretched, off center, among field stars and selected."""
    kind, survey = _CASES[number % len(_CASES)]
    count = round(np.exp(rng.uniform(*np.log(_COUNTS))))
    screens = {"mosaic": mosaic, "dust": dust}
    screen = screens.get(survey.partition(",")[0])
    observation = Observation(
        count=count, crops=(FIELD,), shares=screen and screen(rng)
    )
    if kind == "even":
        observation = replace(observation, contamination=(1, 1))
    points = None
    while points is None:
        stars = np.asarray(_SELECTED[kind](_SPARES * count, rng))
        points = observed(framed(Twin(stars)), observation, rng)
    selection = None
    if survey in screens and (shares := observation.shares):
        selection = Selection(completeness=lambda xy: shares(xy.value))
    test = assess_substructure(Cluster(points.positions, selection=selection), rng)
    return [{"kind": f"{kind}; {survey}", "verdict": test.verdict}]


def verdict_rates(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the share of each kind of cluster that got each verdict."""
    for kind in dict.fromkeys(row["kind"] for row in rows):
        found = [row["verdict"] for row in rows if row["kind"] == kind]
        shares = {name: found.count(name) / len(found) for name in get_args(Verdict)}
        yield {"kind": kind, "clusters": len(found), **shares}
