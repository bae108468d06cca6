"""Local cores, with real processes and real deaths."""

import os
import signal
import threading

import pytest

from qplus import QPlusError
from qplus.parallel.engine import Engine, killed_its_worker


def doubling(fatal):
    def double(number):
        if number in fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        return 2 * number

    return double


def run(function, count, *, jobs=2, if_fatal="{} was fatal".format):
    work = {number: number for number in range(count)}
    engine = Engine.checked(jobs, None)
    return sorted(engine.gather(function, work, "by size", if_fatal=if_fatal).items())


def test_one_job_runs_in_this_process():
    assert run(lambda _: os.getpid(), 1, jobs=1) == [(0, os.getpid())]


@pytest.mark.lengthy
def test_only_the_fatal_pieces_are_blamed_and_each_is_reported_once():
    results = run(doubling({1, 4}), 6)
    assert results == list(enumerate([0, "1 was fatal", 4, 6, "4 was fatal", 10]))


@pytest.mark.lengthy
def test_a_last_fatal_piece_spares_this_process_and_can_end_the_run():
    def stop(key):
        raise killed_its_worker(f"Piece {key}")

    with pytest.raises(QPlusError, match="Piece 0 killed its worker"):
        run(doubling({0}), 1, if_fatal=stop)


@pytest.mark.lengthy
def test_a_piece_that_dies_only_once_is_not_blamed(tmp_path):
    def flaky(number):
        if number == 1 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    assert run(flaky, 3) == [(0, 0), (1, 1), (2, 2)]
    assert (tmp_path / "died").exists()


@pytest.mark.lengthy
def test_work_that_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(QPlusError, match=r"could not pass between processes.*lock"):
        run(lambda _: lock.locked(), 2)
