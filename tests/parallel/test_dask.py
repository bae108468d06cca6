"""Workers that die, differ or are missing, in real clusters on this machine."""

import os
import re
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import dask
import pytest
from distributed import Client, LocalCluster

import qplus
from qplus.parallel.engine import Engine

pytestmark = [
    pytest.mark.lengthy,
    pytest.mark.xdist_group("dask"),
    # Dask's own, about its own dependencies and sockets.
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning"),
]


@contextmanager
def local_client(**options):
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # Each retry of a fatal piece costs the start of a worker.
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        cluster = LocalCluster(
            threads_per_worker=1, silence_logs=50, **addresses, **options
        )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def client():
    with local_client(n_workers=1) as client:
        yield client


def run(function, count, client):
    work = {number: number for number in range(count)}
    engine = Engine.checked(1, client)
    found = engine.gather(function, work, "by size", if_fatal="{} died".format)
    return sorted(found.items())


@contextmanager
def with_qplus(client, version):
    """Change the version of qplus that the workers report to Dask."""

    def change(dask_worker):
        real = dask_worker.handlers["versions"]

        def versions(packages=None):
            found = real(packages=packages)
            found["packages"]["qplus"] = version
            return found

        dask_worker.patch = mock.patch.dict(dask_worker.handlers, versions=versions)
        dask_worker.patch.start()

    def undo(dask_worker):
        dask_worker.patch.stop()

    client.run(change)
    try:
        yield
    finally:
        client.run(undo)


@pytest.mark.parametrize("joins_late", [False, True])
@pytest.mark.parametrize(
    ("version", "words"), [("0.0.1", "has qplus 0.0.1, not"), (None, "lacks qplus")]
)
def test_a_worker_that_differs_is_named(version, words, joins_late, client, mocker):
    (address,) = client.nthreads()
    with with_qplus(client, version):
        seen = client.get_versions(packages=["qplus"])
        if joins_late:
            answers = [seen | {"workers": {}}, seen]
            mocker.patch.object(client, "get_versions", side_effect=answers)
        with pytest.raises(qplus.QPlusError, match=f"worker at {address} {words}"):
            run(abs, 2, client)
    mocker.stopall()
    assert run(abs, 2, client) == [(0, 0), (1, 1)]


def test_a_worker_without_the_plugin(client, cli, catalog, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def one(cluster):\n    return 1.0\n")
    info = tmp_path / "only_here-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: only-here\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[qplus.measures]\none = only_here:one\n")
    monkeypatch.syspath_prepend(tmp_path)
    words = ["--measure", "one", "--scheduler", client.scheduler.address]
    try:
        (line,) = cli("analyze", catalog, *words, status=1).stderr.splitlines()
    finally:
        sys.modules.pop("only_here", None)
    # Older versions of Dask miss a package whose name is not that of its module.
    assert re.search("worker at .* (lacks only-here 1.0|cannot load .*only_here)", line)


def test_a_fault_in_the_work_is_not_blamed_on_the_installation(client):
    with pytest.raises(AttributeError, match="nothing"):
        run(lambda number: number.nothing, 1, client)


def test_work_that_cannot_be_sent_is_explained(client):
    lock = threading.Lock()
    with pytest.raises(qplus.QPlusError, match=r"could not pass between .*lock"):
        run(lambda _: lock.locked(), 1, client)


def test_only_the_fatal_piece_is_blamed(client):
    def double(number):
        if number == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        return 2 * number

    assert run(double, 4, client) == [(0, 0), (1, "1 died"), (2, 4), (3, 6)]
    client.wait_for_workers(1)


def test_a_scheduler_with_no_workers_says_so_and_waits(mocker):
    say = mocker.patch("qplus.parallel.dask.say")
    with local_client(n_workers=0) as client, ThreadPoolExecutor(1) as pool:
        results = pool.submit(run, abs, 2, client)
        deadline = time.monotonic() + 30
        while not say.called and time.monotonic() < deadline:
            time.sleep(0.01)
        client.cluster.scale(1)
        assert results.result(timeout=120) == [(0, 0), (1, 1)]
        say.assert_called_once()
        assert f"'dask worker {client.scheduler.address}'" in say.call_args.args[0]


def test_a_grid_gives_the_same_on_dask(client, drifting, toy_grid):
    stars, options = drifting(0.7, 0.5, seed=60)[::2], {"grid": toy_grid, "twins": 200}
    here = qplus.compare(stars, **options).fits["runs"]
    there = qplus.compare(stars, scheduler=client, **options).fits["runs"]
    assert (here.samples == there.samples).all()
    assert here.p_value == there.p_value
