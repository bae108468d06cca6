import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.table import Table

import qplus
from qplus.analysis.survey import Survey
from qplus.cli.extras import Extras
from qplus.io.writing import FORMATS

TABLES = "--measure mst_topology --save-tables"


@pytest.fixture
def home(catalog, tmp_path, monkeypatch):
    """Work in a home folder that holds region.csv."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "words",
    [
        "-o x.ecsv --save-members x.ecsv",
        "--output=~/x.ecsv --save-members sub/../x.ecsv",
        "-o x.ecsv --save-members to_x.ecsv",
        "-o x.ecsv --save-members here/x.ecsv",
        "-o x.png --format csv --plot x.png",
        "-o x.ecsv --save-members to_checkpoint.ecsv",
        "x.ecsv.checkpoint -o x.ecsv",
        "-o region.csv",
        "--save-members here/region.csv",
        "-o hard.csv",
        "-o x.ecsv --save-tables x.ecsv",
        f"{TABLES} here -o mst_topology_degrees.ecsv",
        f"{TABLES} sub -o x.ecsv",
        f"{TABLES} . mst_topology_degrees.ecsv",
    ],
)
def test_one_file_with_two_uses_is_refused_before_work(words, cli, home, monkeypatch):
    Path("sub").mkdir()
    Path("sub/mst_topology_degrees.ecsv").symlink_to("../x.ecsv")
    Path("to_x.ecsv").symlink_to("x.ecsv")
    Path("to_checkpoint.ecsv").symlink_to("x.ecsv.checkpoint")
    Path("here").symlink_to(home)
    Path("hard.csv").hardlink_to("region.csv")
    before = set(home.iterdir())
    monkeypatch.delattr(Survey, "planned")
    refusal = cli("analyze", "region.csv", *words.split(), "--overwrite", status=1)
    assert "Give them different names" in refusal.stderr
    assert set(home.iterdir()) == before


def test_a_table_of_any_name_replaces_no_other_output(home):
    results = Path("x.ecsv")
    extras = Extras.checked(
        None, None, home, True, results=results, inputs=[], measures=["outside"]
    )
    results.write_text("results")
    outcome = type("Outcome", (), {"members": None, "tables": {"x": Table({"a": [1]})}})
    with pytest.raises(qplus.QPlusError, match="the table x"):
        extras.write([outcome], Table())
    assert results.read_text() == "results"


def test_outputs_can_share_a_folder_under_a_tilde(cli, home):
    Path("~other.csv").write_text(Path("region.csv").read_text())
    words = f"region.csv ~other.csv --no-prune --output=~/x.ecsv --overwrite {TABLES}=~"
    cli("analyze", *words.split()[:5])
    cli("analyze", *words.split())
    made = {path.name for path in home.iterdir()} - {"region.csv", "~other.csv"}
    assert made == {"x.ecsv", "mst_topology_degrees.ecsv"}


@pytest.mark.parametrize("format", ["text", *FORMATS])
def test_a_file_name_that_is_not_utf_8(format, cli, home):
    name = os.fsdecode(b"r\xe9gion")
    Path("region.csv").rename(f"{name}.csv")
    words = [f"{name}.csv", "--no-prune", "--format", format, "-o", f"{name}.out"]
    figure = ["--plot", f"{name}.svg"] if format == "text" else []
    assert "Warning: The" not in cli("analyze", *words, *figure).stderr
    contents = Path(f"{name}.out").read_bytes()
    if format == "json":
        assert json.loads(contents)[0]["name"] == r"r\xe9gion"
    else:
        assert rb"r\xe9gion" in contents
    assert not figure or r"r\xe9gion" in Path(f"{name}.svg").read_text()


def run(words, **streams):
    command = [sys.executable, "-m", "qplus", *words.split()]
    done = subprocess.run(command, stderr=subprocess.PIPE, text=True, **streams)
    assert done.returncode == 1
    return done.stderr.splitlines()


@pytest.mark.lengthy
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    "words", ["--version", "analyze -h", "plugins", "simulate plummer"]
)
def test_printing_to_a_full_disk(words):
    with Path("/dev/full").open("w") as full:
        (line,) = run(words, stdout=full)
    assert "Cannot print all of the output: No space left on device" in line


@pytest.mark.lengthy
def test_printing_to_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        (line,) = run("simulate plummer", stdout=pipe)
    assert "closed the pipe" in line


@pytest.mark.lengthy
def test_a_redirected_stream_is_a_file_like_any_other(home):
    with Path("region.csv").open() as file:
        (line,) = run("analyze - -o region.csv --overwrite", stdin=file)
    assert "both an input and the results" in line
