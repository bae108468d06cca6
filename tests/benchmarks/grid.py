"""How well the shared grid gives the age and the birth of runs that it does not hold.

    python tests/benchmarks/grid.py [--trials N] [--jobs N] [CASE...]

Each trial is a new N-body run between the grid's points, or a run of the grid that is
held out. It is seen from a random side, in a circle that holds 60 to 95% of its stars,
at 250 stars with errors of 0.15 km/s. Every comparison has the default options.
"""

import argparse
import functools
import os
from pathlib import Path

import astropy.units as u
import joblib
import nbody
import numpy as np
from astropy.table import QTable, Table
from scipy.spatial.transform import Rotation

import qplus

SHARED = Path(__file__).parents[2] / os.environ.get("QPLUS_TEST_DATA", "../shared")
GRID = SHARED.resolve() / "grid/grid.ecsv"
COUNT, ERROR, KM_S = 250, 0.15, u.km / u.s
#: How each parameter's error is taken.
ERRORS_IN = {"age": np.log10, "D0": float, "virial_ratio": float, "radius0": np.log10}


@functools.cache
def new_run(trial):
    rng = np.random.default_rng([19, trial])
    age, virial_ratio, radius0 = np.exp(
        rng.uniform(*np.log([[0.25, 0.3, 1], [10, 1.5, 3]]))
    )
    birth = {
        "D0": rng.uniform(1.6, 3),
        "virial_ratio": virial_ratio,
        "radius0": radius0,
    }
    return birth | {"age": age}, next(nbody.run(**birth, ages=[age], rng=rng))


def catalog(stars, rng, field=0.0):
    """Return a catalog of the stars, and the radius of its circle in pc."""
    view = Rotation.random(random_state=rng).as_matrix()[:, :2]
    xy, v = (np.array([stars[p + axis] for axis in "xyz"]).T @ view for p in ("", "v"))
    xy -= np.median(xy, axis=0)
    radii = np.hypot(*xy.T)
    radius = np.quantile(radii, rng.uniform(0.6, 0.95))
    seen = rng.choice(np.flatnonzero(radii < radius), COUNT, replace=False)
    xy, v, n = xy[seen], v[seen], round(field * COUNT)
    places = radius * np.sqrt(rng.random(n)) * np.exp(2j * np.pi * rng.random(n))
    xy[:n], v[:n] = np.c_[places.real, places.imag], rng.normal(0, 3, (n, 2))
    table = QTable(xy * u.pc, names=["x", "y"])
    table["vx"], table["vy"] = rng.normal(v, ERROR).T * KM_S
    table["vx_error"] = table["vy_error"] = ERROR * KM_S
    table["mass"] = np.array(stars["mass"])[seen] * u.M_sun
    return table, radius


def circle(radius):
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    return qplus.Selection(
        1.001 * radius * np.c_[np.cos(angles), np.sin(angles)] * u.pc
    )


def footprint(trial, rng, field=0.0, **options):
    """A new run, with its circle given."""
    truth, stars = new_run(trial)
    table, radius = catalog(stars, rng, field)
    return truth, qplus.compare(table, grid=GRID, selection=circle(radius), **options)


def no_footprint(trial, rng):
    """The same, with no circle given."""
    truth, stars = new_run(trial)
    return truth, qplus.compare(catalog(stars, rng)[0], grid=GRID)


def field_stars(trial, rng):
    """With 20% field stars."""
    return footprint(trial, rng, 0.2)


def positions(trial, rng):
    """With positions alone."""
    return footprint(trial, rng, ignore=["masses", "motions"])


def held_out(trial, rng):
    """A run of the grid, against the other 107."""
    grid = Table.read(GRID)
    grid["file"] = [str(GRID.parent / file) for file in grid["file"]]
    row = grid[rng.integers(len(grid))]
    table, radius = catalog(Table.read(row["file"]), rng)
    others = grid[grid["run"] != row["run"]]
    return row, qplus.compare(table, grid=others, selection=circle(radius))


def reversed_motions(trial, rng):
    """With its motions reversed, and ten times as fast."""
    truth, stars = new_run(trial)
    table, radius = catalog(stars, rng)
    table["vx"], table["vy"] = -10 * table["vx"], -10 * table["vy"]
    return truth, qplus.compare(table, grid=GRID, selection=circle(radius))


def enlarged(trial, rng):
    """At 30 times its size."""
    truth, stars = new_run(trial)
    table, radius = catalog(stars, rng)
    table["x"], table["y"] = 30 * table["x"], 30 * table["y"]
    return truth, qplus.compare(table, grid=GRID, selection=circle(30 * radius))


CASES = {
    case.__name__: case
    for case in (
        *(footprint, no_footprint, field_stars, positions, held_out),
        *(reversed_motions, enlarged),
    )
}


def scored(case, trial):
    truth, found = CASES[case](trial, np.random.default_rng([trial, 1]))
    fit, rows = found.fits["grid"], []
    for name, scale in ERRORS_IN.items():
        estimate = fit.estimates[name]
        low, high = estimate.distribution.interval(0.95)
        error = scale(estimate.value) - scale(truth[name])
        rows.append([error, low <= truth[name] <= high])
    return rows, fit.p_value


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CASE")
    parser.add_argument("--trials", type=int, default=60)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    print("RMS error, and share in the 95% interval, of", ", ".join(ERRORS_IN))
    with joblib.Parallel(options.jobs) as run:
        for case in options.cases:
            trials = (joblib.delayed(scored)(case, n) for n in range(options.trials))
            rows, p_values = map(np.array, zip(*run(trials), strict=True))
            errors, shares = np.sqrt((rows[..., 0] ** 2).mean(0)), rows[..., 1].mean(0)
            cells = (f"{e:.3f} {s:4.0%}" for e, s in zip(errors, shares, strict=True))
            rejected = f"p < 0.05 in {np.mean(p_values < 0.05):.1%}"
            print(f"{case:<17}", *cells, rejected, sep="  ", flush=True)


if __name__ == "__main__":
    main()
