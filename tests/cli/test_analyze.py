import json

import astropy.units as u
import pytest
from astropy.table import Table

import qplus
from qplus.estimators import BayesC, PCAGrid


def test_the_taurus_summary(cli, shared):
    path = shared / "catalogues/km11_taurus_vizier.txt"
    output = cli("analyze", path, "--distance", "140pc")
    result = qplus.analyze(qplus.read(path, distance=140 * u.pc))
    for words in (
        "352 stars",
        "140 pc (as given)",
        f"{result.pruning.merges} pairs closer than 0.03 pc merged",
        "SUBSTRUCTURED",
        *map(str, result.estimates.values()),
        f"Q          {result.measures['Q']:.3f}",
        "D is at the edge of the library",
    ):
        assert words in output.stdout
    assert len(output.stdout.splitlines()) < 30
    assert max(map(len, output.stdout.splitlines())) < 80
    assert output.stderr == ""


def test_json_is_a_list_of_the_python_records(cli, catalog):
    words = "--distance 1kpc --threshold 1pc --chance none --seed 4 --format json "
    words += "--basis published --c-prior 1:1,inf:2"
    records = json.loads(cli("analyse", catalog, catalog, *words.split()).stdout)
    expected = qplus.analyze(
        qplus.read(catalog, distance=1 * u.kpc),
        threshold=1 * u.pc,
        chance="none",
        seed=4,
        estimators=[PCAGrid(basis="published"), BayesC(prior={1: 1, float("inf"): 2})],
    )
    assert records == [expected.to_dict() | {"name": f"region ({n})"} for n in (1, 2)]


def test_warnings_stay_out_of_the_results(cli, catalog):
    catalog.write_text(catalog.read_text() + "68.1,\n")
    output = cli("analyze", catalog, "--no-prune", "--format", "json")
    assert json.loads(output.stdout)[0]["n_dropped"] == 1
    assert output.stderr.startswith("Warning: Dropped 1 row")


def test_results_and_members_go_to_files(cli, catalog, tmp_path):
    results, members = tmp_path / "out.ecsv", tmp_path / "members.csv"
    words = [
        "analyze",
        catalog,
        "--distance",
        "14pc",
        "--chance",
        "none",
        "-o",
        results,
    ]
    assert cli(*words, "--save-members", members).stdout == ""
    (record,) = Table.read(results)
    systems = Table.read(members)["system"]
    assert len(systems) == record["n_stars"] > record["n_systems"] == len(set(systems))

    before = results.read_bytes()
    assert "--overwrite" in cli(*words, "--seed", 1, status=1).stderr
    assert results.read_bytes() == before
    cli(*words, "--seed", 1, "--overwrite")
    assert Table.read(results)["seed"] == 1


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("", 1, "--no-prune"),
        ("--distance 140", 1, "unit of length"),
        ("--no-prune --measure nope", 1, "Unknown measure 'nope'"),
        ("--no-prune --estimator nope", 1, "Unknown estimator 'nope'"),
        ("--no-prune --columns ra,dek", 1, "Did you mean 'dec'"),
        ("--no-prune --unit cubits", 1, "not a unit"),
        ("--no-prune --library nope.fits", 1, "no library file"),
        ("--no-prune -o out.docx", 1, "Cannot tell a format"),
        ("--no-prune --c-prior 2,3", 2, "1:1,2:1"),
        ("--no-prune --estimator pca-grid --c-prior 2:1", 2, "add --estimator bayes-c"),
    ],
)
def test_bad_input_gets_a_message(words, status, message, cli, catalog):
    output = cli("analyze", catalog, *words.split(), status=status)
    assert message in output.stderr
    assert output.stdout == ""
