"""A kernel gives its answer whatever has become of numba, its cache or the source."""

import os
import shutil
import struct
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_allclose

import qplus
from qplus.geometry import kernels
from qplus.geometry.pairs import neighbor_counts
from qplus.geometry.pruning import prune_points
from qplus.geometry.shape import Shape
from qplus.geometry.tuned import compiling, nearest
from qplus.inference.summaries import summarize


def shift(x):
    return x + 1234.5


def compilations():
    """Run a kernel as a new process would, and count what that compiles."""
    with event.install_recorder("numba:compile") as recorder:
        assert compiling.compiled(shift)(1.0) == 1235.5
    return len(recorder.buffer) // 2


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compilations() == 1
    return tmp_path


DAMAGES = [
    ("nbi", lambda old: old[: len(old) // 2]),
    ("nbc", lambda old: b""),
    ("nbc", lambda old: old.replace(struct.pack("d", 1234.5), struct.pack("d", 9))),
    ("nbc.sha256", lambda old: b"\xff"),
]


@pytest.mark.parametrize(("suffix", "damage"), DAMAGES)
def test_a_damaged_cache_costs_one_compilation(suffix, damage, cache):
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [compilations(), compilations()] == [1, 0]


def test_a_cache_that_cannot_be_read_costs_a_compilation(cache):
    for file in list(cache.rglob("*.nb?")):
        file.unlink()
        file.mkdir()  # not even root can read or replace these
    assert [compilations(), compilations()] == [1, 1]


def test_a_kernel_runs_where_no_folder_is_writable(mocker):
    refuse = mocker.patch("tempfile.TemporaryFile", side_effect=PermissionError)
    assert compilations() == 1
    assert refuse.called


def test_a_kernel_runs_when_its_cache_is_lost(cache):
    kernel = compiling.compiled(shift)
    assert kernel(1.0) == 1235.5
    (folder,) = cache.iterdir()
    shutil.rmtree(folder)
    folder.touch()
    assert kernel(1) == 1235.5
    assert kernels.can_compile()


def test_other_functions_keep_their_cache(cache):
    def theirs(x):
        return 2 * x

    numba.njit(cache=True)(theirs)(1)
    before = {file: file.read_bytes() for file in cache.rglob("*theirs*")}
    assert compilations() == 0
    again = numba.njit(cache=True)(theirs)
    assert again(1) == 2
    assert again.stats.cache_hits
    assert before == {file: file.read_bytes() for file in cache.rglob("*theirs*")}


def test_a_kernels_own_error_is_raised(cache):
    @compiling.compiled
    def count_and_refuse(calls):
        calls[0] += 1
        raise ValueError("refused")

    calls = np.zeros(1)
    with pytest.raises(ValueError, match="refused"):
        count_and_refuse(calls)
    assert calls == [1]
    assert kernels.can_compile()


def python(script, folder, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    command = [sys.executable, "-B", "-c", script]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


IMPORTS = "from qplus.geometry.tuned.compiling import compiled, inlined\n"
SOURCES = {
    "constant.py": "STEP = 10",
    "tuned/helper.py": f"{IMPORTS}@inlined\ndef helper(x): return x + 100",
    "tuned/caller.py": f"""{IMPORTS}
from qplus.geometry.constant import STEP
from qplus.geometry.tuned.helper import helper
@compiled
def caller(x): return helper(x) + STEP
""",
}


@pytest.mark.lengthy
def test_an_upgrade_of_a_helper_or_a_constant_renews_the_kernel(tmp_path):
    unwanted = shutil.ignore_patterns("data", "__pycache__")
    shutil.copytree(Path(qplus.__file__).parent, tmp_path / "qplus", ignore=unwanted)
    geometry = tmp_path / "qplus/geometry"
    for name, source in SOURCES.items():
        (geometry / name).write_text(source)
    script = "from qplus.geometry.tuned.caller import caller; print(caller(1))"
    assert python(script, tmp_path) == "111\n"
    for name, expected in [("tuned/helper.py", "211\n"), ("constant.py", "221\n")]:
        (geometry / name).write_text(SOURCES[name].replace("1", "2"))
        assert python(script, tmp_path) == expected
    assert len(list(tmp_path.rglob("*.nbc"))) == 1, "stale code is removed"


SEPARATIONS = """
import numpy as np
from qplus.geometry import kernels
from qplus.geometry.shape import Shape
rng = np.random.default_rng(0)
with kernels.using("tuned"):
    print([Shape(rng.random((n, 2))).separations for n in range(20, 300)])
"""


@pytest.mark.lengthy
def test_a_first_run_and_one_from_the_cache_agree_to_the_last_bit(tmp_path):
    assert python(SEPARATIONS, tmp_path) == python(SEPARATIONS, tmp_path)


def pruned(points, tuned):
    merged, _ = prune_points(points, 0.1, "none", np.random.default_rng(0), tuned=tuned)
    return [merged.pairs_found, merged.pairs_left]


USES = {
    "tree": lambda points: Shape(points).tree[1],
    "separations": lambda points: Shape(points).separations,
    "counts": lambda points: neighbor_counts(points, 0.1),
    "nearest": lambda xy: nearest.neighbor_distances(xy[None], range(4), slice(None)),
    "few pairs": lambda points: pruned(points, tuned=False),
    "many pairs": lambda points: pruned(points, tuned=True),
    "summaries": summarize,
    "no counterpart": lambda points: compiling.compiled(shift)(points),
}


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize("use", USES)
def test_whichever_kernel_fails_first_gives_way(use, rng, monkeypatch):
    points = rng.random((100, 2))
    with kernels.using("tuned"):
        expected = USES[use](points)
        monkeypatch.setattr(kernels, "_failed", threading.Lock())
        untypable = property(lambda _: numba.njit(lambda *_: object()))
        monkeypatch.setattr(compiling._Kernel, "_jitted", untypable)
        with pytest.warns(qplus.QPlusWarning, match="Cannot compile") as caught:
            found = [USES[use](points) for _ in range(2)]
        assert len(caught) == 1
        assert not kernels.is_tuned(10**6)
    assert_allclose(found, [expected] * 2, rtol=1e-3, atol=1e-3 * (use == "summaries"))


BREAKAGES = {
    "ModuleNotFoundError": "import sys; sys.modules['numba'] = None",
    "NUMBA_DISABLE_JIT": "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'",
}
WHOLE = """
import warnings, qplus
from qplus.geometry import kernels
stars = qplus.models.fractal(2, 4, 3, seed=1)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", qplus.QPlusWarning)
    with kernels.using("tuned"):
        found = qplus.analyze(stars).to_dict()
    comparison = qplus.compare(stars, families=["box", "smooth"], twins=40)
assert found == qplus.analyze(stars).to_dict()
assert comparison.to_table()["p_value"].max() > 0.05
print(*(w.message for w in caught if "numba" in str(w.message)), sep="\\n")
"""


@pytest.mark.lengthy
@pytest.mark.parametrize("cause", BREAKAGES)
def test_all_works_without_numba_and_says_so_once(cause, tmp_path):
    (line,) = python(BREAKAGES[cause] + WHOLE, tmp_path).splitlines()
    assert cause in line
