"""A snapshot that is split over several files, NAME.0.hdf5, NAME.1.hdf5 and so on."""

import re
from collections.abc import Iterator
from pathlib import Path

from qplus.core.errors import QPlusError
from qplus.io.formats.hdf5.store import Store, number, open_store


def paths_of_pieces(store: Store) -> list[Path]:
    """Return all the files of a split snapshot, or none unless they are all there."""
    count, path, paths = _count(store), store.path, []
    name = path and re.fullmatch(r"(.*\.)(\d+)(\.\w+)", path.name)
    if not path or not name or count == 1 or int(name[2]) >= count:
        return []
    for index in range(count):
        paths.append(path.with_name(f"{name[1]}{index}{name[3]}"))
        if not paths[-1].is_file():
            return []
    return paths


def each_piece(store: Store) -> Iterator[Store]:
    """Yield the files of the snapshot in turn, or else the one that is open."""
    paths = paths_of_pieces(store)
    if not paths:
        yield store
    for path in paths:
        with open_store(path, store.limits) as piece:
            if _in_header(piece, "Time") != _in_header(store, "Time"):
                raise QPlusError(
                    f"It is one of {len(paths)} files of a snapshot, but {path.name} "
                    f"is of another time. Put each snapshot's files together."
                )
            piece.bytes_read = store.bytes_read
            yield piece
            store.bytes_read = piece.bytes_read


def missing_pieces_warning(store: Store) -> str | None:
    """Say so if the file is a piece of a snapshot whose others are not at hand."""
    if _count(store) == 1 or paths_of_pieces(store):
        return None
    return (
        f"This is one of {_count(store):,} files of a snapshot, so particles may be "
        f"missing. Keep them all in one folder, uncompressed, as NAME.0.hdf5 and so on."
    )


def _count(store: Store) -> int:
    return max(1, int(_in_header(store, "NumFilesPerSnapshot") or 1))


def _in_header(store: Store, name: str) -> float | None:
    header = store.root.child("Header")
    return number([header.node], name) if header else None
