import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column, Table

import qplus
from qplus import Cluster


@pytest.fixture
def table(sky):
    return Table({"ra": sky.ra, "dec": sky.dec})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("parallax", 5 * u.mas),
        ("Plx", 0.005 * u.arcsec),
        ("EDR3_plx", 5),
        ("distance", 0.2 * u.kpc),
        ("dist_pc", 200),
        ("Dist (kpc)", 0.2),
        ("rgeo", 200 * u.pc),
        ("r_med_geo", 200),
        ("r_med_photogeo", 200),
        ("parallax_x", 5),
        ("Plx_1", 5),
    ],
)
def test_distance_columns(name, value, table):
    table["parallax_error"], table["e_Plx"] = 0.1, 0.1
    table[name] = np.ones(len(table)) * value
    cluster = Cluster(table)
    assert u.isclose(cluster.distance, 200 * u.pc)
    assert name in cluster.distance_origin


@pytest.mark.parametrize("junk", [0, -1, -99, 0.3, 500, np.nan])
def test_a_third_of_bad_parallaxes_leave_the_distance(junk, table, rng):
    table["parallax"] = rng.normal(5, 0.2, len(table))
    table["parallax"][::3] = junk
    assert Cluster(table).distance.value == pytest.approx(200, rel=0.02)


def test_noisy_negative_parallaxes_count(rng):
    table = Table(rng.random((4000, 2)), names=["ra", "dec"])
    table["parallax"] = rng.normal(0.5, 0.5, len(table))  # the positive ones give 1670
    assert Cluster(table).distance.value == pytest.approx(2000, rel=0.05)


def test_mostly_unusable_parallaxes_ask_for_a_distance(table):
    table["parallax"] = np.where(np.arange(len(table)) < 20, 5.0, -1)
    with pytest.raises(qplus.QPlusError, match=r"only 20 of .* --distance"):
        qplus.analyze(table)
    assert qplus.analyze(table, prune=False).to_dict()["distance"] is None


def test_a_distance_with_no_unit_is_not_assumed_silently(table):
    table["distance"] = 200.0
    with pytest.warns(qplus.QPlusWarning, match="no unit"):
        assert Cluster(table).distance == 200 * u.pc
    table["distance"] = 0.2
    assert Cluster(table).distance is None


def test_an_angular_distance_is_not_the_clusters(table):
    table["Dist"] = np.full(len(table), 200.0) * u.arcsec
    assert Cluster(table).distance is None


@pytest.mark.parametrize(
    "name", ["r_lo_geo", "parallax_over_error", "ra_parallax_corr", "e_Plx_1", "RPlx"]
)
def test_other_quantities_give_no_distance(name, table):
    table[name] = 200.0
    assert Cluster(table).distance is None


@pytest.mark.parametrize(
    ("description", "is_from_us"),
    [
        ("Projected distance from the cluster center", False),
        ("Distance to the cloud's centre", False),
        ("Galactocentric distance", False),
        ("Distance from the Galactic plane", False),
        ("Distance to the nearest neighbor", False),
        ("Heliocentric distance", True),
        ("Distance, corrected for the zero-point offset", True),
    ],
)
def test_descriptions_of_distances(description, is_from_us, table):
    table["Dist"] = Column(np.full(len(table), 200), unit="pc", description=description)
    assert (Cluster(table).distance is not None) == is_from_us


@pytest.mark.parametrize("scale", [1e3 * u.au, 0.5 * u.pc, 100 * u.pc])
def test_offsets_are_told_by_their_values(scale, table, sky):
    table["Dist"] = sky.separation(sky[0]).deg * scale
    assert "offsets" in Cluster(table).distance_origin
    table["rgeo"] = 140.0
    assert Cluster(table).distance == 140 * u.pc


def test_noisy_distances_are_not_offsets(table, rng):
    table["Dist"] = rng.normal(2, 0.6, len(table)) * u.kpc
    assert Cluster(table).distance.value == pytest.approx(2000, rel=0.1)


def test_a_parallax_may_be_in_arcseconds(table, advised):
    table["parallax"] = 0.0025
    first, cluster = advised(table, "400 kpc. If it is in arcseconds")
    assert u.isclose(first.distance, 400 * u.kpc)
    assert cluster.distance == 400 * u.pc
    table["parallax"].unit = u.mas
    assert len(Cluster(table).notes) == 1


def test_a_plain_name_comes_before_a_numbered_one(table):
    table["parallax_2"], table["dist_pc"] = 1.0, 200.0
    assert Cluster(table).distance == 200 * u.pc


def test_a_distance_from_the_sun_to_a_center(table_of):
    table = table_of("ra|dec", Dist=np.full(40, 400) * u.pc)
    table["Dist"].description = "Distance from the Sun to the cloud's center"
    assert Cluster(table).distance == 400 * u.pc
