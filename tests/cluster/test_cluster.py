import astropy.units as u
import networkx as nx
import numpy as np
import pytest
from astropy.coordinates import AltAz, SkyCoord
from astropy.table import MaskedColumn, QTable, Table
from astropy.utils.masked import Masked

import qplus
from qplus import Cluster, QPlusError, QPlusWarning

SKY_FORMS = {
    "frame": lambda s: s.frame,
    "SkyCoord column": lambda s: Table({"id": np.arange(len(s)), "where": s}),
    "QTable": lambda s: QTable({"RA": s.ra.to(u.rad), "Dec": s.dec}),
    "no units": lambda s: Table({"dec": s.dec.deg, "ra": s.ra.deg}),
    "l and b": lambda s: Table({"l": s.galactic.l, "b": s.galactic.b}),
    "angles": lambda s: np.column_stack([s.ra.deg, s.dec.deg]) * u.deg,
    "Cartesian": lambda s: SkyCoord(s.cartesian, representation_type="cartesian"),
    "structured array": lambda s: Table({"ra": s.ra.deg, "dec": s.dec.deg}).as_array(),
}


@pytest.mark.parametrize("form", SKY_FORMS)
def test_every_form_of_sky_positions(form, sky):
    cluster = Cluster(SKY_FORMS[form](sky), distance=140 * u.pc)
    assert cluster.coords.separation(sky).max() < 1e-6 * u.arcsec
    expected = Cluster(sky, distance="0.14 kpc").positions
    assert u.allclose(cluster.positions, expected, atol=1e-9 * u.pc)


@pytest.mark.parametrize("names", ["xy", "XYZ"])
@pytest.mark.parametrize("kind", [Table, QTable])
def test_cartesian_columns(kind, names, stars):
    table = kind(dict(zip(names, stars.T, strict=False)))
    table[names[1]] = stars[:, 1].to(u.au)
    cluster = Cluster(table)
    assert u.allclose(cluster.positions, stars[:, : len(names)])
    assert cluster.coords is None


def test_projection_is_gnomonic_with_x_east_and_y_north():
    cross = SkyCoord([350, 10, 0, 0], [0, 0, -10, 10], unit="deg")
    expected = 100 * np.tan(10 * u.deg) * [[-1, 0], [1, 0], [0, -1], [0, 1]] * u.pc
    found = Cluster(cross, distance=100 * u.pc).positions
    assert u.allclose(found, expected, atol=1e-12 * u.pc)


def test_a_galactocentric_cluster_is_seen_from_the_sun(sky):
    placed = SkyCoord(sky.ra, sky.dec, 140 * u.pc).galactocentric
    cluster = Cluster(placed)
    assert u.isclose(cluster.distance, 140 * u.pc)
    assert cluster.coords.separation(sky).max() < 1e-3 * u.arcsec


def test_a_frame_with_no_way_to_icrs_keeps_its_shape(sky):
    local = SkyCoord(az=sky.ra, alt=sky.dec, frame=AltAz())
    assert qplus.measure(local) == pytest.approx(qplus.measure(sky))
    assert Cluster(local).coords is None


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_one_bad_distance_moves_no_star(frame, sky):
    distances = np.full(len(sky), 140.0)
    distances[:3] = 1e5, np.nan, 0
    direction = sky.transform_to(frame).spherical
    cluster = Cluster(
        SkyCoord(direction.lon, direction.lat, distances * u.pc, frame=frame)
    )
    expected = Cluster(sky, distance=140 * u.pc).positions
    assert u.allclose(cluster.positions, expected, atol=1e-9 * u.pc)
    assert "SkyCoord" in cluster.distance_origin


def test_the_given_distance_wins_and_leaves_the_cluster_alone(sky):
    cluster = Cluster(QTable({"c": sky, "parallax": np.full(len(sky), 5) * u.mas}))
    moved = qplus.analyze(cluster, distance=400 * u.pc).cluster
    assert u.allclose([cluster.distance, moved.distance], [200, 400] * u.pc)
    assert u.isclose(moved.radius, 2 * cluster.radius)


@pytest.mark.parametrize(
    "blank",
    [
        lambda ra, gone: MaskedColumn(ra, mask=gone),
        lambda ra, gone: Masked(ra * u.deg, mask=gone),
        lambda ra, gone: np.where(gone, np.nan, ra),
        lambda ra, gone: np.where(gone, "---", ra.astype(str)),
        lambda ra, gone: np.where(gone, None, ra),
    ],
)
def test_rows_without_a_position_are_dropped_and_counted(blank, sky):
    gone = np.isin(np.arange(len(sky)), [1, 4])
    table = QTable({"ra": blank(sky.ra.deg, gone), "dec": sky.dec.deg})
    with pytest.warns(QPlusWarning, match="Dropped 2 rows.*row 2, row 5"):
        cluster = Cluster(table)
    assert (cluster.n_stars, cluster.n_dropped) == (len(sky) - 2, 2)
    assert u.allclose(cluster.positions, Cluster(sky[~gone]).positions)
    assert cluster.membership["system"].mask.tolist() == gone.tolist()


def test_duplicates_are_merged_and_counted():
    table = Table({"x": [5, 1, 5, 2, 5], "y": [0, 0, 0, 0, 0], "id": list("abcde")})
    with pytest.warns(QPlusWarning, match="Merged 2 duplicates"):
        cluster = Cluster(table)
    assert (cluster.n_stars, len(cluster)) == (5, 3)
    assert cluster.table["id"].tolist() == ["a", "b", "d"]
    assert cluster.membership["system"].tolist() == [0, 1, 0, 2, 0]
    assert cluster.membership["n_members"].tolist() == [3, 1, 3, 1, 3]


def test_two_names_for_one_direction_are_duplicates():
    table = Table({"ra": [0, 360, 10, 200, 50], "dec": [80, 80, 90, 90, 85]})
    with pytest.warns(QPlusWarning, match="Merged 2 duplicates"):
        assert len(Cluster(table)) == 3


def test_stars_in_line_along_z_merge_in_projection(stars):
    doubled = np.concatenate([stars, stars[:3] + [0, 0, 1] * u.pc])
    with pytest.warns(QPlusWarning, match="3 duplicates directly behind"):
        assert qplus.measure(doubled) == qplus.measure(stars)


def test_membership_keeps_the_users_own_system_column(stars):
    table = QTable({"x": stars[:, 0], "y": stars[:, 1], "System": np.ones(len(stars))})
    names = Cluster(table).membership.colnames
    assert names[2:5] == ["System", "qplus_system", "qplus_n_members"]


def test_later_changes_to_the_table_do_not_reach_the_cluster(stars):
    table = QTable({"x": stars[:, 0], "y": stars[:, 1]})
    cluster = Cluster(table)
    table.sort("x")
    assert np.array_equal(cluster.table["x"], cluster.positions[:, 0])


def test_graph_joins_the_positions(sky):
    cluster = Cluster(sky, distance=140 * u.pc)
    points = cluster.positions.value
    assert nx.is_tree(cluster.graph)
    for i, j, weight in cluster.graph.edges.data("weight"):
        assert weight == pytest.approx(np.linalg.norm(points[i] - points[j]))


@pytest.mark.parametrize(
    "distance", [140, "140", 140 * u.deg, 7 * u.mas, "far", 140 * u.one]
)
def test_a_distance_needs_a_length_unit(distance, sky):
    with pytest.raises(QPlusError, match="needs a unit of length, as in 140pc"):
        Cluster(sky, distance=distance)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, [1, 2]])
def test_a_distance_is_one_positive_length(value, sky):
    with pytest.raises(QPlusError, match="one positive length"):
        Cluster(sky, distance=value * u.pc)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((20, 2)) * u.pc, "at one point"),
        (SkyCoord([10] * 20, [5] * 20, unit="deg"), "at one point"),
        (SkyCoord(10, 5, unit="deg"), "at one point"),
        (np.full((20, 2), np.nan) * u.pc, "No row has a position"),
        (np.ones((0, 2)) * u.pc, "no rows"),
        (np.ones((2, 20)) * u.pc, "pass data.T"),
        (np.eye(3) * u.deg, "two angles"),
        (SkyCoord([0, 120, 240], [0, 0, 5], unit="deg"), "too far to project"),
        ("stars.csv", "qplus.read"),
    ],
)
def test_unusable_positions(data, message):
    with pytest.raises(QPlusError, match=message):
        Cluster(data)


def test_order_runs_outward_whatever_the_order_of_the_rows(stars, rng):
    first, second = Cluster(stars), Cluster(stars[rng.permutation(len(stars))])
    outward = first.positions[first.order]
    assert np.all(outward == second.positions[second.order])
    assert np.all(np.diff(np.linalg.norm(outward - stars.mean(axis=0), axis=1)) >= 0)
    assert list(first.stars["system"]) == list(first.order)
    assert not first.order.flags.writeable
