import threading
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib as mpl

from qplus.plotting.files import new_figure


def settings():
    return {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"}


def test_figures_in_threads_have_the_style_and_leave_none_behind(tmp_path):
    before, together = settings(), threading.Barrier(4)

    def draw(number):
        together.wait()
        with new_figure((1, 1), tmp_path / f"{number}.png", overwrite=False) as figure:
            figure.subplots()
            return figure.text(0, 0, "$x$").get_fontsize()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(draw, range(12))) == {8}
    assert settings() == before


def test_a_setting_changed_meanwhile_is_kept(tmp_path):
    with mpl.rc_context():
        with new_figure((1, 1), tmp_path / "a.png", overwrite=False):
            mpl.rcParams["lines.linewidth"] = 7
        assert mpl.rcParams["lines.linewidth"] == 7


def test_any_name_can_be_drawn(tmp_path):
    with new_figure((1, 1), tmp_path / "a.svg", overwrite=False) as figure:
        title = figure.suptitle("r\udce9gion\x01")
    assert title.get_text() == r"r\xe9gion\x01"
    ElementTree.parse(tmp_path / "a.svg")
