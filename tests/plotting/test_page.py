import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import Table
from matplotlib.text import Text

import qplus

NAME = r"$\bad_{ <b> & NGC_1$"


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def labels(figure):
    return [ax.get_xlabel() for ax in figure.axes if ax.get_xlabel()]


def test_the_page_has_the_findings_and_a_name_as_typed(sky):
    result = qplus.analyze(qplus.Cluster(sky, distance="140pc", name=NAME))
    figure = result.plot()
    figure.canvas.draw()
    for shown in (
        NAME,
        "SUBSTRUCTURED",
        str(result.estimates["D"]).replace("+/-", "±"),
    ):
        assert shown in words(figure)
    assert labels(figure)[1:] == ["PC1", "PC1", "Edge / largest separation"]


def test_panels_that_do_not_apply_are_left_out(stars):
    smooth = qplus.models.plummer(300, seed=1)
    assert len(labels(qplus.analyze(smooth, estimators="posterior").plot())) == 1
    shown = labels(qplus.analyze(stars, estimators="posterior").plot())
    assert "Levels $L$" in shown
    assert "PC1" not in shown


@pytest.mark.lengthy
@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_each_format_from_the_command_line(suffix, start, cli, catalog, tmp_path):
    path = tmp_path / f"page.{suffix}"
    cli("analyze", catalog, "--no-prune", "--plot", path)
    assert path.read_bytes().startswith(start)
    assert not plt.get_fignums()
    assert "exists" in cli("analyze", catalog, "--plot", path, status=1).stderr


def test_a_bad_path_is_refused_before_any_work(cli, tmp_path):
    output = cli("analyze", "absent.csv", "--plot", tmp_path / "page.doc", status=1)
    assert ".png, .pdf or .svg" in output.stderr


@pytest.mark.lengthy
def test_every_table_has_a_panel_and_nothing_is_off_the_page(stars, rng):
    table = Table(
        [*stars.T, rng.lognormal(size=len(stars)) * u.M_sun], names=["x", "y", "z", "M"]
    )
    for axis in "xyz":
        table[f"v{axis}"] = rng.normal(size=len(stars)) * u.km / u.s
    result = qplus.analyze(table, mass_column="M", measures="all")
    figure = result.plot()
    figure.canvas.draw()
    assert len(result.tables) == 9
    titles = {rows.meta["plot"]["title"] for rows in result.tables.values()}
    assert len(titles) == 9
    assert titles <= {ax.get_title() for ax in figure.axes}
    assert not any("_" in title for title in titles if "$" not in title)
    box = figure.get_tightbbox()
    assert np.all((box.min > -0.01) & (box.max < figure.get_size_inches() + 0.01))


def test_in_a_notebook(stars):
    result = qplus.analyze(qplus.Cluster(stars.to(u.au), name=NAME))
    assert "&lt;b&gt; &amp; NGC_1$" in result._repr_html_()
    assert f"{result.estimates['D'].value:.2f} &plusmn;" in result._repr_html_()
