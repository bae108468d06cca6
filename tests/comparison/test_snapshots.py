import itertools
import runpy

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus.comparison.fit import Fit
from qplus.comparison.ladder import shared_out
from qplus.comparison.snapshots import load_simulations
from qplus.models import plummer, thinned_fractal
from qplus.models.sampling import draw_twins
from qplus.models.twins import Observation

QUICK = {"prune": False, "twins": 60}
DRIFTS = {2: 0, 9: 0.1, 10: 0.5}


def dissolving(seed, n=500):
    rng = np.random.default_rng(seed)
    start, velocities = thinned_fractal(n, 1.6, seed=rng), rng.normal(size=(n, 3))
    return {step: start + drift * velocities * u.pc for step, drift in DRIFTS.items()}


@pytest.fixture
def run(tmp_path):
    for step, stars in dissolving(1).items():
        table = Table(list(stars.T), names=list("xyz"), meta={"time": step * u.kyr})
        table.write(tmp_path / f"snap_{step}.ecsv")
    return tmp_path


def test_another_realization_is_dated_whatever_its_size(run):
    (run / "snap_3.ecsv").write_text("ruined")
    with pytest.warns(qplus.QPlusWarning, match="Left out snap_3"):
        found = qplus.compare(
            dissolving(2, 200)[9] * 100, simulations=[run / "snap_*.ecsv"], **QUICK
        )
    assert found.best == "snap_9"
    assert found.meta["settings"]["simulations"] == [f"snap_{k}" for k in (2, 3, 9, 10)]
    assert "ranking" in found.flags
    table = found.to_table()
    assert table["time"][0] == pytest.approx(0.009)
    assert table["cluster_half_radius"][0] / table["half_radius"][0] > 50
    assert table["error"].mask.tolist() == [True, True, True, False]
    assert "Time (Myr)" in {
        ax.get_xlabel().replace("$\\mathrm{", "").replace("}$", "")
        for ax in found.plot().axes
    }


def test_runs_are_pooled_and_families_join_if_named():
    runs = [dissolving(seed) for seed in (1, 2)]
    pools = {"cold": [each[2] for each in runs], "warm": runs[0][10]}
    found = qplus.compare(
        dissolving(3, 200)[2], simulations=pools, families="smooth", **QUICK
    )
    assert (found.best, set(found.fits)) == ("cold", {"cold", "warm", "smooth"})


def test_a_small_snapshot_is_neither_favored_nor_ruled_out_by_its_count():
    run = dissolving(1)
    few = {"cold": run[2][:80], "warm": run[10], "mild": run[9], "tiny": run[2][:12]}
    for step, expected in [(2, "cold"), (10, "warm")]:
        with pytest.warns(qplus.QPlusWarning, match="tiny. With 12 stars"):
            found = qplus.compare(run[step][100:400, 1:], simulations=few, **QUICK)
        assert found.best == expected
        caveat = found.flags.get("few_stars", "")
        assert ("snapshots with more stars" in caveat) == (expected == "cold")
    assert [found.fits[name].n_compared for name in few] == [80, 300, 300, 0]
    assert found.to_table()["probability"].sum() == pytest.approx(1)
    # The band of twins with 80 stars says nothing of a curve of 300.
    assert "judged on only 80 stars" in " ".join(str(found).split())


def test_a_snapshot_that_pruning_makes_too_small_ends_nothing():
    stars = qplus.models.add_binaries(plummer(100, seed=1), 0.9, seed=1)
    few = {"tiny": thinned_fractal(20, 2, seed=2), "ample": plummer(300, seed=2)}
    with pytest.warns(qplus.QPlusWarning, match="tiny. With 20 stars"):
        found = qplus.compare(
            stars, simulations=few, threshold="0.1pc", chance="none", twins=40
        )
    assert found.fits["ample"].n_compared == 188  # two are far outliers


def test_one_that_fails_at_a_higher_count_keeps_its_share():
    before = {k: Fit(probability=p, n_compared=50) for k, p in [("a", 0.6), ("b", 0.1)]}
    found = {"a": Fit(error="Too few."), "b": Fit(probability=1, n_compared=100)}
    fits = before | shared_out(found, before)
    assert [(f.probability, f.n_compared) for f in fits.values()] == [
        (0.6, 50),
        (0.1, 100),
    ]


def test_a_size_with_no_unit_is_not_tabled_as_parsecs():
    stars = plummer(50, seed=1)
    pair = {"physical": stars, "scaled": stars.value}
    table = qplus.compare(stars, simulations=pair, **QUICK).to_table()
    assert table["half_radius"].unit is None
    units = dict(table["candidate", "half_radius_unit"].iterrows())
    assert units == {"physical": "pc", "scaled": ""}


def test_a_pool_has_a_time_only_if_all_its_snapshots_do():
    def at(**meta):
        return Table(list(plummer(50, seed=1).T), names=list("xyz"), meta=meta)

    pools = {"all": [at(time=np.float32(1)), at(time=3)], "some": [at(time=1), at()]}
    every, some = (each.target.details for each in load_simulations(pools))
    assert every["time"] == 2
    assert "time" not in some


@pytest.mark.parametrize(
    ("simulations", "named"),
    [
        (["none_*.hdf5"], "No file matches"),
        (["absent.hdf5"], "No candidate can be used. absent: .*no such file"),
        ({"empty": []}, "no snapshot"),
    ],
)
def test_bad_simulations_are_named(simulations, named, stars):
    with pytest.raises(qplus.QPlusError, match=named):
        qplus.compare(stars, simulations=simulations)


@pytest.mark.lengthy
def test_a_new_view_of_a_ballone_run_is_matched(shared, rng):
    pattern = shared / "simulations/ballone_*.dat"
    stars = qplus.read(shared / "simulations/ballone_m4.e4.dat").positions
    view = rng.permutation(stars.value)[:300, 1:]
    found = qplus.compare(view, simulations=[pattern], prune=False, twins=120)
    assert found.best == "ballone_m4.e4"


@pytest.fixture(scope="module")
def n_body(shared, checkout):
    """The trials of the snapshots' benchmark."""
    return runpy.run_path(str(checkout / "tests/benchmarks/snapshots.py"))["CASES"]


@pytest.mark.lengthy
@pytest.mark.parametrize("case", ["middle", "footprint", "escapers"])
def test_an_n_body_snapshot_is_matched_to_itself(case, n_body, rng):
    trials = [n_body[case](rng, twins=120) for _ in range(3)]
    assert sum(trial["wins"] for trial in trials) >= 2
    assert not any(trial["rejected"] for trial in trials)


@pytest.mark.lengthy
def test_a_pool_of_five_accepts_a_new_run(n_body, rng):
    assert sum(n_body["pool"](rng, twins=120)["rejected"] for _ in range(10)) <= 1


def test_a_particle_at_1e30_changes_nothing():
    run, stars = dissolving(1), dissolving(2, 200)[9]
    thrown = {k: np.vstack([each, [1e30, 0, 0] * u.pc]) for k, each in run.items()}
    clean, strayed = (
        qplus.compare(stars, simulations=s, **QUICK) for s in (run, thrown)
    )
    assert strayed.best == "9"
    for name, fit in clean.fits.items():
        assert strayed.fits[name].probability == pytest.approx(fit.probability)


def test_a_snapshots_masses_and_motions_reach_its_twins(rng):
    table = Table([*plummer(50, seed=1).T], names=list("xyz"))
    table["mass"] = np.arange(1, 51) * u.Msun
    table["vx"] = table["vy"] = table["vz"] = rng.normal(size=50) * u.km / u.s
    (pool,) = load_simulations({"a": [qplus.Cluster(table, mass_column="mass")] * 3})
    twins = draw_twins(pool, Observation(count=30, contamination=(0, 0)), rng)
    made = [twin for twin, _ in itertools.islice(twins, 20)]
    assert {twin.run for twin in made} == {0, 1, 2}
    assert len(set(made[0].masses)) == 30
    assert np.isfinite(made[0].velocities).sum() == 60


def test_a_rich_catalog_can_be_the_middle_of_a_poorer_snapshot():
    stars = plummer(1000, seed=1)
    rich, equal = (
        qplus.compare(each, simulations={"a": stars[:500]}, **QUICK)
        for each in (stars, stars[500:])
    )
    assert rich.fits["a"].n_compared == pytest.approx(300, abs=10)
    assert equal.fits["a"].n_compared == pytest.approx(490, abs=10)
    assert ["richer snapshots" in " ".join(str(c).split()) for c in (rich, equal)] == [
        False,
        True,
    ]


def test_a_pool_with_a_run_that_gives_no_twin_is_left_out(rng):
    knots = (rng.random((5, 3)).repeat(60, axis=0) + 1e-6 * rng.random((300, 3))) * u.pc
    pools = {"a": [plummer(300, seed=2), knots], "b": plummer(300, seed=3)}
    options = {"chance": "none", "contamination": 0, "twins": 40}
    with pytest.warns(qplus.QPlusWarning, match="Left out a.*a run with too few"):
        found = qplus.compare(plummer(100, seed=1), simulations=pools, **options)
    assert found.best == "b"


@pytest.mark.parametrize(
    ("runs", "caveat"), [(1, "A single snapshot"), (2, "pool of 2"), (5, "p-values")]
)
def test_the_caveat_suits_the_number_of_runs(runs, caveat):
    pool = {"a": [plummer(200, seed=seed) for seed in range(runs)]}
    found = qplus.compare(plummer(60, seed=9), simulations=pool, **QUICK)
    assert caveat in found.flags["ranking"]
