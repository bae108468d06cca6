"""Simulating and measuring a library's clusters."""

from collections.abc import Sequence

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.cluster import Cluster
from qplus.errors import QPlusError, listed
from qplus.library.states import State, draw
from qplus.measuring import Value, run_measures
from qplus.plugins import Plugin

_BATCH = 25


def simulate(
    states: Sequence[State],
    realizations: int,
    plugins: list[Plugin],
    *,
    dimensions: int,
    seed: int,
    jobs: int,
    progress: bool,
) -> Table:
    """Return a row of D, L, C and measures for each realization of each state."""
    # Imported here so that an analysis, which only reads a library, does not wait.
    from joblib import Parallel, delayed
    from tqdm import tqdm

    # Taking the states in turn mixes quick and slow ones, so the time left is honest.
    batches = [
        (state, range(start, min(start + _BATCH, realizations)))
        for start in range(0, realizations, _BATCH)
        for state in states
    ]
    results = Parallel(n_jobs=jobs, return_as="generator")(
        delayed(_simulate_batch)(state, numbers, plugins, dimensions, seed)
        for state, numbers in batches
    )
    rows: dict[State, list[dict[str, Value]]] = {state: [] for state in states}
    total = len(states) * realizations
    with tqdm(total=total, unit=" clusters", disable=not progress) as bar:
        for batch, (state, _) in zip(results, batches, strict=True):
            rows[state] += batch
            bar.update(len(batch))

    names = list(rows[states[0]][0])
    if any(list(row) != names for batch in rows.values() for row in batch):
        raise QPlusError("A library's measures must give the same names every time.")
    table = Table(rows=[s for s in states for _ in rows[s]], names=State._fields)
    for name in names:
        values = [row[name] for state in states for row in rows[state]]
        table[name] = np.array(values, dtype=np.float32)
    return table


def _simulate_batch(
    state: State, numbers: range, plugins: list[Plugin], dimensions: int, seed: int
) -> list[dict[str, Value]]:
    rows = []
    for number in numbers:
        # A cluster's stream depends only on what it is, not on who draws it or when.
        identity = np.array(state, dtype=np.float32).view(np.uint32).tolist()
        rng = np.random.default_rng([seed, number, *identity])
        values = run_measures(Cluster(draw(state, rng)[:, :dimensions]), plugins)
        _check_comparable(values, state)
        rows.append(values)
    return rows


def _check_comparable(values: dict[str, Value], state: State) -> None:
    if taken := values.keys() & State._fields:
        raise QPlusError(f"A library's measure cannot be named {listed(taken)}.")
    for name, value in values.items():
        if isinstance(value, u.Quantity):
            raise QPlusError(
                f"The measure {name!r} is in {value.unit}, but a library's clusters "
                f"have no real size. Use a dimensionless measure."
            )
        if not np.isfinite(value):
            raise QPlusError(
                f"The measure {name!r} is {value} for a cluster with {state}. Leave "
                f"out that measure or that state."
            )
