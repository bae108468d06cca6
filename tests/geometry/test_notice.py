"""A terminal is told of a compilation once, and nothing else is."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from qplus.geometry import notice
from qplus.geometry.tuned import compiling

SCRIPT = """
import sys
from qplus.parallel.engine import Engine
from kernel import run
engine = Engine(int(sys.argv[1]), None)
engine.gather(run, dict.fromkeys("abcd", 1), "tuned", if_fatal=sys.exit)
run(1.5)  # this process compiles it again
"""
KERNEL = """
from qplus.geometry.tuned import compiling
def double(x):
    return 2 * x
kernel = compiling.compiled(double)
def run(x):
    return kernel(x)
"""


@pytest.mark.parametrize("is_terminal", [True, False])
def test_it_is_said_once_and_only_to_a_terminal(is_terminal, capsys, monkeypatch):
    monkeypatch.setitem(notice._state, "ticket", None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with notice.shared_ticket() as unused:
        notice.hold(unused)
    assert not (unused and Path(unused).exists())
    for _ in range(2):
        with notice.shared_ticket() as ticket:
            for _ in ("one worker", "another"):
                notice.hold(ticket)
                notice.announce()
        notice.announce()
    assert capsys.readouterr().err.count(notice.NOTICE) == is_terminal


def test_nothing_is_said_of_other_peoples_functions(mocker):
    announce = mocker.patch.object(notice, "announce")
    compiling.compiled(lambda x: x)  # this starts the listening
    assert numba.njit(lambda x: 2 * x)(2) == 4
    announce.assert_not_called()


@pytest.mark.lengthy
def test_workers_say_it_once_and_a_warm_cache_never(tmp_path):
    pty = pytest.importorskip("pty")
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def on_terminal(jobs):
        screen, terminal = pty.openpty()
        command = [sys.executable, "script.py", jobs]
        subprocess.run(
            command, cwd=tmp_path, env=environment, stderr=terminal, check=True
        )
        os.write(terminal, b".")
        shown = os.read(screen, 10_000).decode()
        os.close(screen)
        os.close(terminal)
        return shown

    assert on_terminal("2").count(notice.NOTICE) == 1
    assert on_terminal("1") == "."
