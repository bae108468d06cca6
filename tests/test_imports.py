"""What is imported when: every name is in reach, and a command loads only its own."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import qplus


def test_type_checkers_see_the_names_that_are_loaded_on_demand():
    nodes = ast.walk(ast.parse(Path(qplus.__file__).with_suffix(".pyi").read_text()))
    typed = {
        alias.name: node.module
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("qplus")
        for alias in node.names
    }
    assert typed.keys() == set(qplus.__all__) <= set(dir(qplus))
    for name, module in typed.items():
        imported = __import__(module, fromlist=[name])
        assert getattr(qplus, name) is getattr(imported, name)
    assert not hasattr(qplus, "analyse")


COMMAND = """
import gc, sys
from qplus.cli import main
main(["analyze", sys.argv[1], "--distance", "140pc"], standalone_mode=False)
assert gc.isenabled()
print(*sys.modules, file=sys.stderr)
"""
UNWANTED = """
joblib matplotlib networkx numba scipy.stats tqdm
qplus.cli.compare qplus.comparison qplus.io.formats.hdf5 qplus.io.writers.fits
qplus.parallel.cores qplus.parallel.dask qplus.posterior.training qplus.validation
"""


@pytest.mark.lengthy
def test_an_analysis_does_not_load_what_it_does_not_use(catalog):
    command = [sys.executable, "-c", COMMAND, catalog]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = set(done.stderr.split())
    assert "qplus.analysis.pipeline" in loaded
    assert loaded & set(UNWANTED.split()) == set()
