"""What pip makes of the checkout, used from somewhere else."""

import json
import os
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.lengthy

UNWANTED = shutil.ignore_patterns(
    ".*cache", ".git", ".tox", ".venv*", "build", "_build", "*.egg-info"
)


def run(*command, folder, site=None):
    paths = [str(path) for path in (site, os.environ.get("PYTHONPATH")) if path]
    environment = os.environ | ({"PYTHONPATH": os.pathsep.join(paths)} if site else {})
    done = subprocess.run(
        [str(word) for word in command],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip_install(what, folder):
    """Install into a folder of its own, on top of this environment's dependencies."""
    site = folder / "site"
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--target", site)
    run(*pip, what, folder=folder)
    return site


def from_wheel(source, folder):
    # Through the sdist, which must then hold everything that the wheel needs.
    run(sys.executable, "-m", "build", "--outdir", folder, source, folder=folder)
    return next(folder.glob("qplus-*.whl"))


def from_git(source, folder):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        run("git", *identity, *step, folder=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [from_wheel, from_git])
def test_an_installed_copy_runs_the_demo(package, checkout, tmp_path):
    source = shutil.copytree(checkout, tmp_path / "source", ignore=UNWANTED)
    site = pip_install(package(source, tmp_path), tmp_path)
    shutil.rmtree(source)
    here = {"folder": tmp_path, "site": site}
    where = run(sys.executable, "-c", "import qplus; print(qplus.__file__)", **here)
    assert where.startswith(str(site))
    assert "SUBSTRUCTURED" in run(site / "bin/qplus", "demo", **here)
    metadata = next(site.glob("qplus-*.dist-info/METADATA")).read_text()
    assert "Requires-Dist: astropy" in metadata


def test_the_example_plugin_installs_and_runs(checkout, catalog, tmp_path):
    example = checkout / "docs/examples/qplus-example"
    site = pip_install(shutil.copytree(example, tmp_path / "source"), tmp_path)

    def qplus(words):
        command = (sys.executable, "-m", "qplus", *words.split())
        return run(*command, folder=tmp_path, site=site)

    assert qplus("plugins").count("qplus-example 1.0") == 3
    qplus(
        "library build -D 1,1.585 -L 4,5 -C 2,3 --realizations 20 --jobs 2 "
        "--measure leaf_share -o mine.fits"
    )
    analyze = f"analyze {catalog.name} --distance 140pc --format json"
    (record,) = json.loads(
        qplus(f"{analyze} --library mine.fits --estimator nearest --estimator bayes-c")
    )
    assert 0.15 < record["leaf_share"] < 0.35
    assert record["D"] == pytest.approx(1.585, abs=0.3)
    assert 1 / 3 <= record["inv_C"] <= 1 / 2
