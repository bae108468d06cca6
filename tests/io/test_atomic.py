import pytest

from qplus import QPlusError
from qplus.io.atomic import atomic_path


def write_then(error, path):
    with atomic_path(path, overwrite=True) as scratch:
        scratch.write_text("half")
        raise error


@pytest.mark.parametrize(
    ("error", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "Disk full"), QPlusError)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(error, raised, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(raised):
        write_then(error, path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "message"),
    [("old.csv", "--overwrite"), (".", "is a folder"), ("no/new.csv", "no folder")],
)
def test_unusable_destinations(name, message, tmp_path):
    (tmp_path / "old.csv").touch()
    with pytest.raises(QPlusError, match=message):
        atomic_path(tmp_path / name, overwrite=False).__enter__()
