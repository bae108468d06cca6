import gc
import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from click.testing import CliRunner
from hypothesis import settings

import qplus
from qplus.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Workers and subprocesses inherit these. The workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MKL_NUM_THREADS", "1")

CHECKOUT = Path(__file__).parents[1]


def pytest_collection_finish():
    # What is imported by now lives to the end, so spare the collector from walking it.
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture(scope="session")
def shared():
    """Other people's catalogs and reference values, read in place."""
    folder = CHECKOUT / os.environ.get("QPLUS_TEST_DATA", "../shared")
    if not (folder / "reference").is_dir():
        stop = pytest.fail if os.environ.get("QPLUS_REQUIRE_TEST_DATA") else pytest.skip
        stop(f"no reference data in {folder}; set QPLUS_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    """The authors' 257 clusters, as (row of measures.csv, projected positions)."""
    stars = Table.read(shared / "reference/clusters.csv.gz", format="ascii.csv")
    rows = Table.read(shared / "reference/measures.csv")
    xy = np.column_stack([stars["x"], stars["y"]]) * u.pc
    return [(row, xy[stars["cluster"] == row["cluster"]]) for row in rows]


@pytest.fixture
def rng():
    return np.random.default_rng(20170401)


@pytest.fixture
def stars():
    """A fractal of about 200 stars and 10 pc, in space."""
    return qplus.models.fractal(np.log2(3), 5, 3, radius=10 * u.pc, seed=1)


@pytest.fixture
def sky(stars):
    """The same stars seen at 140 pc, with no distances."""
    seen = qplus.models.place_on_sky(stars, SkyCoord(68, 25, unit="deg"), 140 * u.pc)
    return SkyCoord(seen.ra, seen.dec)


@pytest.fixture(scope="session")
def moving():
    """The motions benchmark's simulated clusters."""
    path = Path(__file__).parent / "benchmarks/motions.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


@pytest.fixture
def snapshot():
    """A table of 400 stars in a Plummer sphere: in equilibrium, and all bound."""
    rng = np.random.default_rng(2)
    points = qplus.models.plummer(400, radius=1 * u.pc, seed=1).value
    masses = rng.uniform(0.2, 1, 400)
    escape = np.sqrt(2 * 4.301e-3 * masses.sum() / np.sqrt(1 + (points**2).sum(axis=1)))
    directions = rng.normal(size=(400, 3))
    speeds = escape * np.sqrt(rng.beta(1.5, 4.5, 400))
    velocities = directions * (speeds / np.linalg.norm(directions, axis=1))[:, None]
    return Table(
        [*points.T, *velocities.T, masses],
        names=["x", "y", "z", "vx", "vy", "vz", "mass"],
        units=3 * ["pc"] + 3 * ["km/s"] + ["Msun"],
    )


@pytest.fixture
def catalog(sky, tmp_path):
    """The same stars in a CSV file."""
    path = tmp_path / "region.csv"
    Table({"ra": sky.ra.deg, "dec": sky.dec.deg}).write(path)
    return path


@pytest.fixture
def fixed_verdict(stars, mocker):
    """Skip the substructure test, which is slow, and which no estimate uses."""
    found = qplus.analyze(stars, estimators=[]).substructure
    mocker.patch("qplus.analysis.pipeline.assess_substructure", return_value=found)


@pytest.fixture
def cli():
    """Run the command in this process; an error other than a clean exit is raised."""

    def run(*arguments, status=0, input=None):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(main, words, input=input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


def drifting_stars(age, speed, seed, n=240):
    """Clumps in a ball of 1 pc, whose stars fly apart at random. Masses do nothing."""
    rng = np.random.default_rng(seed)
    start = rng.normal(0, 0.5, (8, 3)).repeat(n // 8, axis=0) + rng.normal(
        0, 0.05, (n, 3)
    )
    velocities = rng.normal(0, speed, (n, 3))
    return Table(
        [*(start + age * velocities).T, *velocities.T, 0.1 * rng.pareto(1.3, n) + 0.1],
        names=["x", "y", "z", "vx", "vy", "vz", "mass"],
        units=3 * ["pc"] + 3 * ["km/s"] + ["Msun"],
    )


@pytest.fixture(scope="session")
def drifting():
    return drifting_stars


@pytest.fixture(scope="session")
def toy_grid(tmp_path_factory):
    """The path of a grid of 24 runs of those: 3 speeds, 4 ages, and a `dummy`."""
    folder, rows = tmp_path_factory.mktemp("grid"), []
    for run in range(24):
        speed = (0.2, 0.4, 0.8)[run % 3]
        for age in (0.25, 0.5, 1, 2):
            drifting_stars(age, speed, run).write(folder / f"{run}_{age}.fits")
            rows.append((f"{run}_{age}.fits", run, age, speed, run // 3 % 2))
    names, units = ["file", "run", "age", "speed", "dummy"], {"age": "Myr"}
    Table(rows=rows, names=names, units=units).write(folder / "runs.ecsv")
    return folder / "runs.ecsv"
