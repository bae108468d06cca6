import json
import resource
import shutil
from contextlib import contextmanager

import pytest

import qplus
from qplus import QPlusError
from qplus.analysis.outcome import Outcome
from qplus.parallel.checkpoint import open_checkpoint


@pytest.fixture
def path(tmp_path):
    """A checkpoint with two finished pieces."""
    with open_checkpoint(tmp_path / "saved", {"seed": 1}) as saved:
        saved.add("a", [1])
        saved.add("b", [2])
    return tmp_path / "saved"


def finished(path):
    with open_checkpoint(path, {"seed": 1}) as saved:
        return saved.finished


@contextmanager
def room_for(size):
    """Have the system refuse to grow any file further, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_it_resumes_from_a_cut_at_any_byte(path):
    whole = path.read_bytes()
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        with open_checkpoint(path, {"seed": 1}) as saved:
            saved.add("c", [3])
        count = max(whole[:length].count(b"\n") - 1, 0)
        assert finished(path) == dict([("a", [1]), ("b", [2])][:count], c=[3])


def test_a_full_disk_is_named_and_the_saved_work_is_kept(path):
    with (
        pytest.raises(QPlusError, match=r"write the checkpoint .*: File too large"),
        room_for(path.stat().st_size + 5),
        open_checkpoint(path, {"seed": 1}) as saved,
    ):
        saved.add("c", [3])
    assert finished(path) == {"a": [1], "b": [2]}


def test_a_disk_that_is_full_from_the_start_leaves_nothing(tmp_path):
    with pytest.raises(QPlusError, match="File too large"), room_for(5):
        finished(tmp_path / "new")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ('{"qplus_checkpoint": 2, "seed": 2}', r"different settings \(seed\)"),
        ("ra,dec", "not a qplus checkpoint"),
    ],
)
def test_a_refused_file_stays_intact(header, reason, path):
    contents = f'{header}\n["a", [1]]\n["b", ['
    path.write_text(contents)
    with pytest.raises(QPlusError, match=reason):
        finished(path)
    assert path.read_text() == contents


@pytest.mark.parametrize(
    ("format", "reason"), [(1, "another version of qplus"), (2, "different settings")]
)
def test_a_released_file_that_cannot_resume_stays_intact(
    format, reason, checkout, tmp_path
):
    frozen = checkout / f"tests/data/survey_format_{format}.checkpoint"
    path = shutil.copy(frozen, tmp_path / "saved")
    with pytest.raises(QPlusError, match=reason):
        qplus.analyze_many([qplus.models.plummer(30, seed=2)], checkpoint=path)
    assert path.read_bytes() == frozen.read_bytes()


def test_a_released_file_of_format_2_opens_with_its_own_settings(checkout, tmp_path):
    frozen = checkout / "tests/data/survey_format_2.checkpoint"
    settings = json.loads(frozen.read_text().splitlines()[0])
    del settings["qplus_checkpoint"]
    with open_checkpoint(shutil.copy(frozen, tmp_path), settings) as saved:
        ((_, stored),) = saved.finished.values()
    outcome = Outcome.from_json(stored)
    assert outcome.record["n_stars"].value == 30
    assert outcome.record["radius"].unit == "pc"
