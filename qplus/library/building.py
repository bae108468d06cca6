"""Simulating and measuring a library's clusters."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.cluster.cluster import Cluster
from qplus.core.errors import QPlusError, listed
from qplus.core.fingerprints import fingerprint
from qplus.core.plugins import Plugin
from qplus.geometry import kernels
from qplus.library.states import State, draw
from qplus.measures.running import Value, run_measures
from qplus.models import expected_count
from qplus.parallel.checkpoint import open_checkpoint
from qplus.parallel.engine import Engine, killed_its_worker

# By choice: enough to outweigh sending and saving a batch, yet little to lose.
_BATCH = 25
_Columns = dict[str, list[float]]


def simulate(
    states: Sequence[State],
    plugins: list[Plugin],
    meta: dict[str, Any],
    engine: Engine,
    *,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool | None,
) -> Table:
    """Return a row of D, L, C and measures for each realization of each state."""
    realizations = meta["realizations"]
    # Taking the states in turn mixes quick and slow ones, so the time left is honest.
    batches = {
        f"{index} {start}": (state, range(start, min(start + _BATCH, realizations)))
        for start in range(0, realizations, _BATCH)
        for index, state in enumerate(states)
    }
    measure = partial(
        _simulate_batch,
        plugins=plugins,
        dimensions=meta["dimensions"],
        seed=meta["seed"],
    )
    stars = realizations * sum(expected_count(*state) for state in states)
    choice = kernels.for_stars(stars)

    def fatal(key: str) -> NoReturn:
        state, numbers = batches[key]
        raise killed_its_worker(
            f"The batch of realizations {numbers.start + 1} to {numbers.stop} with "
            f"{state}"
        )

    identity = meta | {"states": states, "plugin_options": fingerprint(plugins)}
    with open_checkpoint(checkpoint, identity) as saved:
        done = engine.gather(
            measure,
            batches,
            choice,
            if_fatal=fatal,
            done=saved.finished,
            save=saved.add,
            size=lambda batch: len(batch[1]),
            progress=progress,
        )

    in_order = [done[k] for k in sorted(batches, key=lambda k: [*map(int, k.split())])]
    _check_same_names(in_order)
    rows = np.repeat(np.arange(len(states)), realizations)
    table = Table(rows=states, names=State._fields)[rows]
    for name in in_order[0]:
        table[name] = np.concatenate([c[name] for c in in_order]).astype(np.float32)
    return table


def _simulate_batch(
    batch: tuple[State, range], *, plugins: list[Plugin], dimensions: int, seed: int
) -> _Columns:
    state, numbers = batch
    # A cluster's stream depends only on what it is, not on who draws it or when.
    identity = np.array(state, dtype=np.float32).view(np.uint32).tolist()
    rows = []
    for number in numbers:
        rng = np.random.default_rng([seed, number, *identity])
        cluster = Cluster(draw(state, rng)[:, :dimensions])
        rows.append(run_measures(cluster, plugins, number).values)
        _check_comparable(rows[-1], state)
    _check_same_names(rows)
    return {name: [row[name] for row in rows] for name in rows[0]}


def _check_same_names(rows: Sequence[Mapping[str, Any]]) -> None:
    if any(row.keys() != rows[0].keys() for row in rows):
        raise QPlusError("A library's measures must give the same names every time.")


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
