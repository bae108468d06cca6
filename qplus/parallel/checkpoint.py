"""Keeping finished work on disk, so that a run that is killed can resume.

The file is JSON lines: the format version and the run's settings, then a key and a
result for each finished piece. Lines are only ever appended, so a kill or a full disk
can tear the last one at most.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from qplus.core.errors import QPlusError, listed
from qplus.io.atomic import check_writable

FORMAT_VERSION = 2


class Checkpoint:
    """The pieces finished by earlier runs, and a way to add more."""

    def __init__(self, file: IO[bytes] | None, finished: dict[str, Any]) -> None:
        self._file = file
        self.finished = finished
        self.has_work = bool(finished)

    def add(self, key: str, result: Any) -> None:
        """Record a finished piece."""
        if self._file is not None:
            with _explained("write", self._file.name):
                _append(self._file, _line([key, result]))
            self.has_work = True


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str] | None, settings: dict[str, Any]
) -> Iterator[Checkpoint]:
    """Open or start the file, refusing one from other settings. None keeps nothing."""
    if path is None:
        yield Checkpoint(None, {})
        return
    header = {"qplus_checkpoint": FORMAT_VERSION, **json.loads(json.dumps(settings))}
    with _explained("open", path):
        path = check_writable(path, overwrite=True)
        finished, end = _read(path, header)
        # With a buffer, closing it would try again to write what had not fitted.
        file = path.open("ab", buffering=0)
    saved = Checkpoint(file, finished)
    try:
        with _explained("write", path):
            file.truncate(end)
            if not end:
                _append(file, _line(header))
        yield saved
        # A network disk may only say now that it was full.
        with _explained("write", path):
            file.close()
    finally:
        with suppress(OSError):
            file.close()
        # With no work in it, it would only stand in the way of a corrected run.
        if not saved.has_work:
            with suppress(OSError):
                path.unlink()


def not_resumable(path: object, changed: Iterable[str]) -> QPlusError:
    """Return the error for a checkpoint whose settings of these names have changed."""
    return QPlusError(
        f"{path} holds unfinished work with different settings ({listed(changed)}). "
        f"Use those again to resume it, or delete that file to start afresh."
    )


@contextmanager
def _explained(action: str, path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise QPlusError(
            f"Cannot {action} the checkpoint {path}: {error.strerror or error}. Put "
            f"that right and run again, which resumes any saved work, or write "
            f"somewhere else."
        ) from error


def _line(item: Any) -> bytes:
    return f"{json.dumps(item)}\n".encode()


def _append(file: IO[bytes], line: bytes) -> None:
    # A disk that is nearly full takes a part, and only fails on the rest.
    while line:
        line = line[file.write(line) :]


def _read(path: Path, header: dict[str, Any]) -> tuple[dict[str, Any], int]:
    """Return the finished pieces, and the length of the file's sound part."""
    finished: dict[str, Any] = {}
    if not path.exists():
        return finished, 0
    with path.open("rb") as file:
        first = file.readline()
        if not first.endswith(b"\n") and _line(header).startswith(first):
            return finished, 0
        _check_header(path, first, header)
        end = len(first)
        for line in file:
            try:
                key, result = json.loads(line if line.endswith(b"\n") else b"")
                finished[key] = result
            except (TypeError, ValueError):
                break
            end += len(line)
    return finished, end


def _check_header(path: Path, line: bytes, header: dict[str, Any]) -> None:
    try:
        stored = dict(json.loads(line))
        version = stored["qplus_checkpoint"]
    except (KeyError, TypeError, ValueError):
        raise QPlusError(
            f"{path} is not a qplus checkpoint. Give another name."
        ) from None
    if version != FORMAT_VERSION:
        raise QPlusError(
            f"{path} holds unfinished work of another version of qplus. Resume it with "
            f"that version, or delete that file to start afresh."
        )
    if changed := [
        key for key in header | stored if header.get(key) != stored.get(key)
    ]:
        raise not_resumable(path, changed)
