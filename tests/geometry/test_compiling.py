"""A kernel gives its answer whatever has become of the cache."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import pathlib, shutil, struct
from qplus.geometry.tuned.compiling import compiled

def shift(x):
    return x + 1234.5

def run():
    kernel = compiled(shift)
    assert kernel(1.0) == 1235.5
    return bool(kernel.stats.cache_hits)

assert [run(), run()] == [False, True]
cache = pathlib.Path("cache")
for suffix, damage in [
    ("nbi", lambda old: b""),
    ("nbi", lambda old: old[: len(old) // 2]),
    ("nbi", lambda old: b"garbage"),
    ("nbc", lambda old: b""),
    ("nbc", lambda old: old[: len(old) // 2]),
    ("nbc", lambda old: old.replace(struct.pack("d", 1234.5), struct.pack("d", 9))),
]:
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [False, True], "it is compiled anew, and kept again"

# Not even root can read or write these.
for file in list(cache.rglob("*.nb?")):
    file.unlink()
    file.mkdir()
assert [run(), run()] == [False, False]
kernel = compiled(shift)
shutil.rmtree(cache)
cache.touch()
assert kernel(1.0) == 1235.5
"""


@pytest.mark.lengthy
def test_a_damaged_or_unwritable_cache_costs_only_a_compilation(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "script.py"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
