import json

import pytest
from astropy.table import Table, vstack

import qplus
from qplus.comparison.grid_twins import GridBatch

QUICK = "--no-prune", "--twins", 40, "--family", "box", "--family", "smooth"


@pytest.fixture
def survey(tmp_path):
    clusters = {
        "rough": qplus.models.fractal(1.6, 5, 3, seed=1),
        "round": qplus.models.plummer(150, seed=1),
        "tiny": qplus.models.plummer(12, seed=1),
    }
    vstack(
        [
            Table([*stars.T[:2], [name] * len(stars)], names=["x", "y", "group"])
            for name, stars in clusters.items()
        ]
    ).write(tmp_path / "all.ecsv")
    return tmp_path / "all.ecsv"


def test_one_catalog(cli, catalog, tmp_path):
    printed = cli(
        "compare", catalog, *QUICK, "--format", "json", "--plot", tmp_path / "a.svg"
    )
    rows = json.loads(printed.stdout)
    assert [row["candidate"] for row in rows] == ["box", "smooth"]
    assert rows[0]["D_err"] > 0
    assert rows[0]["gamma"] is None
    assert (tmp_path / "a.svg").stat().st_size > 10_000


def test_a_survey_has_a_line_for_each_cluster(cli, survey, tmp_path):
    words = survey, "--group-by", "group", *QUICK, "--plot", tmp_path / "a.png"
    printed = cli("compare", *words, status=1)
    lines = {line.split()[0]: line for line in printed.stdout.splitlines() if line}
    assert " box " in lines["rough"]
    assert " smooth " in lines["round"]
    assert "failed" in lines["tiny"]
    assert "tiny: A comparison needs at least 20" in printed.stderr
    assert (tmp_path / "a.png").exists()


def test_a_survey_resumes(cli, survey, tmp_path, mocker):
    words = "compare", survey, "--group-by", "group", *QUICK, "-o"
    cli(*words, tmp_path / "whole.ecsv", status=1)
    full_disk = mocker.patch("qplus.cli.compare.report", side_effect=OSError("full"))
    cli(*words, tmp_path / "parts.ecsv", status=1)
    mocker.stop(full_disk)
    attempts = mocker.spy(qplus.analysis.survey, "attempt")
    cli(*words, tmp_path / "parts.ecsv", status=1)
    assert attempts.call_count == 1
    assert (tmp_path / "parts.ecsv").read_text() == (
        tmp_path / "whole.ecsv"
    ).read_text()


def test_snapshots_by_pattern_and_by_pool(cli, catalog, tmp_path):
    paths = [tmp_path / f"snap_{seed}.ecsv" for seed in (1, 2)]
    for seed, path in enumerate(paths):
        cli("simulate", "plummer", "--seed", seed, "-o", path)
    pattern = tmp_path / "snap_*.ecsv"
    words = "--simulation", pattern, "--simulation", f"both={pattern}", *QUICK[:3]
    rows = json.loads(cli("compare", catalog, *words, "--format", "json").stdout)
    assert {row["candidate"] for row in rows} == {"snap_1", "snap_2", "both"}
    for names in (paths, ["snap.009", "snap.010"]):
        unquoted = cli("compare", catalog, "--simulation", *names, status=2)
        assert "Put a pattern in quotes" in unquoted.stderr


def test_a_patterns_files_are_inputs_even_in_a_folder_like_a_name(
    cli, catalog, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mach=5").mkdir()
    cli("simulate", "plummer", "-o", "mach=5/snap_1.ecsv")
    words = "compare", catalog, "--simulation", "mach=5/*.ecsv", *QUICK[:3]
    assert "The only candidate, snap_1" in cli(*words).stdout
    refused = cli(*words, "-o", "mach=5/snap_1.ecsv", "--overwrite", status=1)
    assert "both an input and the results" in refused.stderr


def test_a_survey_does_not_resume_with_a_changed_snapshot(
    cli, survey, tmp_path, mocker
):
    snapshot = tmp_path / "snap.ecsv"
    words = "compare", survey, "--group-by", "group", "--simulation", snapshot
    words += *QUICK[:3], "-o", tmp_path / "found.ecsv"
    mocker.patch("qplus.cli.compare.report", side_effect=OSError("full"))
    for seed, reason in [(1, "full"), (1, "full"), (2, "different settings")]:
        cli("simulate", "plummer", "--seed", seed, "-o", snapshot, "--overwrite")
        assert reason in cli(*words, status=1).stderr


def test_analyze_points_here_only_if_there_is_substructure(stars):
    assert (
        str(qplus.analyze(stars))
        .splitlines()[-1]
        .startswith("  Next       'qplus compare'")
    )
    assert "compare'" not in str(qplus.analyze(qplus.models.plummer(300, seed=1)))


def test_one_cluster_resumes_against_a_grid(cli, drifting, toy_grid, tmp_path, mocker):
    drifting(0.7, 0.5, seed=50)[::2].write(tmp_path / "seen.ecsv")
    words = "compare", tmp_path / "seen.ecsv", "--grid", toy_grid, "--twins", 200
    words += "--ignore", "masses", "-o"
    cli(*words, tmp_path / "whole.ecsv")
    full_disk = mocker.patch("qplus.cli.compare.report", side_effect=OSError("full"))
    cli(*words, tmp_path / "parts.ecsv", status=1)
    mocker.stop(full_disk)
    assert (
        "different settings"
        in cli(*words, tmp_path / "parts.ecsv", "--seed", 1, status=1).stderr
    )
    batches = mocker.spy(GridBatch, "__call__")
    cli(*words, tmp_path / "parts.ecsv")
    assert batches.call_count == 0
    whole, parts = ((tmp_path / f"{k}.ecsv").read_text() for k in ("whole", "parts"))
    assert parts == whole
    assert "positions,size,motions" in whole
    assert not list(tmp_path.glob("*.checkpoint"))


def test_a_survey_against_a_grid(cli, drifting, toy_grid, tmp_path):
    paths = [tmp_path / f"{name}.ecsv" for name in ("young", "old")]
    for path, age in zip(paths, (0.35, 1.5), strict=True):
        drifting(age, 0.5, seed=51)[::2].write(path)
    words = "compare", *paths, "--grid", toy_grid, "--twins", 200
    young, old = json.loads(cli(*words, "--format", "json").stdout)
    assert young["age_hi68"] < old["age_lo68"]
    assert young["age_unit"] == "Myr"
    snapshot = toy_grid.parent / "0_1.fits"
    assert (
        "both an input" in cli(*words, "-o", snapshot, "--overwrite", status=1).stderr
    )
