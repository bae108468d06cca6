"""The verdict on smooth models and on fractals."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import get_args

import astropy.units as u
import numpy as np

from qplus.analysis.settings import Settings
from qplus.cluster.cluster import Cluster
from qplus.library.states import draw
from qplus.models import plummer, power_law
from qplus.validation.recovery import TABLE_1_STATES
from qplus.validation.trials import Row
from qplus.verdict.substructure import Verdict, assess_substructure

SMOOTH_MODELS: dict[str, Callable[..., u.Quantity]] = {
    **{f"alpha = {a}": functools.partial(power_law, alpha=a) for a in (0, 1, 2, 2.5)},
    "Plummer": plummer,
}
_SMOOTH = list(itertools.product(SMOOTH_MODELS, (100, 300, 1000, 2000)))
_STRETCHES = (1, 2, 3)
#: The number of trials that draws each kind of cluster once.
KINDS = len(_SMOOTH) + len(TABLE_1_STATES)


def verdict_trial(
    number: int, settings: Settings, rng: np.random.Generator
) -> list[Row]:
    """Test one smooth model or fractal for substructure."""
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


def verdict_rates(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the share of each kind of cluster that got each verdict."""
    for kind in dict.fromkeys(row["kind"] for row in rows):
        found = [row["verdict"] for row in rows if row["kind"] == kind]
        shares = {name: found.count(name) / len(found) for name in get_args(Verdict)}
        yield {"kind": kind, "clusters": len(found), **shares}
