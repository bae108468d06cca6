"""Make a toy grid of runs, and a mock Gaia catalog of one more."""

from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable

import qplus

km_s = u.km / u.s


def toy_run(radius0: u.Quantity, ages: list, speed: u.Quantity, seed: int) -> list:
    """Return snapshots of a fractal whose stars fly straight, with no gravity."""
    rng = np.random.default_rng(seed)
    start = qplus.models.fractal(2, 5, 3, radius=radius0, seed=rng)
    velocities = rng.normal(size=start.shape) * speed
    names = ["x", "y", "z", "vx", "vy", "vz"]
    return [
        QTable([*(start + velocities * age).T, *velocities.T], names=names)
        for age in ages
    ]


def write_grid(name: str, speed: u.Quantity) -> None:
    """Write a folder of snapshots, and the table that lists them."""
    Path(name).mkdir(exist_ok=True)
    ages, rows = [age * u.Myr for age in (0.5, 1, 2, 4, 8)], []
    for run, radius0 in enumerate(np.repeat([1, 1.5, 2, 2.5, 3], 3) * u.pc):
        for age, stars in zip(ages, toy_run(radius0, ages, speed, run), strict=True):
            file = f"{name}/run{run}_{age.value}.fits"
            stars.write(file, overwrite=True)
            rows.append({"file": file, "run": run, "radius0": radius0, "age": age})
    QTable(rows).write(f"{name}.ecsv", overwrite=True)


write_grid("runs", speed=0.3 * km_s)
write_grid("fast_runs", speed=0.9 * km_s)

# The cluster to be observed is a new run, between the grid's points.
(cluster,) = toy_run(1.8 * u.pc, [3 * u.Myr], 0.3 * km_s, seed=100)
seen = qplus.models.observe(
    cluster, count=200, contamination=0.05, velocity_error=0.1 * km_s, seed=1
)
center = SkyCoord(84 * u.deg, -5 * u.deg)
catalog = qplus.models.place_on_sky(
    seen, center, 400 * u.pc, velocity=[3, 1, 20] * km_s, parallax_error=0.03 * u.mas
)
catalog.write("observed.ecsv", overwrite=True)
