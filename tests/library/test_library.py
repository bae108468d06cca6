import math
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import qplus
from qplus import Library, QPlusError
from qplus.library.states import state_grid
from qplus.measures.running import PAPER_MEASURES, PCA_MEASURES

STATES = [(1.3, 5, 2.5), (2.2, 3, math.inf)]


@pytest.fixture(scope="module")
def small():
    return Library.build(STATES, realizations=30, seed=3)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_shipped_library_is_what_build_makes(dimensions):
    shipped = Library.default(dimensions=dimensions)
    assert shipped.states == tuple(state_grid())
    assert len(shipped.table) == 65 * shipped.meta["realizations"] >= 6500
    assert shipped.table["log_n"].min() >= 1

    states = shipped.states[::13]
    rebuilt = Library.build(states, realizations=2, dimensions=dimensions)
    starts = np.arange(0, 65, 13) * shipped.meta["realizations"]
    expected = shipped.values(PAPER_MEASURES)[np.add.outer(starts, [0, 1]).ravel()]
    assert rebuilt.values(PAPER_MEASURES) == pytest.approx(expected, rel=1e-6)


def test_the_shipped_libraries_fit_in_3_mb():
    files = list(Path(qplus.__file__).parent.glob("data/library*"))
    assert 0 < sum(file.stat().st_size for file in files) <= 3e6


def test_the_shipped_library_agrees_with_the_authors_states(shared):
    table = Library.default().table
    deviations, spreads = [], []
    for row in Table.read(shared / "reference/states.csv"):
        same_d = np.isclose(table["D"], row["D"], atol=1e-3)
        ours = table[same_d & (table["L"] == row["L"]) & (table["C"] == row["C"])]
        for name in PCA_MEASURES:
            error = ours[name].std() * math.sqrt(
                1 / len(ours) + 1 / row["realizations"]
            )
            deviations.append((ours[name].mean() - row[f"{name}_mean"]) / error)
            spreads.append(ours[name].std() / row[f"{name}_sd"])
    assert len(deviations) == 61 * 6
    assert np.max(np.abs(deviations)) < 4
    assert np.sqrt(np.mean(np.square(deviations))) < 1.25
    assert np.median(spreads) == pytest.approx(1, abs=0.05)


def test_jobs_do_not_change_the_library_but_the_seed_does(small):
    def fingerprint(**keywords):
        return Library.build(STATES, realizations=30, **keywords).fingerprint

    assert fingerprint(seed=3, jobs=2) == small.fingerprint != fingerprint(seed=4)


def test_round_trip(small, tmp_path):
    small.write(tmp_path / "mine.fits")
    again = Library.read(tmp_path / "mine.fits")
    assert (again.meta, again.fingerprint) == (small.meta, small.fingerprint)
    assert again.states == tuple(STATES)
    assert (again.meta["seed"], again.meta["realizations"]) == (3, 30)


def test_format_1_still_opens(checkout):
    stored = Library.read(checkout / "tests/data/library_format_1.fits")
    assert stored.states == ((1.5, 4, 2.0), (2.0, 3, math.inf))
    assert (stored.measures, stored.meta["seed"]) == (PAPER_MEASURES, 1)
    assert stored.fingerprint == "6c7f952d9d0e"


def test_a_users_measure_takes_part_in_the_estimate(tmp_path):
    def leaves(cluster):
        return sum(degree == 1 for _, degree in cluster.graph.degree)

    path = tmp_path / "mine.fits"
    Library.build(STATES, realizations=60, measures=["log_n", leaves, "A"]).write(path)
    stars = qplus.models.fractal(*STATES[1], seed=1)
    result = qplus.analyze(stars, library=path, measures=[leaves], prune=False)
    mean = Library.read(path).table["leaves"].mean()
    assert result.details["PC1"] == pytest.approx(
        mean - result.measures["leaves"], abs=0.01
    )
    assert result.estimates["D"].value == pytest.approx(2.2)
    assert result.meta["library"]["states"] == 2
    with pytest.raises(QPlusError, match="'leaves'"):
        qplus.analyze(stars, library=path)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"states": []}, "at least one state"),
        ({"states": (2, 3, 3)}, r"must be \(D, L, C\)"),
        ({"states": [(4, 3, 3)]}, "D must"),
        ({"states": [(1, 1, 3)]}, "hardly ever has 10 stars"),
        ({"realizations": 1}, "2 or more"),
        ({"measures": ["radius"]}, "dimensionless"),
        ({"measures": [lambda c: math.nan]}, "is nan"),
    ],
)
def test_impossible_builds(keywords, message):
    with pytest.raises(QPlusError, match=message):
        Library.build(**{"states": STATES, "realizations": 2} | keywords)


def test_a_library_must_match_the_dimensions(small, stars):
    with pytest.raises(QPlusError, match="measured in 2D"):
        qplus.analyze(stars, library=small, dimensions=3)


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b"D,L\n1,2\n",
        lambda b: b[:-3000],
        lambda b: b[:-3000] + bytes(3000),
    ],
    ids=["empty", "text", "cut short", "zeroed"],
)
def test_a_damaged_file(damage, small, tmp_path):
    path = tmp_path / "mine.fits"
    small.write(path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(QPlusError, match="not an intact qplus library"):
        Library.read(path)


def test_a_newer_format_asks_for_an_upgrade(small, tmp_path):
    small.write(tmp_path / "mine.fits")
    fits.setval(tmp_path / "mine.fits", "QPFORMAT", value=2, ext=1)
    with pytest.raises(QPlusError, match=r"format 2.*Upgrade"):
        Library.read(tmp_path / "mine.fits")


def test_a_build_does_not_resume_that_of_a_measure_with_other_options(tmp_path):
    def build(power):
        def size(cluster):
            return len(cluster) ** power

        options = {"realizations": 3, "checkpoint": tmp_path / "saved"}
        return Library.build([(2, 3, 3)], measures=["m_bar", size], **options)

    assert build(1) == build(1)
    with pytest.raises(QPlusError, match=r"different settings \(plugin_options\)"):
        build(2)
