import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from scipy.spatial.distance import pdist, squareform

import qplus
import qplus.plotting
from qplus.geometry import autocorrelation

KM_S = u.km / u.s
BOTH = ["expansion", "moran"]


def flat(points, velocities):
    return Table(
        [*(points.T * u.pc), *(velocities.T * KM_S)], names=["x", "y", "vx", "vy"]
    )


@pytest.mark.parametrize(
    ("file", "distance", "speed", "outward", "error", "moran"),
    [
        ("lambda_ori_dias2021.dat", 400, 27.4, 0.82, 0.05, 0.198),
        ("ngc2264_dias2021.dat", 702, 19.4, 0.36, 0.11, 0.095),
        ("ic348_dias2021.dat", 321, 21.0, 0.06, 0.09, 0.003),
        ("pleiades_dr3.csv", 136, 5.7, -0.04, 0.04, 0.003),
    ],
)
def test_real_clusters(file, distance, speed, outward, error, moran, shared):
    where = "probs_final > 0.5" if file.endswith("csv") else "Pmemb > 0.5"
    cluster = qplus.read(shared / "motions" / file, where=where)
    options = {"distance": distance * u.pc, "radial_velocity": speed * KM_S}
    found = qplus.measure(cluster, BOTH, **options)
    assert found["expansion"].value == pytest.approx(outward, abs=error)
    assert found["moran"] == pytest.approx(moran, abs=0.01)
    for name in BOTH:
        assert found[f"{name}_p"] < 0.005 if moran > 0.05 else found[f"{name}_p"] > 0.05


@pytest.mark.parametrize("n", [40, 41])
def test_moran_equals_its_definition(n, rng):
    points = rng.normal(size=(n, 2))
    velocities = rng.normal(points, [1, 2])
    z = velocities - velocities.mean(axis=0)
    z = z @ np.linalg.svd(z)[2].T
    w = squareform(1 / pdist(points))
    each = n / w.sum() * (z * (w @ z)).sum(axis=0) / (z**2).sum(axis=0)
    found = qplus.measure(flat(points, velocities), "moran")
    assert found["moran"] == pytest.approx(each.mean())
    assert found["moran_stars"]["local"].mean() == pytest.approx(each.mean())


def test_a_sample_of_pairs_gives_the_same(rng, monkeypatch):
    points = rng.normal(size=(1000, 2))
    stars = flat(points, rng.normal(points))
    exact = qplus.measure(stars, "moran:trials=99")
    monkeypatch.setattr(autocorrelation, "_MOST_PAIRS", 50_000)
    monkeypatch.setattr(autocorrelation, "_MOST_CELLS", 50)
    sampled = qplus.measure(stars, "moran:trials=99")
    assert 0 < abs(sampled["moran"] - exact["moran"]) < exact["moran_err"]
    assert sampled["moran_p"] == 0.01


@pytest.mark.filterwarnings("ignore:The cluster's nearer stars")
@pytest.mark.parametrize("without", [[], ["parallax"]])
def test_a_known_expansion_comes_back(without, moving, rng):
    found = qplus.measure(moving.expanding(rng, without), BOTH, distance="100pc")
    assert abs(found["expansion"].value - 1) < 3 * found["expansion_err"].value < 0.2
    assert max(found["expansion_p"], found["moran_p"]) < 0.001


def test_depth_does_not_pass_for_structure(moving, rng):
    stars = moving.drifting(moving.clumpy(rng), rng, ["parallax"], spread=0.1)
    result = qplus.analyze(stars, distance="100pc", measures=BOTH, estimators=())
    assert "unknown_depth" in result.flags
    assert min(result.measures["expansion_p"], result.measures["moran_p"]) > 0.05
    seen = flat(result.systems.positions.value, result.systems.velocities.value)
    assert qplus.measure(seen, "moran")["moran_p"] < 0.001


def test_wild_and_missing_motions_decide_nothing(rng):
    points = rng.normal(size=(300, 2))
    velocities = rng.normal(points / 2)
    before = qplus.measure(flat(points, velocities), BOTH)
    velocities[:6], velocities[6:10] = -200 * points[:6], np.nan
    after = qplus.measure(flat(points, velocities), BOTH)
    assert [after[k] for k in ("expansion_n", "moran_n", "moran_n_wild")] == [
        296,
        290,
        6,
    ]
    for name in BOTH:
        assert abs(after[name] - before[name]) < before[f"{name}_err"]


def test_a_fast_clump_is_not_wild(rng):
    points, velocities = rng.normal(size=(2, 200, 2))
    points[:15], velocities[:15] = 3 + points[:15] / 10, 20 + velocities[:15]
    found = qplus.measure(flat(points, velocities), "moran")
    assert found["moran_n_wild"] == 0
    assert found["moran_p"] < 0.05


def test_weights_favor_precise_motions(rng):
    points, errors = rng.normal(size=(400, 2)), np.tile([0.05, 5], 200)
    stars = flat(
        points, rng.normal(points / np.hypot(*points.T)[:, None], errors[:, None])
    )
    with pytest.raises(qplus.QPlusError, match="needs the motions' errors"):
        qplus.measure(stars, "expansion:weighted=true")
    stars["vx_err"] = stars["vy_err"] = errors
    plain, weighted = (qplus.measure(stars, f"expansion:weighted={w}") for w in (0, 1))
    assert weighted["expansion_err"] < plain["expansion_err"]
    assert weighted["expansion"].value == pytest.approx(1, abs=0.05)


def test_with_no_motions_all_skips_both(stars):
    with pytest.warns(qplus.QPlusWarning) as caught:
        qplus.measure(stars[:40], ["all", "cw04:realizations=2"])
    for name in BOTH:
        assert any(
            f"Skipped {name}: it needs motions" in str(w.message) for w in caught
        )


def test_too_few_motions_do_not_lose_the_analysis(rng):
    points, velocities = rng.normal(size=(2, 30, 2))
    velocities[5:] = np.nan
    with pytest.warns(qplus.QPlusWarning, match="Skipped moran: .* cluster has 5"):
        result = qplus.analyze(
            flat(points, velocities), measures="moran", estimators=()
        )
    assert result.to_dict()["n_without_motion"] == 25


def test_the_command(cli, moving, rng, tmp_path):
    moving.expanding(rng, ["radial_velocity"]).write(path := tmp_path / "stars.csv")
    words = "analyze", path, "--radial-velocity", "25km/s"
    output = cli(*words, "--measure", "expansion", "--format", "json").stdout
    record = json.loads(output)[0]
    assert record["expansion"] == pytest.approx(1, abs=0.15)
    assert (record["radial_velocity"], record["n_without_motion"]) == (25, 0)
    assert "No measure uses the motions" in cli(*words).output
    assert "with its unit" in cli(*words[:3], "-25", status=1).output


@pytest.mark.parametrize("n", [50, 300])
def test_arrows_point_outward_on_the_page(n, moving, rng):
    offsets = moving.sphere(rng, n)
    found = qplus.measure(moving.observed(offsets, offsets), "expansion")
    ax = qplus.plotting.table(found["expansion_stars"], Figure().subplots())
    (arrows,) = (each for each in ax.collections if isinstance(each, Quiver))
    assert ax.xaxis_inverted()
    assert arrows.angles == "xy"
    assert min(n, 150) == arrows.N
    assert np.mean(arrows.X * arrows.U + arrows.Y * arrows.V > 0) > 0.9


def test_a_poor_radial_velocity_does_not_pass_for_structure(moving, rng):
    found = [
        qplus.measure(moving.few_radial_velocities(rng), "moran:trials=99")
        for _ in range(30)
    ]
    assert sum(each["moran_p"] <= 0.05 for each in found) <= 4
