"""Errors on the 27 states of the paper's table 1, in clean and flawed catalogs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import astropy.units as u
import numpy as np

from qplus.analysis.settings import Settings
from qplus.estimators.parameters import PARAMETERS
from qplus.library.states import PAPER_D, draw, state_grid
from qplus.models import observe
from qplus.posterior.prior import FEWEST_SYSTEMS
from qplus.validation.trials import LEVELS, Row, column, estimated

#: The states of table 1 in Jaffa et al. (2017).
TABLE_1_STATES = state_grid(PAPER_D[:3], (4, 5, 6), (2, 3, math.inf), (0, math.inf))

#: The flaws of each kind of catalog.
CATALOGS: dict[str, dict[str, Any]] = {
    "clean": {},
    "degraded": {"completeness": 0.6, "contamination": 0.1},
    "half dropped": {"completeness": 0.5},
    "30% binaries": {"binaries": 0.3},
}
_RADIUS = 5 * u.pc


def recovery_trial(
    number: int, settings: Settings, rng: np.random.Generator
) -> list[Row]:
    """Estimate one fractal from each kind of catalog."""
    state = TABLE_1_STATES[number % len(TABLE_1_STATES)]
    truth = {**state._asdict(), "inv_C": 1 / state.C}
    return catalog_trials(draw(state, rng), truth, number, settings, rng)


def catalog_trials(
    model: u.Quantity,
    truth: dict[str, float],
    number: int,
    settings: Settings,
    rng: np.random.Generator,
) -> list[Row]:
    """Estimate a fractal of radius 1 from each kind of catalog."""
    stars = model.value * _RADIUS
    rows = []
    for kind, flaws in CATALOGS.items():
        seen = observe(stars, **flaws, dimensions=settings.dimensions, seed=rng)
        found = estimated(seen, truth, settings)
        rows += [row | {"catalog": kind, "number": number} for row in found]
    return rows


def scores(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the errors of each parameter in each kind of catalog of 20 or more systems.

    The shift is the mean change from the estimate for the same cluster's clean catalog.
    """
    rows = [row for row in rows if row["n"] >= FEWEST_SYSTEMS]
    clean = {row["number"]: row for row in rows if row["catalog"] == "clean"}
    for kind in CATALOGS:
        of_kind = [row for row in rows if row["catalog"] == kind]
        for name in PARAMETERS:
            out = f"{name}_out"
            found = [row for row in of_kind if math.isfinite(row[out])]
            if not found:
                continue
            error = column(found, out) - column(found, name)
            paired = [row for row in found if row["number"] in clean]
            shifts = column(paired, out) - [clean[r["number"]][out] for r in paired]
            shifts = shifts[np.isfinite(shifts)]
            yield {
                "catalog": kind,
                "parameter": name,
                "estimated": len(found) / len(of_kind),
                "rms": np.sqrt(np.mean(error**2)),
                "bias": error.mean(),
                "shift": shifts.mean() if shifts.size else math.nan,
                **{f"in_{k}": column(found, f"{name}_in_{k}").mean() for k in LEVELS},
                "constant": column(found, name).std(),
            }
