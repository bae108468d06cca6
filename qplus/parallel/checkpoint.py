"""Keeping finished work on disk, so that a run that is killed can resume.

The file is JSON lines: the format version and the run's settings, then a key and a
result for each finished piece. Lines are only ever appended, so a kill can tear the
last one at most.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from qplus.core.errors import QPlusError, listed
from qplus.io.atomic import check_writable

FORMAT_VERSION = 1


class Checkpoint:
    """The pieces finished by earlier runs, and a way to add more."""

    def __init__(self, file: IO[bytes] | None, finished: dict[str, Any]) -> None:
        self._file = file
        self.finished = finished

    def add(self, key: str, result: Any) -> None:
        """Record a finished piece."""
        if self._file is not None:
            _append(self._file, [key, result])


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str] | None, settings: dict[str, Any]
) -> Iterator[Checkpoint]:
    """Open or start the file, refusing one from other settings. None keeps nothing."""
    if path is None:
        yield Checkpoint(None, {})
        return
    path = check_writable(path, overwrite=True)
    header = {"qplus_checkpoint": FORMAT_VERSION, **json.loads(json.dumps(settings))}
    with path.open("a+b") as file:
        file.seek(0)
        if first := file.readline():
            _check_header(path, first, header)
        else:
            _append(file, header)
        finished: dict[str, Any] = {}
        end = file.tell()
        for line in file:
            try:
                key, result = json.loads(line if line.endswith(b"\n") else b"")
            except ValueError:
                break
            finished[key] = result
            end += len(line)
        file.truncate(end)
        try:
            yield Checkpoint(file, finished)
        finally:
            # With no work in it, it would only stand in the way of a corrected run.
            if not finished and file.seek(0, os.SEEK_END) == end:
                path.unlink()


def _append(file: IO[bytes], item: Any) -> None:
    try:
        file.write(f"{json.dumps(item)}\n".encode())
        file.flush()
    except OSError as error:
        raise QPlusError(f"Cannot write {file.name}: {error.strerror}.") from error


def _check_header(path: Path, line: bytes, header: dict[str, Any]) -> None:
    try:
        stored = dict(json.loads(line))
        stored["qplus_checkpoint"]
    except (KeyError, TypeError, ValueError):
        raise QPlusError(
            f"{path} is not a qplus checkpoint. Give another name."
        ) from None
    if changed := [
        key for key in header | stored if header.get(key) != stored.get(key)
    ]:
        raise QPlusError(
            f"{path} holds unfinished work with different settings "
            f"({listed(changed)}). Use those again to resume it, or delete that file "
            f"to start afresh."
        )
