import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, vstack

import qplus

KM_S = u.km / u.s
BOTH = ["expansion", "moran"]


def in_space(points, velocities, **columns):
    values = [*(points.T * u.pc), *(velocities.T * KM_S), *columns.values()]
    return Table(values, names=["x", "y", "z", "vx", "vy", "vz", *columns])


@pytest.mark.parametrize("center", [(0, 30), (200, 89.5), (359, -90)])
@pytest.mark.parametrize("size", [1, 5])
def test_a_drift_is_removed_exactly(center, size, moving, rng):
    offsets = size * moving.clumpy(rng)
    stars = moving.observed(offsets, np.zeros_like(offsets), center=center)
    assert np.abs(qplus.Cluster(stars).velocities.value).max() < 1e-6
    found = qplus.measure(stars, BOTH)
    assert min(found["expansion_p"], found["moran_p"]) > 0.9


@pytest.mark.parametrize("center", [(0, 0), (40, 89)])
def test_outward_stays_outward_across_a_wide_field(center, moving, rng):
    # Opposite pairs on a shell about us, up to 40 degrees out, each leaving at 2 km/s.
    angles = np.tile(rng.uniform(0.05, 0.7, 30), 2)
    turns = rng.uniform(0, np.pi, 30)
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    ways = np.vstack([ways, -ways])
    sin, cos = np.sin(angles)[:, None], np.cos(angles)[:, None]
    offsets, outward = np.hstack([ways * sin, cos - 1]), np.hstack([ways * cos, -sin])
    stars = moving.observed(100 * offsets, 2 * outward, center=center)
    cluster = qplus.Cluster(stars, radial_velocity="25km/s")
    points, velocities = cluster.positions.value, cluster.velocities.value
    assert np.allclose(velocities, 2 * points / np.hypot(*points.T)[:, None], atol=1e-6)


def test_no_radial_velocity_is_flagged_with_the_right_size(moving, rng):
    offsets = moving.sphere(rng)
    stars = moving.observed(offsets, rng.normal(0, 0.01, (300, 3)), drift=(5, 0, -20))
    del stars["radial_velocity"]
    result = qplus.analyze(stars, measures="expansion", estimators=(), prune=False)
    found = result.measures
    assert u.isclose(found["expansion"], found["expansion_bias"], rtol=0.05)
    size = f"false expansion of {found['expansion_bias'].value:.2g} km/s"
    assert size in result.flags["no_radial_velocity"]
    assert result.wording.lines["Expansion"].startswith("expanding, or only perspect")
    with pytest.warns(qplus.QPlusWarning, match=size):
        qplus.measure(stars, "expansion")
    given = qplus.analyze(
        stars, measures=BOTH, estimators=(), radial_velocity="-20km/s"
    )
    assert "no_radial_velocity" not in given.flags
    assert abs(given.measures["expansion"].value) < 0.005


def test_no_distance(moving, rng):
    cluster = qplus.Cluster(moving.drifting(moving.sphere(rng, 30), rng, ["parallax"]))
    with pytest.raises(qplus.QPlusError, match="need the cluster's distance"):
        qplus.measure(cluster, "moran")


def test_motions_are_read_only_when_asked_for(moving, rng, mocker):
    reading = mocker.spy(qplus.cluster.velocities, "read_motions")
    stars = moving.drifting(moving.sphere(rng, 50), rng, ["radial_velocity"])
    cluster = qplus.Cluster(stars)
    before = qplus.analyze(cluster, estimators=())
    assert reading.call_count == 0
    assert not cluster.velocities.flags.writeable
    after = qplus.analyze(cluster, estimators=())
    assert (str(after), after.to_dict()) == (str(before), before.to_dict())
    qplus.measure(cluster)  # with no warning


def test_a_system_moves_with_its_center_of_mass(rng):
    points, velocities = rng.normal(0, 5, (20, 3)), np.zeros((20, 3))
    points[1], points[3] = points[0] + 1e-3, points[2]
    velocities[:4] = [30, 0, 0], [-10, 0, 0], [0, 4, 0], [np.nan] * 3
    stars = in_space(points, velocities, M=[1, 3] + [1] * 18)
    for axis in "xyz":
        stars[f"e_v{axis}"] = np.full(20, 2.0)
    for column, speed, error in ((None, 10, 2**0.5), ("M", 0, 10**0.5 / 2)):
        with pytest.warns(qplus.QPlusWarning, match="duplicate"):
            systems = qplus.analyze(stars, mass_column=column, estimators=()).systems
        pair, twice = systems.membership["system"][[0, 2]]
        assert systems.velocities[pair].value == pytest.approx([speed, 0])
        assert systems.velocity_errors[pair].value == pytest.approx([error] * 2)
        assert systems.velocities[twice].value == pytest.approx([0, 4])


@pytest.mark.parametrize("sight", [None, "x", "1,2,3"])
def test_velocities_are_projected_with_the_positions(sight, stars):
    points = qplus.models.add_binaries(stars, 0.3, seed=1).value
    table = in_space(points, points / 2)
    systems = qplus.analyze(table, line_of_sight=sight, estimators=()).systems
    for cluster in (systems, systems.unpruned):
        left = cluster.velocities.value - cluster.positions.value / 2
        # Pruning puts a triple at a midpoint of midpoints, a little off its mean.
        assert np.ptp(left, axis=0).max() < (1e-3 if cluster is systems else 1e-9)


def test_a_selection_drops_motions_with_their_stars(rng):
    points = rng.normal(size=(100, 3))
    square = qplus.Selection([[0, -9], [9, -9], [9, 9], [0, 9]] * u.pc)
    with pytest.warns(qplus.QPlusWarning, match="outside"):
        cluster = qplus.Cluster(in_space(points, points), selection=square)
    left = cluster.velocities.value - cluster.positions.value
    assert np.ptp(left, axis=0).max() < 1e-9


def test_row_order_changes_no_bit(moving, rng):
    stars = moving.with_binaries(rng)
    first, second = (
        qplus.analyze(rows, measures=BOTH, estimators=()).to_dict()
        for rows in (stars, stars[rng.permutation(len(stars))])
    )
    assert first == second


def test_each_group_has_its_own_radial_velocity(moving, rng):
    parts = [
        moving.observed(moving.sphere(rng, 40), np.zeros((40, 3)), drift=(5, 5, speed))
        for speed in (-10, 30)
    ]
    stars = vstack(parts)
    stars["group"] = ["a"] * 40 + ["b"] * 40
    options = {"group_by": "group", "measures": BOTH, "estimators": ()}
    found = qplus.analyze_many(stars, **options)
    assert found["radial_velocity"].tolist() == pytest.approx([-10, 30], abs=0.1)


def test_a_checkpoint_knows_the_motions_options(moving, rng, tmp_path):
    stars = moving.drifting(moving.sphere(rng, 30), rng)
    for name, run in {
        "keyword": lambda rv, **k: qplus.analyze_many(stars, radial_velocity=rv, **k),
        "cluster": lambda rv, **k: qplus.analyze_many(
            qplus.Cluster(stars, radial_velocity=rv), **k
        ),
    }.items():
        options = {"checkpoint": tmp_path / name, "measures": BOTH, "estimators": ()}
        for _ in range(2):
            assert run("5km/s", **options)["radial_velocity"][0] == 5
        with pytest.raises(qplus.QPlusError, match=r"(?i)checkpoint|resum"):
            run("6km/s", **options)


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"radial_velocity": "26km/s", "distance": "105pc"}, None),
        ({"radial_velocity": "-25km/s"}, "rv_conflict"),
        ({"distance": "140pc"}, "distance_conflict"),
    ],
)
def test_what_is_stated_is_checked_against_the_table(options, flag, moving, rng):
    stars = moving.drifting(moving.sphere(rng, 100), rng)
    result = qplus.analyze(stars, measures="expansion", estimators=(), **options)
    assert [code for code in result.flags if "conflict" in code] == [flag] * bool(flag)


def test_motions_less_their_mean_are_flagged(moving, rng):
    stars = moving.drifting(moving.sphere(rng, 100), rng)
    options = {"measures": "expansion", "estimators": ()}
    assert "relative_motions" not in qplus.analyze(stars, **options).flags
    for name in ("pmra", "pmdec"):
        stars[name] -= stars[name].mean()
    assert "relative_motions" in qplus.analyze(stars, **options).flags


def test_one_radial_velocity_for_many_clusters_gets_a_warning(moving, rng):
    stars = moving.drifting(moving.sphere(rng, 60), rng)
    stars["name"] = np.arange(60) % 2
    with pytest.warns(qplus.QPlusWarning, match="applied to all 2 clusters"):
        qplus.analyze_many(
            stars, group_by="name", radial_velocity="25km/s", estimators=()
        )
