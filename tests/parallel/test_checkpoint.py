import resource
from contextlib import contextmanager

import pytest

from qplus import QPlusError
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
        ('{"qplus_checkpoint": 1, "seed": 1}', "another version of qplus"),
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
