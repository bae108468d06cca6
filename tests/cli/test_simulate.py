import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

import qplus


def test_a_fractal_is_the_python_one(cli):
    output = cli(*["simulate", "fractal", "-D", 1.8, "-L", 4, "-C", "inf", "--seed", 3])
    table = Table.read(output.stdout, format="ascii.ecsv")
    expected = qplus.models.fractal(1.8, 4, np.inf, seed=3)
    assert np.array_equal(qplus.Cluster(table).positions, expected)
    assert "D=1.8" in table.meta["settings"]


@pytest.mark.parametrize("model", ["plummer", "power-law"])
def test_on_the_sky_with_binaries(model, cli, tmp_path):
    words = "-n 100 --binaries 0.2 --distance 2kpc --center 10 -80"
    cli("simulate", model, *words.split(), "-o", tmp_path / "sky.ecsv")
    cluster = qplus.read(tmp_path / "sky.ecsv")
    assert cluster.n_stars == 120
    assert u.isclose(cluster.distance, 2 * u.kpc, rtol=1e-3)
    offsets = cluster.coords.separation(SkyCoord(10, -80, unit="deg"))
    assert np.median(offsets) < 0.05 * u.deg


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fractal -D 3 -L 12", "over the limit"),
        ("plummer -n 99999999999", "over the limit"),
        ("power-law --alpha 3", "below 3"),
        ("plummer --radius 2", "unit of length"),
    ],
)
def test_refusals_write_nothing(words, message, cli, tmp_path):
    output = cli("simulate", *words.split(), "-o", tmp_path / "out.ecsv", status=1)
    assert message in output.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("sky", ["", "--distance 300pc"])
def test_a_flawed_and_pruned_catalog(sky, cli, tmp_path):
    words = (
        "-n 2000 --radius 20pc --completeness 0.4 --contamination 0.2 --binaries 0.5"
    )
    words += f" --threshold 0.03pc --chance none {sky}"
    cli("simulate", "power-law", *words.split(), "-o", tmp_path / "seen.ecsv")
    cluster = qplus.read(tmp_path / "seen.ecsv")
    assert len(cluster) == pytest.approx(1000, rel=0.1)
    assert cluster.dimensions == 2
    assert cluster.mst_lengths[0] > 0.0299 * u.pc
