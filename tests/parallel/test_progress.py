import sys
from types import SimpleNamespace

import pytest

from qplus.parallel.progress import progress_bar


@pytest.mark.parametrize("show", [None, True, False])
@pytest.mark.parametrize("place", ["pipe", "piped IPython", "terminal", "notebook"])
def test_by_default_there_is_a_bar_only_if_watched(place, show, capsys, monkeypatch):
    shell = {"notebook": SimpleNamespace(kernel=1), "piped IPython": object()}.get(
        place
    )
    ipython = SimpleNamespace(get_ipython=lambda: shell)
    monkeypatch.setitem(sys.modules, "IPython", shell and ipython)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    with progress_bar(3, done=1, show=show) as advance:
        advance(2)
    expected = place in ("terminal", "notebook") if show is None else show
    assert ("3/3" in capsys.readouterr().err) == expected
