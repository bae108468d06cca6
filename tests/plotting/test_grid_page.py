"""The page of a grid, and the survey of many clusters against one."""

import re
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table, vstack
from matplotlib.figure import Figure
from matplotlib.text import Text

import qplus
from qplus.plotting import overview
from qplus.plotting.corner import draw_corner
from qplus.plotting.parameter_axis import ParameterAxis
from qplus.plotting.recovery import draw_recovery

ODD = "cost_$a_$b_of_a_very_long_name"
QUICK = {"twins": 120, "prune": False, "contamination": 0}


def ball(age, seed):
    points = np.random.default_rng(seed).normal(0, age, (120, 3))
    return QTable(points * u.pc, names=["x", "y", "z"])


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("grid"), []
    for run in range(6):
        for age in (1, 2, 4, 8):
            ball(age, [run, age]).write(file := str(folder / f"{run}_{age}.ecsv"))
            rows.append({"file": file, "run": run, "age": age * u.Myr, ODD: run % 3})
    return QTable(rows)


@pytest.fixture(scope="module")
def found(grid):
    return qplus.compare(ball(3, 1)[:80], grid=grid, **QUICK)


def with_fit(found, **changes):
    return replace(found, fits={"grid": replace(found.fits["grid"], **changes)})


def words(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def maps(figure):
    return [ax for ax in figure.axes if re.search("The cluster|likest", ax.get_title())]


def test_the_maps_share_a_true_scale(found, tmp_path):
    figure = found.plot(tmp_path / "page.svg")
    cluster, *snapshots = maps(figure)
    assert len(snapshots) == 3
    assert np.ptp(cluster.lines[0].get_xydata(), axis=0) == pytest.approx(
        np.ptp(found.cluster.positions.value, axis=0), rel=0.01
    )
    per_pc = [ax.bbox.width / np.ptp(ax.get_xlim()) for ax in maps(figure)]
    assert per_pc == pytest.approx([per_pc[0]] * 4, rel=0.01)
    assert all(ax.get_xlabel().startswith("age = ") for ax in snapshots)
    assert sum(bool(re.fullmatch(r"\d+ pc", each)) for each in words(figure)) == 4
    assert any(each.endswith("name\nnot constrained") for each in words(figure))


def test_what_is_not_to_scale_says_so(found):
    figure = with_fit(found, _compared=["positions"]).plot()
    assert all("not to scale" in ax.get_title() for ax in maps(figure)[1:])
    assert not any(each.endswith(" pc") for each in words(figure))


def test_a_rival_is_shown_too(found):
    fit = found.fits["grid"]
    fits = {"grid": fit, "other": replace(fit, probability=0)}
    titles = [ax.get_title() for ax in replace(found, fits=fits).plot().axes]
    assert {"other: likest", "Which is it, and does it fit?"} <= {*titles}


def test_a_grid_that_does_not_fit_has_no_measurements(found):
    assert any(
        each.startswith("age\n") and "(+" in each for each in words(found.plot())
    )
    said = words(with_fit(found, p_value=0.001).plot())
    assert "age\nnot a measurement" in said
    assert not any("(+" in each for each in said)


def corner(found, age, other):
    samples, figure = Table({"age": age, ODD: other}), Figure()
    draw_corner(figure.subfigures(), replace(found.fits["grid"], samples=samples), "C0")
    return figure.axes


def test_the_contours_hold_their_shares(found):
    first, second = np.random.default_rng(0).normal(size=(2, 4000))
    draws = np.c_[3 * 1.2**first, 1 + 0.1 * first + 0.1 * second]
    _, pair, _ = corner(found, *draws.T)
    assert (pair.get_xscale(), pair.get_yscale()) == ("log", "linear")
    outer, inner = pair.collections[0].get_paths()
    shares = [each.contains_points(draws).mean() for each in (outer, inner)]
    assert shares == pytest.approx([0.95, 0.68], abs=0.01)


def test_draws_on_an_edge_go_in_the_margin(found):
    age = np.r_[np.full(1000, 8), np.linspace(4, 7, 3000)]
    histogram, *_ = corner(found, age, np.ones(4000))
    counts, edges, _ = histogram.patches[-1].get_data()
    assert (counts.sum(), counts[edges[:-1] > 7.999].sum()) == (4000, 1000)


def test_the_scores_of_the_held_out_runs(found):
    fit, figure = found.fits["grid"], Figure()
    truth = np.array([1.0, 2, 2, 4])
    trials = {
        "age": np.array([truth, truth * [1, 1, 1, 1.5], 2 * truth, 2 * truth]),
        ODD: np.outer([1, 0, 1.5, 2], np.ones(4)),
    }
    fit = replace(fit, _grid=fit._grid._replace(trials=trials))
    draw_recovery(figure.subfigures(), fit, "C0", 2)
    assert [ax.get_title() for ax in figure.axes] == [
        "RMS error 0.3 dex\nTruth in interval: 75%",
        "RMS error 0.5\nTruth in interval: 100%",
    ]


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([0.25, 0.5, 1, 1.7, 2.8, 4.5, 7, 10], "log"),
        ([1e-9, 1e-3, 1e3, 1e9], "log"),
        ([1.1, 2.2, 4.4], "log"),
        ([1.6, 2.2, 3], "linear"),
        ([1, 100], "linear"),
        ([0, 1, 2, 4, 8], "linear"),
        ([-3, -2, -1], "linear"),
        ([10000.1, 10000.2, 10000.3], "linear"),
    ],
)
def test_an_axis_suits_the_values(values, scale, ax):
    ParameterAxis("a", None, np.array(values, float)).apply(ax.xaxis)
    low, high = ax.get_xlim()
    assert ax.get_xscale() == scale
    assert low < values[0] < values[-1] < high
    assert 2 <= len({each.get_text() for each in ax.get_xticklabels()}) <= 4


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_a_survey_against_one_grid_draws_the_parameters(found, suffix, tmp_path):
    rows = vstack([found.to_table()] * 3, metadata_conflicts="silent")
    rows["name"], rows["p_value"], rows.meta = ["a", "b$", "c"], [0.5, 0.01, 0.5], {}
    rows.write(path := tmp_path / f"survey.{suffix}")
    age, _ = overview(Table.read(path), tmp_path / "survey.svg").axes
    low, high = rows["age_lo95"][0], rows["age_hi95"][0]
    drawn = np.array(age.collections[1].get_segments())
    assert drawn == pytest.approx(np.array([[[low, y], [high, y]] for y in (0, 2)]))

    rows["p_value"] = 0.01
    assert not overview(rows, tmp_path / "none.svg").axes[0].lines
    rows["candidate"][0] = "x"
    assert overview(rows).axes[0].get_xlabel().startswith("Probability")
