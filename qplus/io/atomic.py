"""Writing a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qplus.core.errors import QPlusError


def check_writable(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Refuse a path that cannot be written, before any work is spent on it."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise QPlusError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():
        raise QPlusError(f"{path} is not an ordinary file. Give another name.")
    if path.exists() and not overwrite:
        raise QPlusError(
            f"{path} exists. Give another name, or replace it with --overwrite "
            f"(overwrite=True in Python)."
        )
    if not path.parent.is_dir():
        raise QPlusError(f"There is no folder {path.parent}. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise QPlusError(f"Cannot write in {path.parent}. Choose another folder.")
    return path


def make_folder(path: str | os.PathLike[str]) -> Path:
    """Return a folder, creating it if need be."""
    path = Path(path).expanduser()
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
    target = check_writable(path, overwrite=overwrite).resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".qplus") as folder:
            scratch = Path(folder, target.name)
            yield scratch
            scratch.replace(target)
    except OSError as error:
        raise QPlusError(f"Cannot write {path}: {error.strerror or error}.") from error
