"""Writing a file whole or not at all."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qplus.core.errors import QPlusError


def expanded(path: str | os.PathLike[str]) -> Path:
    """Return a path with ~ expanded, unless it is the start of a name like ~old.csv."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def followed(path: str | os.PathLike[str]) -> Path:
    """Return the absolute path that a name leads to, through any links."""
    return Path(os.path.realpath(expanded(path)))


def check_writable(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Refuse a path that cannot be written, before any work is spent on it."""
    path = expanded(path)
    if path.is_dir():
        raise QPlusError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():
        raise QPlusError(f"{path} is not an ordinary file. Give another name.")
    if path.exists() and not overwrite:
        raise QPlusError(
            f"{path} exists. Give another name, or replace it with --overwrite "
            f"(overwrite=True in Python)."
        )
    folder = (followed(path) if path.is_symlink() else path).parent
    if not folder.is_dir():
        raise QPlusError(f"There is no folder {folder}. Create it first.")
    if not os.access(folder, os.W_OK):
        raise QPlusError(f"Cannot write in {folder}. Choose another folder.")
    return path


def make_folder(path: str | os.PathLike[str]) -> Path:
    """Return a folder, creating it if need be."""
    path = expanded(path)
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise QPlusError(
            f"Cannot make the folder {path}: {error.strerror}. Give another name."
        ) from error
    return path


@contextmanager
def atomic_path(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path, which replaces ``path`` if the block succeeds."""
    target = followed(check_writable(path, overwrite=overwrite))
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".qplus") as folder:
            scratch = Path(folder, target.name)
            yield scratch
            if target.exists():
                _copy_permissions(target.stat(), scratch)
            scratch.replace(target)
    except OSError as error:
        raise QPlusError(f"Cannot write {path}: {error.strerror or error}.") from error


def _copy_permissions(old: os.stat_result, new: Path) -> None:
    # Only root can give a file away, and some file systems have no owners or modes.
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(AttributeError, OSError):
            os.chown(new, owner, group)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(old.st_mode))
