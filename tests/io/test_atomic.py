import os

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


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
@pytest.mark.parametrize("name", ["out.csv", "link.csv"])
def test_a_replaced_file_keeps_its_permissions(mode, name, tmp_path):
    path = tmp_path / "out.csv"
    path.touch()
    path.chmod(mode)
    if os.geteuid() == 0:
        os.chown(path, 12, 34)
    (tmp_path / "link.csv").symlink_to(path)
    old = path.stat()
    with atomic_path(tmp_path / name, overwrite=True) as scratch:
        scratch.write_text("new")
    new = path.stat()
    assert path.read_text() == "new"
    assert new.st_mode == old.st_mode
    assert (new.st_uid, new.st_gid) == (old.st_uid, old.st_gid)
