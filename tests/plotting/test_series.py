"""The tracks of a series."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, vstack

import qplus
from qplus import QPlusWarning
from qplus.plotting import overview
from qplus.plotting.series import draw_series


@pytest.fixture(scope="module")
def stacked():
    xyz = np.random.default_rng(1).normal(size=(120, 3))
    table = Table(xyz, names=list("xyz"), units=["pc"] * 3)
    table["time"], table["run"] = [2, 1] * 60 * u.Myr, np.repeat(["a", "b"], 60)
    table["mass"] = np.arange(1.0, 121)
    return table


@pytest.fixture(scope="module")
def records(stacked):
    options = {"measures": "lambda_msr", "mass_column": "mass", "prune": False}
    return qplus.analyze_many(stacked, group_by="time", **options)


def tracks(ax):
    return {line.get_label(): line for line in ax.lines if line.get_label()[0] != "_"}


def test_a_track_for_each_run_in_each_panel(records):
    *panels, plane = overview(records[::-1]).axes
    labels = [ax.get_ylabel() for ax in panels]
    assert labels == ["$Q$", "Substructure excess", "lambda_msr"]
    assert panels[-1].get_xlabel() == r"Time ($\mathrm{Myr}$)"
    for ax, name in zip(
        panels, ["Q", "substructure_excess", "lambda_msr"], strict=True
    ):
        assert np.array_equal(tracks(ax)["b"].get_data(), [[1, 2], records[name][2:]])
    drawn = [line.get_xydata().tolist() for line in plane.lines]
    assert [list(row) for row in records["s_bar", "m_bar"][:2]] in drawn


def test_a_measure_with_other_options_has_its_own_panel(records):
    twice, place = records.copy(), records.colnames.index("PC1")
    names = ["lambda_msr_n20", "lambda_msr_n20_err", "lambda_msr_n20_n"]
    twice.add_columns([1.0, 0.1, 20], [place] * 3, names)
    labels = [ax.get_ylabel() for ax in overview(twice).axes]
    assert labels[2:-1] == ["lambda_msr", "lambda_msr_n20"]


def test_views_give_the_mean_and_scatter_of_the_table(stacked):
    table = qplus.analyze_many(stacked[:60], group_by="time", views=2, prune=False)
    mean, scatter = (table["Q"][table["view"] == k] for k in ("mean", "scatter"))
    ax = overview(table).axes[0]
    assert np.allclose(tracks(ax)["a"].get_ydata(), mean)
    edge = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert np.allclose(edge, np.sort([*(mean - scatter), *(mean + scatter)]))


def test_any_column_can_be_the_abscissa_and_no_line_joins_ties(records):
    joined = records["name", "Q", "substructure_excess", "m_bar", "s_bar"]
    joined["age"] = [5, 5, 6, 7]
    line = draw_series(joined, "age", None, False).axes[0].lines[0]
    assert (line.get_xdata().tolist(), line.get_linestyle()) == ([5, 5, 6, 7], "None")


def test_many_runs_are_counted_and_so_is_a_snapshot_with_no_time(records):
    many = vstack([records[:2]] * 31)
    many["name"], many["run"] = np.arange(62).astype(str), np.arange(62) // 2
    many["time"].mask[0] = True
    figure = overview(many)
    assert figure.get_suptitle().startswith("31 runs. Left out 1 cluster with no time")
    assert not figure.legends


def test_times_in_different_units_are_not_drawn_together(records):
    mixed = records.copy()
    mixed["time_unit"][0] = ""
    with pytest.warns(QPlusWarning, match="Only some clusters have a unit for time"):
        assert "$Q$" not in [ax.get_ylabel() for ax in overview(mixed).axes]
