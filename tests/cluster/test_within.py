import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Galactocentric, SkyCoord
from astropy.table import Table, vstack

import qplus
from qplus.cluster import potential
from qplus.cluster.within import as_within, cut_within
from qplus.core.errors import TooFewSystemsError
from qplus.models import fractal, place_on_sky, plummer

CUTS = ["bound", "5pc", 0.8]


def kept(data, within, **options):
    cut = cut_within(qplus.Cluster(data, **options), as_within(within))
    return ~cut.membership["system"].mask


def record(data, **options):
    found = qplus.analyze(data, **options).to_dict()
    found["flags"] = set(found["flags"].split(",")) - {"", "partly_seen"}
    return {k: v for k, v in found.items() if k not in ("within", "n_cut")}


@pytest.fixture
def leaking(snapshot):
    """The first 100 stars stream off to one side, with nearly all of the momentum."""
    snapshot["x"][:100] += 30
    snapshot["vx"][:100] += 40
    return snapshot


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ("Bound", "bound"),
        ("3pc", "3.0 pc"),
        (3 * u.au, "3.0 AU"),
        ("90%", "0.9"),
        (1, "1.0"),
    ],
)
def test_each_kind_of_cut_is_read_back_from_its_text(value, text):
    within = as_within(value)
    assert str(within) == text
    assert as_within(text) == within == pickle.loads(pickle.dumps(within))


@pytest.mark.parametrize(
    "value", [3, 0, "-1pc", "nan", "3deg", "all", True, [0.5, 0.9]]
)
def test_anything_else_is_refused(value):
    with pytest.raises(qplus.QPlusError, match="takes bound, a length with its unit"):
        as_within(value)


@pytest.mark.parametrize("axes", ["xy", "xyz"])
def test_the_center_is_that_of_casertano_and_hut(axes, leaking):
    points = np.column_stack([leaking[axis] for axis in axes])
    sixth = np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 6]
    center = np.average(points, axis=0, weights=sixth ** -len(axes))
    radii = np.linalg.norm(points - center, axis=1)
    assert (kept(points * u.pc, (2 * u.pc).to(u.au)) == (radii < 2)).all()
    assert (kept(points * u.pc, 0.07) == (radii <= np.sort(radii)[27])).all()


def test_escapers_do_not_set_the_frame_of_rest(leaking):
    leaking["vy"] += 200
    is_bound = kept(leaking, "bound")
    assert not is_bound[:100].any()
    assert is_bound[100:].mean() > 0.95


def test_the_heavier_of_two_parting_clusters_is_kept(snapshot):
    other = snapshot.copy()
    other["x"] += 20
    other["vx"] += 10
    other["mass"] *= 1.5
    assert (kept(vstack([snapshot, other]), "bound") == (np.arange(800) >= 400)).all()


def test_every_bound_star_is_below_the_escape_speed_of_the_rest(snapshot):
    for name in ("vx", "vy", "vz"):
        snapshot[name] *= 1.4
    rows = np.array(snapshot[kept(snapshot, "bound")].as_array().tolist())
    assert 250 < len(rows) < 380
    speeds = rows[:, 3:6] - np.average(rows[:, 3:6], axis=0, weights=rows[:, 6])
    depths = -4.301e-3 * potential.direct_potentials(rows[:, :3], rows[:, 6])
    assert ((speeds**2).sum(axis=1) / 2 < depths).all()


def test_the_tree_finds_the_same_bound_stars(leaking, monkeypatch):
    exact = kept(leaking, "bound")
    monkeypatch.setattr(potential, "_MOST_SUMMED", 10)
    assert (kept(leaking, "bound") != exact).sum() <= 1


def test_a_hard_multiple_is_bound_or_not_as_a_whole(snapshot):
    for x, vx in (0.5, 0), (20, 3):  # a pair 20 au wide, with a third star at 200 au
        snapshot.add_row([x, 0, 0, vx, 6, 0, 1])
        snapshot.add_row([x + 1e-4, 0, 0, vx, -6, 0, 1])
        snapshot.add_row([x, 1e-3, 0, vx, 0, 1, 0.1])
    assert kept(snapshot, "bound")[400:].tolist() == 3 * [True] + 3 * [False]


def test_a_run_that_is_not_bound_says_so(snapshot):
    for name in ("vx", "vy", "vz"):
        snapshot[name] *= 10
    with pytest.raises(TooFewSystemsError, match=r"not bound.*--within 0\.9"):
        kept(snapshot, "bound")


def test_units_are_converted(leaking):
    expected = kept(leaking, "bound")
    for name, unit in zip(
        leaking.colnames, 3 * ["au"] + 3 * ["m/s"] + ["kg"], strict=True
    ):
        leaking[name] = leaking[name].to(unit)
    assert (kept(leaking, "bound") == expected).all()


def test_bare_masses_are_solar_unless_they_look_like_n_body_units(snapshot):
    snapshot["mass"].unit = None
    with pytest.warns(qplus.QPlusWarning, match="taken as solar masses"):
        assert kept(snapshot, "bound").all()
    snapshot["mass"] /= snapshot["mass"].sum()
    with pytest.raises(qplus.QPlusError, match=r"add up to 1, .*N-body units"):
        kept(snapshot, "bound")
    with pytest.raises(qplus.QPlusError, match=r"no unit of length.*N-body units"):
        kept(Table(snapshot.as_array()), "bound")


@pytest.mark.parametrize(
    ("lacking", "message"),
    [
        (["z"], "x, y and z"),
        (["mass"], "--mass-column"),
        (["vx", "vy", "vz"], "--motion-columns"),
    ],
)
def test_bound_names_what_it_lacks(lacking, message, snapshot):
    snapshot.remove_columns(lacking)
    with pytest.raises(qplus.QPlusError, match=message):
        kept(snapshot, "bound")


def test_bound_guesses_no_mass(snapshot):
    with pytest.raises(qplus.QPlusError, match="masses, not magnitudes"):
        kept(snapshot, "bound", magnitude_column="mass")
    snapshot["mass"][3] = np.nan
    with pytest.raises(qplus.QPlusError, match="missing for 1 star"):
        kept(snapshot, "bound")


def test_a_length_needs_a_distance(rng):
    with pytest.raises(qplus.QPlusError, match="--distance"):
        kept(rng.uniform(10, 11, (20, 2)) * u.deg, "1pc")


@pytest.mark.parametrize("within", CUTS)
def test_a_cut_is_the_same_as_leaving_out_those_rows(within, leaking, rng):
    options = {"mass_column": "mass", "measures": ["expansion", "virial_ratio"]}
    expected = record(leaking[kept(leaking, within)], **options)
    assert record(leaking[rng.permutation(400)], within=within, **options) == expected


def test_so_it_is_on_the_sky():
    sky = place_on_sky(plummer(300, seed=1), SkyCoord(10, 20, unit=u.deg), 100 * u.pc)
    expected = record(sky[kept(sky, "2pc", distance="100pc")], distance="100pc")
    assert record(sky, within="2pc", distance="100pc") == expected


@pytest.mark.parametrize("within", ["bound", "1kpc", 1])
def test_a_cut_that_removes_nothing_changes_nothing(within, snapshot):
    assert record(snapshot, within=within) == record(snapshot)


def test_the_result_says_what_was_cut(leaking):
    leaking["x"][-1] = np.nan
    with pytest.warns(qplus.QPlusWarning, match="Dropped 1 row"):
        result = qplus.analyze(leaking, within="bound")
    found, members = result.to_dict(), result.systems.membership
    assert found["within"] == result.meta["settings"]["within"] == "bound"
    assert (found["n_stars"] + found["n_cut"], found["n_dropped"]) == (399, 1)
    assert found["n_duplicates"] == 0
    assert f"Kept {found['n_stars']} of 399 stars, and cut {found['n_cut']}." in str(
        result
    )
    assert members["system"].mask[:100].all()
    assert members["system"].count() == found["n_stars"]
    assert np.ma.max(abs(members["system_x"] - members["x"])) < 0.03


def test_every_view_has_the_same_stars(leaking, cli, tmp_path):
    table = qplus.analyze_many(leaking, within="3pc", views=2)
    assert set(table["n_cut"]) == {(~kept(leaking, "3pc")).sum()}
    leaking.write(tmp_path / "run.fits")
    shown = cli("analyze", tmp_path / "run.fits", "--within", "0.5", "--views", "2")
    assert "200 stars kept and 200 cut" in shown.output


def test_the_cut_comes_after_a_selection_and_before_pruning(snapshot):
    square = qplus.Selection([[-9, -9], [9, -9], [9, 9], [-9, 9]] * u.pc)
    result = qplus.analyze(snapshot, selection=square, within=0.5)
    inside = 400 - result.cluster.n_outside
    assert result.to_dict()["n_cut"] == inside // 2 < 200
    with pytest.raises(qplus.QPlusError, match="before pruning and projection"):
        qplus.analyze(result.systems, within=0.5)
    with pytest.raises(qplus.QPlusError, match="before the cut"):
        qplus.analyze(qplus.analyze(snapshot, within=0.5).cluster, selection=square)


def test_the_edge_of_a_cut_is_no_substructure():
    cut = [qplus.analyze(plummer(400, seed=i)[:, :2], within=0.5) for i in range(8)]
    assert [result.verdict for result in cut].count("smooth") >= 7
    assert not any("partly_seen" in result.flags for result in cut)


def test_a_deep_cut_into_a_fractal_is_flagged():
    stars = fractal(1.6, 6, 3, seed=1)
    assert "partly_seen" not in qplus.analyze(stars, within=0.9).flags
    assert "took 30% of" in qplus.analyze(stars, within=0.7).flags["partly_seen"]


@pytest.mark.parametrize("options", [{}, {"dimensions": 3}, {"line_of_sight": "y"}])
def test_galactocentric_coordinates_have_energies(options, leaking):
    parts = {k: leaking[k].quantity for k in "xyz"}
    parts |= {f"v_{k}": leaking[f"v{k}"].quantity for k in "xyz"}
    cluster = qplus.Cluster(SkyCoord(Galactocentric(**parts)), masses=leaking["mass"])
    options = options | {"within": "bound", "measures": "virial_ratio"}
    found, expected = (qplus.analyze(each, **options) for each in (cluster, leaking))
    assert found.cluster.n_stars == expected.cluster.n_stars
    assert found.measures["virial_ratio"] == pytest.approx(
        expected.measures["virial_ratio"]
    )
    assert str(expected).count("Motions from") == 1
    again = qplus.measure(found.cluster, "log_n", dimensions=3)
    assert 10 ** again["log_n"] == pytest.approx(found.cluster.n_stars)


def test_stars_outside_a_selection_still_pull(snapshot):
    half = qplus.Selection([[0, -99], [99, -99], [99, 99], [0, 99]] * u.pc)
    with pytest.warns(qplus.QPlusWarning, match="outside the selection"):
        found = kept(snapshot, "bound", selection=half)
    assert (found == kept(snapshot, "bound") & (snapshot["x"] > 0)).all()
