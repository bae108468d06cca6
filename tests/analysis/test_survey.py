"""Engines and resuming, with real processes and real kills."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn, QTable, Table, vstack
from distributed import Client, LocalCluster

import qplus
import qplus.analysis.survey
from qplus.io.writing import render
from qplus.parallel.checkpoint import Checkpoint

STATES = [(1.3, 5, 2.5), (2.2, 3, 3)]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "survey.csv"
    models = (
        qplus.models.fractal(1.6, 4, 3, radius=3 * u.pc, seed=i) for i in range(24)
    )
    parts = [Table(m.value, names=["x_pc", "y_pc", "z_pc"]) for m in models]
    for number, part in enumerate(parts):
        part["id"] = f"c{number}"
    vstack(parts).write(path)
    return path


def records(path, **keywords):
    table = qplus.analyze_many(path, group_by="id", progress=False, **keywords)
    return render(table, "ecsv")


@pytest.fixture(scope="module")
def expected(survey):
    return records(survey)


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    cluster = LocalCluster(n_workers=2, threads_per_worker=2, **options)
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


def wait_for_lines(path, count, is_running):
    deadline = time.monotonic() + 120
    while not path.exists() or path.read_bytes().count(b"\n") < count:
        assert is_running()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def kill_part_way(words, checkpoint):
    command = [sys.executable, "-m", "qplus", *map(str, words)]
    with subprocess.Popen(
        command, stderr=subprocess.DEVNULL, start_new_session=True
    ) as process:
        try:
            wait_for_lines(checkpoint, 4, lambda: process.poll() is None)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    return checkpoint.read_bytes().count(b"\n") - 1


def test_local_cores_give_the_same_bytes(survey, expected):
    assert records(survey, jobs=2) == expected


def test_a_killed_survey_resumes(survey, expected, cli, tmp_path, mocker):
    output, checkpoint = tmp_path / "out.ecsv", tmp_path / "out.ecsv.checkpoint"
    words = ["analyze", survey, "--group-by", "id", "-o", output]
    finished = kill_part_way([*words, "--jobs", 2], checkpoint)
    assert 3 <= finished < 24
    assert not output.exists()
    with checkpoint.open("a") as file:
        file.write('["23", [{"name": "torn')

    assert "different settings (seed)" in cli(*words, "--seed", 1, status=1).stderr
    assert "(where, inputs)" in cli(*words, "--where", "x_pc < 1", status=1).stderr
    attempts = mocker.spy(qplus.analysis.survey, "attempt")
    cli(*words)
    assert attempts.call_count == 24 - finished
    assert output.read_bytes() == expected
    assert not checkpoint.exists()


def test_a_killed_library_build_resumes(cli, tmp_path, mocker):
    output, checkpoint = tmp_path / "mine.fits", tmp_path / "mine.fits.checkpoint"
    build = "library build -D 2 -L 3 -C 3 --realizations 300 -o"
    words = [*build.split(), output]
    finished = kill_part_way(words, checkpoint)
    refusal = cli(*words, "--measure", "Q", status=1).stderr
    assert "different settings (measures, plugin_options)" in refusal
    draws = mocker.spy(qplus.library.building, "draw")
    cli(*words)
    assert 0 < draws.call_count == 300 - 25 * finished
    assert qplus.Library.read(output) == qplus.Library.build(
        [(2, 3, 3)], realizations=300
    )


def test_a_changed_input_is_not_resumed(catalog, tmp_path):
    options = {"prune": False, "checkpoint": tmp_path / "saved"}
    first = qplus.analyze_many(catalog, **options)
    assert render(qplus.analyze_many(catalog, **options), "ecsv") == render(
        first, "ecsv"
    )
    catalog.write_text(catalog.read_text() + "68.1,25.1\n")
    with pytest.raises(qplus.QPlusError, match=r"settings \(inputs\)"):
        qplus.analyze_many(catalog, **options)


@pytest.mark.lengthy
def test_ctrl_c_ends_every_process_without_a_traceback(survey, tmp_path):
    checkpoint = tmp_path / "out.ecsv.checkpoint"
    words = ["--group-by", "id", "--jobs", "2", "-o", tmp_path / "out.ecsv"]
    with subprocess.Popen(
        [sys.executable, "-m", "qplus", "analyze", survey, *words],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background inherits a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for_lines(checkpoint, 3, lambda: process.poll() is None)
        finally:
            os.killpg(process.pid, signal.SIGINT)
        # This waits for the workers too, since they share the pipe.
        _, said = process.communicate(timeout=60)
    assert process.returncode != 0
    assert "Traceback" not in said
    assert "Warning" not in said
    assert checkpoint.read_bytes().count(b"\n") >= 3


@pytest.mark.lengthy
def test_a_cluster_that_kills_its_worker_gets_a_row(stars):
    def crash(cluster):
        if len(cluster) == 50:
            os.kill(os.getpid(), signal.SIGKILL)
        return 1.0

    clusters = {"first": stars, "bad": stars[:50], "last": stars}
    with pytest.warns(qplus.QPlusWarning, match="bad: Its analysis killed its worker"):
        table = qplus.analyze_many(clusters, measures=crash, prune=False, jobs=2)
    assert table["name"].tolist() == list(clusters)
    assert table["error"].mask.tolist() == [True, False, True]


def test_an_unreadable_file_gets_a_row_and_can_be_mended(catalog, tmp_path, mocker):
    locked = tmp_path / "locked.csv"
    locked.write_bytes(catalog.read_bytes())
    real = Path.open

    # Permissions do not stop root, who runs the tests in many containers.
    def refuse(path, *arguments, **keywords):
        if path == locked:
            raise PermissionError(13, "Permission denied")
        return real(path, *arguments, **keywords)

    options = {"prune": False, "checkpoint": tmp_path / "saved"}
    mocker.patch.object(Path, "open", refuse)
    with pytest.warns(qplus.QPlusWarning, match="locked: .*Permission denied"):
        table = qplus.analyze_many([locked, catalog], **options)
    assert table["error"].mask.tolist() == [False, True]

    mocker.stopall()
    attempts = mocker.spy(qplus.analysis.survey, "attempt")
    assert qplus.analyze_many([locked, catalog], **options)["error"].mask.all()
    assert attempts.call_count == 1


def test_another_file_is_not_taken_for_a_checkpoint(catalog):
    before = catalog.read_bytes()
    with pytest.raises(qplus.QPlusError, match="not a qplus checkpoint"):
        qplus.analyze_many(catalog, checkpoint=catalog)
    assert catalog.read_bytes() == before


def test_an_unforeseen_failure_spares_the_other_clusters(stars, mocker):
    real = qplus.analysis.pipeline.assess_substructure
    test = real(qplus.Cluster(stars), np.random.default_rng(0))
    mocker.patch(
        "qplus.analysis.pipeline.assess_substructure", side_effect=[MemoryError(), test]
    )
    with pytest.warns(qplus.QPlusWarning, match="0: MemoryError"):
        table = qplus.analyze_many([stars, stars])
    assert table["error"].mask.tolist() == [False, True]


@pytest.mark.xdist_group("dask")
# Dask's own, about its own dependencies and sockets.
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
class TestDask:
    def test_an_address_gives_the_same_bytes(self, survey, expected, client, cli):
        words = ["--group-by", "id", "--format", "ecsv"]
        output = cli("analyze", survey, *words, "--scheduler", client.scheduler.address)
        assert output.stdout_bytes == expected

    def test_a_library_is_the_same_and_can_be_used_there(self, client, stars):
        library = qplus.Library.build(STATES, realizations=30, scheduler=client)
        assert library == qplus.Library.build(STATES, realizations=30)
        table = qplus.analyze_many([stars], library=library, scheduler=client)
        assert table["PC1"][0] == qplus.analyze(stars, library=library).details["PC1"]

    def test_a_killed_worker_loses_nothing(self, survey, expected, client, tmp_path):
        victim = next(iter(client.run(os.getpid).values()))
        checkpoint = tmp_path / "saved"
        with ThreadPoolExecutor(1) as pool:
            run = pool.submit(records, survey, scheduler=client, checkpoint=checkpoint)
            wait_for_lines(checkpoint, 3, lambda: not run.done())
            os.kill(victim, signal.SIGKILL)
            assert not run.done()
            assert run.result(timeout=120) == expected
        keys = [json.loads(line)[0] for line in checkpoint.read_text().splitlines()[1:]]
        assert sorted(map(int, keys)) == list(range(24))

    @pytest.mark.parametrize("starts_on_dask", [True, False])
    def test_files_resume_on_the_other_engine(
        self, starts_on_dask, client, catalog, tmp_path, mocker
    ):
        files = [catalog, tmp_path / "copy.csv"]
        files[1].write_bytes(catalog.read_bytes())
        before, after = (client, None) if starts_on_dask else (None, client)
        checkpoint = tmp_path / "saved"
        run = partial(qplus.analyze_many, files, prune=False, checkpoint=checkpoint)
        whole = render(run(scheduler=before), "ecsv")
        checkpoint.write_text("".join(checkpoint.read_text().splitlines(True)[:2]))
        added = mocker.spy(Checkpoint, "add")
        assert render(run(scheduler=after), "ecsv") == whole
        assert added.call_count == 1

    def test_no_scheduler_at_the_address(self, catalog, cli, monkeypatch):
        monkeypatch.setattr("qplus.parallel.dask._CONNECT_SECONDS", 0.3)
        with socket.socket() as unused:
            unused.bind(("127.0.0.1", 0))
            address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
            output = cli("analyze", catalog, "--scheduler", address, status=1)
        assert "dask scheduler" in output.stderr


@pytest.mark.parametrize("kind", [Table, QTable])
def test_a_checkpoint_takes_masked_columns_and_notices_their_change(
    kind, sky, tmp_path
):
    table = kind({"coords": sky, "group": np.arange(len(sky)) % 2})
    for name, values in {"text": sky.ra.to_string(), "number": sky.ra.deg}.items():
        table[name] = MaskedColumn(values, mask=np.arange(len(sky)) < 5)
    table["mass"] = MaskedColumn(sky.ra.deg, unit="kg", mask=table["text"].mask)
    options = {"group_by": "group", "prune": False, "checkpoint": tmp_path / "saved"}
    assert len(qplus.analyze_many(table, **options)) == 2
    assert len(qplus.analyze_many(table, **options)) == 2
    table["number"].mask[7] = True
    with pytest.raises(qplus.QPlusError, match=r"different settings \(inputs\)"):
        qplus.analyze_many(table, **options)
