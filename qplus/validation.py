"""Scoring the estimators and the verdict on simulated clusters."""

import functools
import math
from collections.abc import Callable, Iterator

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.analysis import infer
from qplus.cluster import Cluster
from qplus.estimating import PARAMETERS
from qplus.library.states import PAPER_D, State, draw, state_grid
from qplus.models import plummer, power_law
from qplus.settings import Settings
from qplus.substructure import assess_substructure

#: The 27 states of table 1 in Jaffa et al. (2017).
TABLE_1_STATES = state_grid(PAPER_D[:3], (4, 5, 6), (2, 3, math.inf), (0, math.inf))

SMOOTH_MODELS: dict[str, Callable[..., u.Quantity]] = {
    **{f"alpha = {a}": functools.partial(power_law, alpha=a) for a in (0, 1, 2, 2.5)},
    "Plummer": plummer,
}
SMOOTH_SIZES = (100, 300, 1000, 2000)
_STRETCHES = (1, 2, 3)


def recoveries(settings: Settings, realizations: int) -> Iterator[dict[str, float]]:
    """Yield the truth and the estimates for fresh fractals of the table 1 states."""
    for state, cluster in _fractals(settings, realizations):
        row = {**state._asdict(), "inv_C": 1 / state.C}
        estimates = infer(cluster, settings)[1].estimates
        for name in PARAMETERS:
            row[f"{name}_out"] = estimates[name].value
            row[f"{name}_err"] = estimates[name].uncertainty
        yield row


def scores(recovered: Table) -> Table:
    """Return each parameter's errors over the clusters that got an estimate."""
    rows = []
    for name in PARAMETERS:
        found = recovered[np.isfinite(recovered[f"{name}_out"])]
        if len(found):
            error = np.asarray(found[f"{name}_out"] - found[name])
            rows.append(
                {
                    "parameter": name,
                    "estimated": len(found) / len(recovered),
                    "rms": np.sqrt(np.mean(error**2)),
                    "bias": error.mean(),
                    "within_1_sigma": np.mean(np.abs(error) <= found[f"{name}_err"]),
                    "rms_of_constant": np.std(found[name]),
                }
            )
    return Table(rows)


def verdicts(settings: Settings, realizations: int) -> Iterator[tuple[str, str]]:
    """Yield a kind of cluster and a verdict, for smooth models and then fractals."""
    rng = np.random.default_rng(settings.seed)
    for name, model in SMOOTH_MODELS.items():
        for size in SMOOTH_SIZES:
            for number in range(realizations):
                stretch = _STRETCHES[number % len(_STRETCHES)]
                stars = model(size, seed=rng) * [stretch, 1, 1]
                cluster = Cluster(stars[:, : settings.dimensions])
                yield name, assess_substructure(cluster, rng).verdict
    for _, cluster in _fractals(settings, realizations):
        how_many = "100 or more" if len(cluster) >= 100 else "under 100"
        yield f"fractal, {how_many} stars", assess_substructure(cluster, rng).verdict


def _fractals(settings: Settings, realizations: int) -> Iterator[tuple[State, Cluster]]:
    rng = np.random.default_rng(settings.seed)
    for state in TABLE_1_STATES:
        for _ in range(realizations):
            yield state, Cluster(draw(state, rng)[:, : settings.dimensions])
