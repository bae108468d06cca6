import json
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from matplotlib.figure import Figure

import qplus
from qplus import plotting
from qplus.analysis.settings import Settings
from qplus.estimators import Posterior
from qplus.models import brownian, clumps, fractal, observe, smooth
from qplus.posterior.model import SHIPPED
from qplus.validation.calibration import OUTSIDERS
from qplus.validation.flaws import KINDS
from qplus.validation.trials import estimated


def analyze(stars, prune=False, **known):
    return qplus.analyze(stars, prune=prune, estimators=[Posterior(**known)])


@pytest.mark.parametrize(
    ("D", "L", "C"), [(1.3, 7, 2.5), (1.8, 5, 2), (2.2, 5, 1.8), (2, 5, np.inf)]
)
@pytest.mark.lengthy
def test_it_finds_the_truth_more_sharply_than_the_published_method(D, L, C, rng):
    truth, inside, ours, theirs = [D, L, 1 / C], [], [], []
    for _ in range(10):
        stars = fractal(D, L, C, seed=rng)
        found = analyze(stars).estimates.values()
        low, high = np.transpose([e.distribution.interval(0.95) for e in found])
        inside.append((low <= truth) & (truth <= high))
        ours.append([e.value for e in found])
        theirs.append(
            [e.value for e in qplus.analyze(stars, prune=False).estimates.values()]
        )
    assert (np.sum(inside, axis=0) >= 8).all()
    our_error, their_error = (
        np.nanmean(np.abs(np.subtract(x, truth)), axis=0) for x in (ours, theirs)
    )
    assert np.mean(our_error / their_error) < 0.75


def test_the_record_holds_the_distributions_and_what_was_assumed(stars):
    result = analyze(stars, completeness=(0.5, 0.9), contamination=0.05)
    record = result.to_dict()
    for name in ("D", "inv_C"):
        ends = [
            record[f"{name}_{k}"] for k in ("lo95", "lo68", "median", "hi68", "hi95")
        ]
        assert ends == sorted(ends)
        assert (ends[1], ends[3]) == pytest.approx(
            result.estimates[name].distribution.interval(0.68)
        )
    assert sum(record[f"L_prob{L}"] for L in range(3, 9)) == pytest.approx(1)
    assert (record["completeness"], record["contamination"]) == ("0.5 to 0.9", "0.05")
    assert "completeness 0.5 to 0.9" in str(result)
    assert record["model_id"] in result.meta["settings"]["estimators"][0]
    assert all(column.description for column in result.to_table().itercols())


def test_frame_unit_and_row_order_change_nothing(stars, rng):
    xy = stars[:, :2]
    other = (rng.permutation(xy.value) @ [[0.6, 0.8], [0.8, -0.6]] + 50) * u.pc
    first, second = (analyze(x, prune=True).to_dict() for x in (xy, other.to(u.au)))
    for name in ("D", "L", "inv_C", "D_err", "typicality"):
        assert first[name] == pytest.approx(second[name], abs=1e-3)


def test_knowing_the_flaws_tightens_it_and_moves_it_the_right_way(rng):
    gains = []
    for _ in range(12):
        seen = observe(fractal(2.1, 5, 2.2, seed=rng), completeness=0.4, seed=rng)
        known = [{}, {"completeness": 0.4, "contamination": 0}, {"completeness": 1}]
        unaided, informed, misled = (analyze(seen, **k).estimates["D"] for k in known)
        assert misled.value < informed.value
        gains.append(informed.uncertainty / unaided.uncertainty)
    assert np.mean(gains) < 0.9


def test_levels_that_pruning_erases_give_a_lower_limit():
    stars = fractal(1.5, 7, 3, radius=0.5 * u.pc, seed=2)
    result = analyze(stars, prune=True)
    assert "l_unresolved" in result.flags
    assert result.to_dict()["L_min"] in (4, 5)
    assert str(result.estimates["L"]).startswith("at least")
    resolved = analyze(fractal(1.5, 6, 3, radius=20 * u.pc, seed=2), prune=True)
    assert resolved.to_dict()["L_min"] is None


def test_more_levels_than_the_prior_has_give_a_lower_limit():
    result = analyze(fractal(1.2, 9, 3, seed=1))
    assert "prior_edge" in result.flags
    assert result.estimates["L"].lower_limit == 8


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "kind",
    [
        "stretched 2:1",
        "cropped",
        "mosaic",
        "dust",
        "40% field stars",
        "Goodwin-Whitworth",
    ],
)
@pytest.mark.usefixtures("fixed_verdict")
def test_its_intervals_hold_on_flawed_catalogs(kind, rng):
    settings = Settings.checked(estimators="posterior")
    drawn = (KINDS[kind](rng) for _ in range(40))
    rows = [estimated(stars, truth, settings)[0] for stars, truth in drawn]
    assert sum(row["D_in_95"] for row in rows) >= 33
    assert sum(row["atypical"] for row in rows) <= 6


@pytest.mark.parametrize(
    ("family", "make"),
    [
        ("brownian", lambda rng: brownian(800, 0.3, 2.5, seed=rng)),
        ("clumps", lambda rng: clumps(800, 3, seed=rng)),
        ("smooth", lambda rng: smooth(800, 0.1, 3, seed=rng)),
    ],
)
def test_a_rival_that_explains_it_better_is_named(family, make, rng):
    results = [analyze(make(rng)) for _ in range(5)]
    named = [result for result in results if result.details["rival"] == family]
    assert len(named) >= 4
    assert f"{family!r} family" in named[0].flags["atypical"]
    assert "qplus compare" in named[0].flags["atypical"]


def test_a_misfits_numbers_are_in_the_record_alone(cli, tmp_path):
    stars = clumps(800, 3, seed=1)
    result = analyze(stars)
    assert result.verdict == "substructured"
    assert result.to_dict()["D"] == result.estimates["D"].value
    assert "not measured" in str(result)
    assert str(result.estimates["D"]) not in str(result)
    assert len(result.plot().axes) == 1
    assert "Not a measurement" in plotting.posterior(result, Figure().gca()).get_title()
    ax = plotting.d_against_l(result.to_table(), Figure().gca())
    assert not any(each.get_segments() for each in ax.collections)
    assert not any(len(line.get_xdata()) for line in ax.lines)
    assert len(plotting.overview(result.to_table()).axes) == 1

    for name in "ab":
        Table(stars, names=["x", "y"]).write(tmp_path / f"{name}.ecsv")
    words = "--no-prune", "--estimator", "posterior"
    listed = cli("analyze", *tmp_path.glob("*.ecsv"), *words).stdout
    assert "+/-" not in listed
    assert "not measurements" in " ".join(listed.split())


def test_blobs_among_field_stars_never_pass_in_silence(rng):
    for _ in range(8):
        widths = rng.uniform(0.02, 0.2, 4)
        blobs = [rng.normal(rng.uniform(-0.6, 0.6, 2), w, (200, 2)) for w in widths]
        stars = np.vstack([*blobs, rng.uniform(-1, 1, (230, 2))])
        flags = analyze(stars[(abs(stars) < 1).all(axis=1)] * u.pc).flags
        assert {"atypical", "like_clumps"} & set(flags)
    assert "like_clumps" not in analyze(fractal(1.6, 6, 2, seed=rng)).flags


def test_a_selection_is_allowed_for(rng):
    stars = fractal(1.9, 6, 3, seed=rng)[:, :2]
    outline = [[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]] * u.pc
    selection = qplus.Selection(footprint=outline)
    stars = stars[selection(stars) > 0]
    told = qplus.analyze(
        stars, prune=False, estimators="posterior", selection=selection
    )
    assert told.estimates["D"].value != analyze(stars).estimates["D"].value
    low, high = told.estimates["D"].distribution.interval(0.95)
    assert low < 1.9 < high
    assert "1/C" not in told.flags["partly_seen"]


EXACT = {
    "exact grid": lambda n, rng: np.indices((15, 15)).reshape(2, -1).T,
    "exact line": lambda n, rng: np.c_[rng.random(n), np.zeros(n)],
}


@pytest.mark.parametrize("kind", [*OUTSIDERS, *EXACT])
def test_what_is_no_fractal_is_flagged(kind, rng):
    for n in (100, 500):
        result = analyze((OUTSIDERS | EXACT)[kind](n, rng) * u.pc)
        assert "atypical" in result.flags
        assert result.details["typicality"] < 0.025


@pytest.mark.parametrize(
    ("stars", "reason"),
    [
        (qplus.models.plummer(19, seed=1) * 100, "needs 20 systems"),
        (qplus.models.power_law(300, 0, seed=1)[:, :2] / 10, "over 25% of the radius"),
    ],
)
def test_no_answer_comes_with_a_reason(stars, reason):
    result = analyze(stars, prune=True)
    assert np.isnan(result.estimates["D"].value)
    assert reason in result.flags["outside_prior"]


@pytest.mark.parametrize(
    "known",
    [{"completeness": 60}, {"completeness": (0.9, 0.5)}, {"contamination": "few"}],
)
def test_flaws_outside_the_prior_are_refused(known):
    with pytest.raises(qplus.QPlusError, match=r"must be a share from .* 'qplus train"):
        Posterior(**known)


def test_three_dimensions_are_refused(stars):
    with pytest.raises(qplus.QPlusError, match="in projection"):
        qplus.analyze(stars, estimators="posterior", dimensions=3)


def test_from_the_command_line(cli, catalog):
    words = [
        catalog,
        "--distance",
        "140pc",
        "--completeness",
        "0.8,1",
        "--format",
        "json",
    ]
    assert "add --estimator posterior" in cli("analyze", *words, status=2).stderr
    (record,) = json.loads(cli("analyze", *words, "--estimator", "posterior").stdout)
    assert record["completeness"] == "0.8 to 1"
    assert record["L_prob5"] > 0.5


def test_it_is_light():
    assert SHIPPED.stat().st_size < 8e6
    code = (
        "import qplus, sys; stars = qplus.models.fractal(2, 5, 2, seed=1);"
        "qplus.analyze(stars, estimators='posterior'); qplus.analyze(stars);"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.stats", "sklearn", "numba", "matplotlib"} & set(modules)


@pytest.mark.lengthy
def test_a_rich_cluster():
    found = analyze(fractal(2.3, 7, 2, seed=1)).estimates
    assert found["D"].value == pytest.approx(2.3, abs=0.12)
    assert found["L"].value == pytest.approx(7, abs=0.3)
