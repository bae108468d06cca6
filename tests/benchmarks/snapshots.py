"""How well compare matches snapshots of N-body runs that qplus did not make.

    python tests/benchmarks/snapshots.py [--trials N] [CASE...]

The runs are the shared grid's. Every comparison has the default options.
"""

import argparse
import functools
import os
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import Table
from scipy.spatial.transform import Rotation

import qplus

SHARED = Path(__file__).parents[2] / os.environ.get("QPLUS_TEST_DATA", "../shared")
AGES = (0.25, 1, 2.8, 10)


@functools.cache
def grid():
    return Table.read(SHARED / "grid/grid.ecsv")


def snapshot(run, age):
    (file,) = grid()["file"][(grid()["run"] == run) & (grid()["age"] == age)]
    stars = Table.read(SHARED / "grid" / file)
    return np.column_stack([stars[axis].quantity for axis in "xyz"]).astype(float)


def series(rng):
    run = rng.choice(grid()["run"])
    return {str(age): snapshot(run, age) for age in AGES}


def view(stars, rng):
    return stars @ Rotation.random(random_state=rng).as_matrix()[:, :2]


def with_escapers(stars, rng):
    """Add up to 5% more stars, at 5 to 100 times the radius that holds 90%."""
    center = np.median(stars, axis=0)
    radius = np.quantile(np.linalg.norm(stars - center, axis=1), 0.9)
    steps = rng.normal(size=(rng.integers(1, len(stars) // 20 + 1), stars.shape[1]))
    steps *= 5 * 20 ** rng.random((len(steps), 1)) / np.hypot.reduce(steps, 1)[:, None]
    return np.vstack([stars, center + radius * steps])


def scored(found, truth):
    return {"wins": found.best == truth, "rejected": found.fits[truth].p_value < 0.05}


def middle(rng, *, with_footprint=False, **options):
    """The middle 60 to 80% of an evolved snapshot, among four of its run."""
    run, truth = series(rng), str(rng.choice(AGES[2:]))
    stars = view(run[truth], rng)
    stars -= np.median(stars, axis=0)
    radii = np.linalg.norm(stars, axis=1)
    edge = np.quantile(radii, rng.uniform(0.6, 0.8))
    if with_footprint:
        angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
        circle = 1.001 * edge * np.column_stack([np.cos(angles), np.sin(angles)])
        options["selection"] = qplus.Selection(footprint=circle)
    return scored(qplus.compare(stars[radii < edge], simulations=run, **options), truth)


def escapers(rng, **options):
    """A whole snapshot among four of its run, with escapers in one side or the other."""
    run, truth = series(rng), str(rng.choice(AGES))
    stars = view(run[truth], rng)
    if rng.random() < 0.5:
        stars = with_escapers(stars, rng)
    else:
        run = {name: with_escapers(each, rng) for name, each in run.items()}
    return scored(qplus.compare(stars, simulations=run, **options), truth)


def pool(rng, *, is_true=True, **options):
    """A run against a pool of the five others that started alike, at one age."""
    row = grid()[rng.integers(len(grid()))]
    state = ["D0", "virial_ratio", "radius0"]
    alike = np.all([grid()[name] == row[name] for name in state], axis=0)
    others = np.setdiff1d(grid()["run"][alike], row["run"])
    stars = view(snapshot(row["run"], row["age"]), rng)
    if not is_true:
        stars = qplus.models.clumps(500, 5, radius=5 * u.pc, seed=rng)
    runs = {"pool": [snapshot(run, row["age"]) for run in others]}
    fit = qplus.compare(stars, simulations=runs, **options).fits["pool"]
    return {"rejected": fit.p_value < 0.05, "p > 0.9": fit.p_value > 0.9}


CASES = {
    "middle": middle,
    "footprint": functools.partial(middle, with_footprint=True),
    "escapers": escapers,
    "pool": pool,
    "wrong-pool": functools.partial(pool, is_true=False),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--trials", type=int, default=40)
    arguments = parser.parse_args()
    for case in arguments.cases or CASES:
        streams = np.random.default_rng(0).spawn(arguments.trials)
        rows = Table([CASES[case](rng) for rng in streams])
        rates = (f"{name} {rows[name].mean():.1%}" for name in rows.colnames)
        print(f"{case}, {len(rows)} trials: {', '.join(rates)}", flush=True)
