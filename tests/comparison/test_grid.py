"""A toy grid, whose stars have been drifting apart at a `speed` for an `age`."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from scipy import stats

import qplus
from qplus.comparison.grid import load_grids

QUICK = {"twins": 200, "contamination": 0}
AGE, SPEED = 0.7, 0.55


@pytest.fixture(scope="module")
def observed(drifting):
    return drifting(AGE, SPEED, seed=100)["x", "y", "vx", "vy", "mass"][::2]


@pytest.fixture(scope="module")
def found(observed, toy_grid):
    return qplus.compare(observed, grid=toy_grid, twins=500, contamination=0)


@pytest.fixture
def table(toy_grid, monkeypatch):
    monkeypatch.chdir(toy_grid.parent)
    return Table.read(toy_grid)


def words(comparison):
    return " ".join(str(comparison).split())


def holds(fit, name, truth):
    low, high = fit.estimates[name].distribution.interval(0.95)
    return low <= truth <= high


def are_same(one, other):
    (first,), (second,) = one.fits.values(), other.fits.values()
    return first.p_value == second.p_value and np.allclose(
        first.samples["age"], second.samples["age"], rtol=1e-3
    )


def test_a_new_run_between_the_points_is_dated(found):
    fit = found.fits["runs"]
    assert holds(fit, "age", AGE)
    assert holds(fit, "speed", SPEED)
    assert fit.estimates["speed"].uncertainty < 0.1
    assert fit.p_value > 0.05
    assert "24 runs of the grid 'runs', cluster has age = 0." in words(found)
    assert "Compared positions, size, masses, motions." in words(found)


def test_the_samples_are_continuous_and_agree_with_the_estimates(found):
    fit = found.fits["runs"]
    assert fit.samples.colnames == ["age", "speed", "dummy"]
    assert fit.samples["age"].unit == u.Myr
    assert len(set(fit.samples["age"])) > 0.9 * len(fit.samples)
    assert 0.25 <= fit.samples["age"].min() < fit.samples["age"].max() <= 2
    assert np.median(fit.samples["age"]) == pytest.approx(
        fit.estimates["age"].value, 0.02
    )
    row = found.to_table()
    ends = [row[f"age_{end}"][0] for end in ("lo95", "lo68", "hi68", "hi95")]
    central = np.quantile(fit.samples["age"], [0.025, 0.16, 0.84, 0.975])
    assert ends == pytest.approx(central, rel=0.04)
    assert (row["age_flag"][0], row["dummy_flag"][0]) == ("", "unconstrained")
    assert row["age_hi68"].unit == u.Myr
    assert (row["n_runs"][0], row["compared"][0]) == (
        24,
        "positions,size,masses,motions",
    )


def test_a_parameter_with_no_effect_is_not_constrained(found):
    estimates = found.fits["runs"].estimates
    assert [k for k in estimates if "unconstrained" in estimates[k].flags] == ["dummy"]
    assert "dummy is not constrained" in found.flags["unconstrained"]
    assert "dummy =" not in words(found)


def test_held_out_runs_are_in_their_intervals(found):
    for truth, low, _, high in found.fits["runs"]._grid.trials.values():
        assert np.mean((low <= truth) & (truth <= high)) > 0.88


def test_without_motions_only_age_times_speed_is_known(observed, toy_grid):
    fit = qplus.compare(observed, grid=toy_grid, ignore="motions", **QUICK).fits["runs"]
    logs = np.log([fit.samples["age"], fit.samples["speed"]])
    assert np.corrcoef(logs)[0, 1] < -0.5


def test_a_run_at_the_edge_gets_a_limit(drifting, toy_grid):
    found = qplus.compare(drifting(1, 0.18, seed=101)[::2], grid=toy_grid, **QUICK)
    assert "speed is at the grid's edge" in found.flags["grid_edge"]
    assert "speed < 0." in words(found)
    assert "speed =" not in words(found)
    assert found.fits["runs"].estimates["speed"].distribution.interval(0.68)[0] == 0.2


@pytest.mark.parametrize(
    ("ignored", "columns", "factor"),
    [("motions", ["vx", "vy"], -10), ("size", "xy", 30)],
)
def test_what_is_wrong_does_not_fit_unless_it_is_ignored(
    ignored, columns, factor, observed, toy_grid
):
    wrong, options = observed.copy(), {"grid": toy_grid, "prune": False, **QUICK}
    for name in columns:
        wrong[name] *= factor
    found = qplus.compare(wrong, **options)
    assert found.fits["runs"].p_value < 0.05
    assert "no_fit" in found.flags
    assert "cluster has age" not in words(found)
    without = qplus.compare(wrong, ignore=[ignored], **options)
    assert without.fits["runs"].p_value > 0.05
    assert f"{ignored} ignored" in words(without)
    if ignored == "motions":
        assert are_same(without, qplus.compare(observed["x", "y", "mass"], **options))


def test_magnitudes_give_ranks(observed, toy_grid):
    stars = observed["x", "y"]
    stars["G"], stars["K"] = (
        -10 * np.log10(observed["mass"]),
        5 - observed["mass"] ** 0.1,
    )
    G, K = (
        qplus.compare(qplus.Cluster(stars, magnitude_column=k), grid=toy_grid, **QUICK)
        for k in "GK"
    )
    assert are_same(G, K)
    assert "size, masses. The catalog has no motions" in words(G)


def test_neither_the_order_of_rows_nor_the_workers_matter(observed, table, rng):
    first = qplus.compare(observed, grid=table, **QUICK)
    shuffled = (each[rng.permutation(len(each))] for each in (observed, table))
    again = qplus.compare(next(shuffled), grid=next(shuffled), jobs=2, **QUICK)
    assert first.best == "grid"
    assert are_same(first, again)


def test_a_mock_catalog_on_the_sky_is_dated(drifting, toy_grid):
    mock = qplus.models.observe(
        drifting(AGE, SPEED, seed=102),
        line_of_sight="random",
        mass_limit=0.14 * u.M_sun,
        velocity_error=0.1 * u.km / u.s,
        without_motion=0.3,
        dimensions=3,
        seed=1,
    )
    gaia = qplus.models.place_on_sky(
        mock,
        SkyCoord(84, 10, unit="deg"),
        400 * u.pc,
        velocity=[5, -8, 25] * u.km / u.s,
    )
    fit = qplus.compare(gaia, grid=toy_grid, **QUICK).fits["runs"]
    assert holds(fit, "age", AGE)
    assert holds(fit, "speed", SPEED)
    assert fit.p_value > 0.05


def test_snapshots_with_too_few_stars_in_the_field_are_counted(drifting, toy_grid):
    stars = drifting(0.3, 0.25, seed=103)
    found = qplus.compare(
        stars[np.hypot(stars["x"], stars["y"]) < 1], grid=toy_grid, **QUICK
    )
    details = found.fits["runs"].details
    assert details["n_sparse"] == 96 - details["n_snapshots"] > 10
    assert "of those with a high" in found.flags["sparse_snapshots"]


def test_one_run_with_only_an_age_is_a_grid(drifting, table):
    run = table[table["run"] == 1]["file", "run", "age"]
    found = qplus.compare(drifting(0.7, 0.4, seed=1)[::2], grid=run, **QUICK)
    assert holds(found.fits["grid"], "age", 0.7)
    assert "1 run is too few to calibrate" in found.flags["few_runs"]


def test_grids_and_a_family_are_rivals_on_what_they_share(observed, table):
    slow, fast = (table[(table["speed"] < 0.3) == is_slow] for is_slow in (True, False))
    del slow["speed"]
    grids = {"slow": slow, "fast": fast}
    found = qplus.compare(observed, grid=grids, **QUICK)
    assert found.fits["fast"].probability > 0.95
    assert found.fits["slow"].p_value < 0.05
    assert "In slow, 8 runs are too few" in found.flags["few_runs"]
    mixed = qplus.compare(observed, grid=fast, families="box", **QUICK)
    assert mixed.best == "grid"
    assert "only positions for the probabilities" in words(mixed)
    assert mixed.fits["grid"].estimates["speed"].uncertainty < 0.15
    assert mixed.fits["box"].samples.colnames == ["D", "L", "inv_C"]


def test_a_measure_is_a_summary_and_gets_what_is_ignored(observed, toy_grid):
    def spread(cluster):
        return cluster.velocities.std()

    options = {"grid": toy_grid, "ignore": ["motions"], **QUICK}
    fit = qplus.compare(observed, measures=[spread], **options).fits["runs"]
    assert holds(fit, "speed", SPEED)
    assert fit.estimates["speed"].uncertainty < 0.1


class Expanding(qplus.Family):
    name, prior = "expanding", {"rate": stats.uniform(-1, 2)}

    def simulate(self, n, rng, *, rate):
        x, y = rng.normal(size=(2, n))
        vx, vy = rng.normal(rate * np.array([x, y]), 0.5) * u.km / u.s
        return Table({"x": x, "y": y, "vx": vx.to(u.m / u.s), "vy": vy})


def test_a_family_can_have_motions(rng):
    stars = Expanding().simulate(150, rng, rate=0.4)
    stars["x"].unit = stars["y"].unit = u.pc
    with pytest.warns(qplus.QPlusWarning, match="expansion is not compared for smooth"):
        found = qplus.compare(
            stars, families=[Expanding(), "smooth"], measures="expansion", twins=120
        )
    fit = found.fits["expanding"]
    assert holds(fit, "rate", 0.4)
    assert fit.samples["rate"].std() < 0.25


def test_within_cuts_the_catalog_and_the_snapshots(drifting, toy_grid):
    stars = drifting(AGE, SPEED, seed=100)
    for given in (stars, stars["x", "y", "vx", "vy"]):
        found = qplus.compare(given, grid=toy_grid, within=0.7, **QUICK)
        assert found.cluster.n_stars == 168
        assert holds(found.fits["runs"], "age", AGE)
        assert found.fits["runs"].p_value > 0.05


def test_a_missing_or_broken_snapshot_is_named_and_left_out(observed, table, tmp_path):
    (tmp_path / "ruined.fits").write_text("ruined")
    Table.read(table["file"][0])["x", "y", "z"].write(tmp_path / "still.fits")
    for name, age in (("ruined", 0.5), ("absent", 1), ("still", 2)):
        table.add_row([str(tmp_path / f"{name}.fits"), 30, age, 0.4, 0])
    with pytest.warns(qplus.QPlusWarning, match="Left out 3 .*absent.*ruined.*still"):
        found = qplus.compare(observed, grid=table, **QUICK)
    assert found.fits["grid"].details["n_unusable"] == 3
    assert "unusable_snapshots" in found.flags


@pytest.mark.parametrize(
    ("column", "said"),
    [
        (["cold", "warm"] * 48, "text in the column odd, such as 'cold'"),
        ([3.0] * 96, "only one value of odd"),
        ([np.nan] * 96, "nothing in the column odd"),
        (np.ma.masked_equal(np.arange(96), 0), "blank cell in 1 row.*0_0.25.fits"),
        (np.ones((96, 2)), "no single numbers in odd"),
    ],
)
def test_a_faulty_parameter_is_named(column, said, table):
    table["odd"] = column
    with pytest.warns(qplus.QPlusWarning, match=said):
        (loaded,) = load_grids(table)
    assert ("odd" in loaded.target.parameters) == ("blank" in said)


@pytest.mark.parametrize(
    ("columns", "said"),
    [(["run", "age"], "the columns file and run"), (["file", "run"], "no parameter")],
)
def test_a_table_that_is_no_grid_is_refused(columns, said, observed, table):
    with pytest.raises(qplus.QPlusError, match=said):
        qplus.compare(observed, grid=table[columns])


def small_grid(folder, snapshot):
    rows = [(str(folder / f"{k}.csv"), k, 0.25 * (k + 1)) for k in range(6)]
    for file, run, age in rows:
        snapshot(age, run).write(file)
    return Table(rows=rows, names=["file", "run", "age"])


def test_snapshots_with_no_unit_can_be_given_one(observed, drifting, tmp_path):
    grid = small_grid(tmp_path, lambda age, run: drifting(age, 0.5, run)["x", "y", "z"])
    with pytest.warns(qplus.QPlusWarning, match="no unit of length. Add a column unit"):
        assert (
            "size"
            not in qplus.compare(observed, grid=grid, **QUICK).to_table()["compared"][0]
        )
    grid["unit"] = "pc"
    assert "size. The snapshots have no masses" in words(
        qplus.compare(observed, grid=grid, **QUICK)
    )


def test_a_catalog_with_no_unit_is_compared_by_shape(observed, toy_grid):
    bare = np.c_[observed["x"], observed["y"]].view(np.ndarray)
    with pytest.warns(qplus.QPlusWarning, match="catalog's positions have no unit"):
        found = qplus.compare(bare, grid=toy_grid, prune=False, **QUICK)
    assert "Compared positions. The catalog has no size" in words(found)


def test_a_grid_with_too_few_stars_is_refused(observed, drifting, toy_grid, tmp_path):
    grid = small_grid(tmp_path, lambda age, run: drifting(age, 0.5, run, n=16))
    grid["unit"] = "pc"
    with pytest.raises(qplus.QPlusError, match=r"too few to compare. Use richer runs"):
        qplus.compare(observed, grid=grid)
    tiny = np.c_[observed["x"], observed["y"]].view(np.ndarray) * 0.01 * u.pc
    with pytest.raises(qplus.QPlusError, match=r"in a field of .* Check the distance"):
        qplus.compare(tiny, grid=toy_grid, prune=False)


def test_only_size_masses_and_motions_can_be_ignored(observed):
    with pytest.raises(qplus.QPlusError, match="Did you mean 'masses'"):
        qplus.compare(observed, ignore=["mass"])


def test_nearly_equal_values_are_one_step_and_units_change_nothing(
    observed, table, rng
):
    exact = qplus.compare(observed, grid=table, **QUICK).to_table()[0]
    table["speed"] *= 1e-15 * rng.normal(1, 0.01, 24)[table["run"]]
    table["age"] *= 3e13
    found = qplus.compare(observed, grid=table, **QUICK)
    for end in ("lo68", "hi68"):
        row = found.to_table()[0]
        assert row[f"speed_{end}"] * 1e15 == pytest.approx(exact[f"speed_{end}"], 0.06)
        assert row[f"age_{end}"] / 3e13 == pytest.approx(exact[f"age_{end}"], 0.06)
    assert "000" not in words(found)


def test_a_grid_ends_where_its_usable_snapshots_do(observed, table):
    table["file"] = [f"{'no' * int(row['speed'] > 0.5)}{row['file']}" for row in table]
    with pytest.warns(qplus.QPlusWarning, match="Left out 32 snapshots"):
        fit = qplus.compare(observed, grid=table, **QUICK).fits["grid"]
    assert "grid_edge" in fit.estimates["speed"].flags
    assert fit.samples["speed"].max() == 0.4


def test_motions_of_the_middle_alone_give_the_same_speed(drifting, toy_grid):
    found = []
    for seed in range(110, 114):
        stars = drifting(1.5, SPEED, seed)["x", "y", "vx", "vy"][::2]
        radii = np.hypot(*(stars[k] - np.median(stars[k]) for k in "xy"))
        stars["vx"][radii > np.median(radii)] = np.nan
        fit = qplus.compare(stars, grid=toy_grid, **QUICK).fits["runs"]
        found.append(fit.estimates["speed"].value)
    assert np.mean(found) == pytest.approx(SPEED, rel=0.12)


def test_a_limit_in_mass_that_leaves_too_few_is_given_up(observed, toy_grid):
    heavy = observed.copy()
    heavy["mass"] *= 30
    for model in ({"grid": toy_grid}, {"simulations": toy_grid.parent / "1_1.fits"}):
        with pytest.warns(qplus.QPlusWarning, match="the masses only rank the stars"):
            found = qplus.compare(heavy, **model, **QUICK)
        assert found.fits[found.best].n_compared == len(heavy)
    qplus.compare(heavy, grid=toy_grid, ignore="masses", measures="Q", twins=40)


def test_velocities_with_no_unit_are_not_assumed_in_silence(
    observed, drifting, tmp_path
):
    grid = small_grid(tmp_path, lambda age, run: drifting(age, 0.5, run))
    grid["unit"] = "pc"
    with pytest.warns(qplus.QPlusWarning, match=r"0.csv, .* no unit"):
        qplus.compare(observed, grid=grid, twins=60)
    grid["motion_unit"] = "km/s"
    qplus.compare(observed, grid=grid, twins=60)


def test_repeated_files_and_parameters_are_named(table):
    table.rename_column("run", "Sim")
    table["log_age"] = np.log(table["age"])
    table["file"][1] = table["file"][0]
    with (
        pytest.warns(qplus.QPlusWarning, match="age and log_age in step"),
        pytest.warns(qplus.QPlusWarning, match="lists 0_0.25.fits more than once"),
    ):
        assert len(set(load_grids(table)[0].target.runs)) == 24


def test_runs_that_share_a_name_are_noticed(table):
    table["run"] //= 3
    with pytest.warns(qplus.QPlusWarning, match="one name for several runs"):
        load_grids(table)


def test_a_unit_can_be_in_a_name(table, tmp_path):
    table.rename_columns(["age", "dummy"], ["age [Myr]", "dummy (on/off)"])
    table.write(tmp_path / "runs.csv")
    grid = load_grids(tmp_path / "runs.csv")[0].target
    assert grid.units == {"age": u.Myr}
    assert [*grid.parameters] == ["age", "speed", "dummy (on/off)"]


def test_a_catalog_that_is_richer_than_the_runs_is_flagged(found, drifting, toy_grid):
    rich = qplus.compare(
        drifting(AGE, SPEED, 104, n=800), grid=toy_grid, within=0.3, **QUICK
    )
    assert "has 800 stars" in rich.flags["poor_runs"]
    assert "poor_runs" not in found.flags


def test_a_flat_catalog_is_not_cut_to_its_bound_stars_in_silence(observed, snapshot):
    with pytest.warns(qplus.QPlusWarning, match="cuts only the snapshots"):
        found = qplus.compare(
            observed, simulations={"a": snapshot}, within="bound", twins=40
        )
    assert found.cluster.n_stars == len(observed)
