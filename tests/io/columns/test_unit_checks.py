import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus import Cluster


@pytest.mark.parametrize("center", [(83.8, -5.4), (0.02, -30), (165, -77), (250, 0.5)])
def test_hours_with_no_unit(center, advised, degrees, rng):
    ra, dec = rng.normal(center, [0.2 / np.cos(np.radians(center[1])), 0.2], (60, 2)).T
    table = Table({"RA": ra % 360 / 15, "Dec": dec})
    _, cluster = advised(table, "may be in hours")
    assert degrees(cluster) == pytest.approx(np.c_[ra % 360, dec])
    assert len(Cluster(table, unit="deg").notes) == 1


@pytest.mark.parametrize(
    ("names", "frame"),
    [("coord_ra|coord_dec", "icrs"), ("ra_1|dec_1", "icrs"), ("l|b", "galactic")],
)
def test_radians_with_no_unit(names, frame, table_of, advised, is_orion):
    table = table_of(names, frame)
    table = Table({name: np.radians(table[name]) for name in table.colnames})
    assert is_orion(advised(table, "fit radians")[1])
    assert len(Cluster(table, unit="deg").notes) == 1


@pytest.mark.parametrize("names", ["x_cen|y_cen", "X_WORLD|Y_WORLD", "x|y"])
def test_degrees_named_as_a_plane(names, table_of, advised, is_orion):
    table = table_of(names)
    first, cluster = advised(table, "look like degrees")
    assert first.coords is None
    assert is_orion(cluster)
    assert Cluster(table, unit="pix").coords is None


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "third",
    [
        lambda rng: rng.uniform(9, 17, 40),
        lambda rng: rng.uniform(0.5, 1, 40).round(2),
        lambda rng: np.arange(40),
    ],
    ids=["magnitude", "probability", "number"],
)
def test_two_bare_angles_and_something_else(
    place, third, table_of, advised, is_orion, rng
):
    columns = [np.array(column) for column in table_of("a|b").itercols()]
    columns.insert(place, third(rng))
    table = Table(columns)
    first, cluster = advised(table, "two angles on the sky")
    assert first.dimensions == 3
    assert is_orion(cluster)
    assert Cluster(table, unit="pc").dimensions == 3


def test_a_running_number_beside_a_plane(rng):
    table = Table([np.arange(30), *rng.uniform(0, 2048, (2, 30))])
    with pytest.warns(qplus.QPlusWarning, match="running number.* --columns col1,col2"):
        Cluster(table)
    assert Cluster(table, columns="col1,col2", unit="pix").dimensions == 2


@pytest.mark.parametrize(
    "center",
    [
        (0.1, -30),
        (3, 1),
        (5.5, -5.4),
        (10.7, 41.3),
        (13, -73),
        (11.8, 85.2),
        (23, 60.7),
    ],
)
@pytest.mark.parametrize("radius", [0.3, 1])
def test_ordinary_clusters_under_24_degrees(center, radius):
    for seed in range(5):
        stars = qplus.models.fractal(2, 4, 3, radius=radius * u.pc, seed=seed).value
        ra = center[0] + stars[:, 0] / np.cos(np.radians(center[1]))
        table = Table({"ra": ra % 360, "dec": center[1] + stars[:, 1]})
        assert len(Cluster(table).notes) == 1


def test_a_compact_cluster_at_the_galactic_center(rng):
    table = Table(rng.normal([0.12, 0.02], 0.005, (50, 2)), names=["l", "b"])
    assert len(Cluster(table).notes) == 1


@pytest.mark.parametrize("names", [None, "xyz"])
@pytest.mark.parametrize(
    "center", [0, 0.5, 5, 50, 1000, (100, 50, 20), (321, -77, -130), (8000, 0, 20)]
)
@pytest.mark.parametrize("radius", [0.1, 1, 10])
def test_ordinary_positions_in_space(names, center, radius):
    for seed in range(3):
        stars = qplus.models.fractal(2, 4, 3, radius=radius * u.pc, seed=seed).value
        table = Table((stars + center).round(4), names=names and list(names))
        assert len(Cluster(table).notes) == 1


@pytest.mark.parametrize("center", [0, 0.5, 5, 50, 1024, (300, 700)])
def test_ordinary_positions_on_a_plane(center, rng):
    table = Table(rng.normal(center, 1, (50, 2)), names=["x", "y"])
    assert len(Cluster(table).notes) == 1


def test_a_region_as_wide_as_taurus_in_radians(advised, degrees, rng):
    stars = rng.uniform([60, 18], [76, 32], (100, 2))
    _, cluster = advised(Table(np.radians(stars), names=["ra", "dec"]), "fit radians")
    assert degrees(cluster) == pytest.approx(stars)
