import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import qplus
from qplus import plotting
from qplus.plotting import maps


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_xydata()


def test_the_map_shows_the_tree_the_binaries_and_a_true_scale_bar(stars, ax):
    result = qplus.analyze(qplus.models.add_binaries(stars, 0.2, seed=1).to(u.au))
    assert plotting.stars(result, ax) is ax
    assert np.allclose(line(ax, "System"), result.systems.positions.to_value(u.pc))
    assert len(line(ax, "Merged stars")) == result.pruning.merges
    length = np.nansum(np.hypot(*np.diff(line(ax, "Spanning tree"), axis=0).T))
    assert length == pytest.approx(result.systems.mst_lengths.sum().to_value(u.pc))
    (bar,) = ax.artists
    assert (
        bar.txt_label.get_text() == f"{bar.size_bar.get_children()[0].get_width():g} pc"
    )
    assert not ax.xaxis_inverted()
    assert ax.get_xlabel() == r"$x$ ($\mathrm{pc}$)"


def test_on_the_sky_east_is_left(sky, ax):
    cluster = qplus.Cluster(sky)
    plotting.stars(cluster, ax)
    assert ax.xaxis_inverted()
    assert np.corrcoef(line(ax, "System")[:, 0], sky.ra.deg)[0, 1] > 0.99


def test_many_stars_become_an_image_of_them_all(stars, ax, monkeypatch):
    monkeypatch.setattr(maps, "_MOST_MARKS", 100)
    plotting.stars(qplus.Cluster(stars[:, :2]), ax)
    assert ax.images[0].get_array().sum() == len(stars)


@pytest.mark.parametrize("basis", ["library", "published"])
def test_the_cell_under_the_star_holds_the_estimate(basis, stars, ax):
    estimator = qplus.estimators.PCAGrid(basis=basis)
    result = qplus.analyze(stars, prune=False, estimators=estimator)
    (mesh,) = plotting.pc_grid(result, ax, parameter="L").collections
    (x, y), corners = line(ax, "This cluster")[0], mesh.get_coordinates()
    cell = np.sum(corners[1:, 0, 1] < y), np.sum(corners[0, 1:, 0] < x)
    assert mesh.get_array()[cell] == pytest.approx(result.estimates["L"].value)


def test_the_area_under_the_edges_is_a(stars, ax):
    result = qplus.analyze(stars)
    edges = line(plotting.cumulative_edges(result, ax), "Cluster")[:, 0]
    assert 1 - edges.mean() == pytest.approx(result.measures["A"], abs=0.002)
    assert len(ax.lines) == 5


def test_the_posterior_is_a_density(stars, ax):
    plotting.posterior(qplus.analyze(stars, estimators="posterior"), ax)
    x, y = ax.lines[0].get_data()
    assert y.sum() * (x[1] - x[0]) == pytest.approx(1)


@pytest.mark.parametrize(
    "panel", [plotting.pc_grid, plotting.posterior, plotting.cumulative_edges]
)
def test_a_panel_that_does_not_apply_says_why(panel, stars):
    with pytest.raises(qplus.QPlusError, match=" no "):
        panel(qplus.analyze(stars, estimators=[]))


def test_a_surveys_overview_has_an_outside_estimators_parameter(stars):
    class Count(qplus.Estimator):
        provides = ("tenth",)

        def estimate(self, evidence):
            return {"tenth": qplus.Estimate(len(evidence.cluster) / 10, 1)}

    records = qplus.analyze_many([stars, stars[:150]], estimators=Count, prune=False)
    ax = plotting.overview(records).axes[-1]
    assert ax.get_ylabel() == "tenth"
    assert line(ax, "substructured")[1].tolist() == [150, 15]


def test_a_plugins_table(ax):
    table = Table({"r_$": [1, 2] * u.pc, "n": [3, 4]})
    with pytest.raises(qplus.QPlusError, match=r"meta\['plot'\]"):
        plotting.table(table, ax)
    table.meta["plot"] = {"x": "r_$", "y": "n", "log": "y"}
    plotting.table(table, ax).figure.draw_without_rendering()
    assert ax.lines[0].get_xydata().tolist() == [[1, 3], [2, 4]]
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_a_saved_survey(suffix, stars, tmp_path):
    clusters = {
        "a_$1": stars,
        "round": qplus.models.plummer(300, seed=1),
        "bad": stars[:3],
    }
    with pytest.warns(qplus.QPlusWarning, match="bad"):
        records = qplus.analyze_many(clusters)
    qplus.write(records, tmp_path / f"all.{suffix}")
    left, right = plotting.overview(Table.read(tmp_path / f"all.{suffix}")).axes
    left.figure.draw_without_rendering()
    assert np.allclose(line(left, "substructured"), [list(records[0]["L", "D"])])
    assert np.allclose(line(right, "smooth"), [list(records[1]["s_bar", "m_bar"])])
    assert [text.get_text() for text in right.texts] == ["a_$1", "round"]
    assert len(plotting.overview(records[1:]).axes) == 1
