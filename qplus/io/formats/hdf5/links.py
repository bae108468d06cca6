"""Data that an HDF5 file keeps elsewhere: behind links, or in virtual datasets."""

import math
from pathlib import Path
from typing import IO, Any

from qplus.core.errors import optional

# Real files have one level of virtual datasets. The library crashes on a circle.
_MOST_LEVELS = 4


class Unreachable(Exception):
    """Data that cannot be had. The message follows their name, with cause and cure."""


def open_file(file: Path | IO[bytes]) -> Any:
    """Open a file for reading."""
    h5py = optional("h5py", "hdf5")
    try:
        return h5py.File(file)
    except OSError:
        # A running simulation holds a lock, and some shared disks have none to give.
        return h5py.File(file, locking=False)


def follow(group: Any, name: str, is_on_disk: bool) -> Any:
    """Return a member of a group, which may be in another file."""
    link = group.get(name, getlink=True)
    if hasattr(link, "filename"):
        _locate(link.filename, group, is_on_disk)
    if not hasattr(link, "path"):
        return group[name]
    try:
        return group[name]
    except (KeyError, OSError, RuntimeError):
        place = getattr(link, "filename", "the file")
        raise Unreachable(
            f"is a link to {link.path}, which {place} lacks. Mend the link."
        ) from None


def check_storage(dataset: Any, *, is_on_disk: bool, level: int = 0) -> None:
    """Refuse what the library would fill with zeros, crash on, or call damaged."""
    h5py = optional("h5py", "hdf5")
    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise Unreachable(
                f"is compressed with {name.decode(errors='replace') or code}, which "
                f"h5py lacks. Save it with gzip (zlib), or set HDF5_PLUGIN_PATH."
            )
    if not dataset.is_virtual:
        return
    if level == _MOST_LEVELS:
        raise Unreachable("is a virtual dataset that is made of itself. Save it again.")
    sources = dataset.virtual_sources()
    for file_name, name in {(each.file_name, each.dset_name) for each in sources}:
        if file_name == ".":
            _check_source(dataset.file, name, is_on_disk, level)
        else:
            with open_file(_locate(file_name, dataset, is_on_disk)) as file:
                _check_source(file, name, is_on_disk, level)
    filled = sum(source.vspace.get_select_npoints() for source in sources)
    if filled < math.prod(dataset.shape):
        raise Unreachable(
            "is a virtual dataset with gaps. Give the files that fill it."
        )


def _check_source(file: Any, name: str, is_on_disk: bool, level: int) -> None:
    source = follow(file, name, is_on_disk) if name in file else None
    if not hasattr(source, "is_virtual"):
        raise Unreachable(
            f"is a virtual dataset whose source {name} is missing. Save it again."
        )
    check_storage(source, is_on_disk=is_on_disk, level=level + 1)


def _locate(name: str, node: Any, is_on_disk: bool) -> Path:
    """Return the file that a node refers to, looking where the library does."""
    if not is_on_disk:
        raise Unreachable(
            f"is kept in another file, {name}, which a stream or a compressed file "
            f"cannot lead to. Give the path of an uncompressed file."
        )
    folder, path = Path(node.file.filename).parent, Path(name)
    for place in (folder / path, folder / path.name if path.is_absolute() else path):
        if place.is_file():
            return place
    raise Unreachable(
        f"is kept in another file, {name}, which is missing. Put that beside this one."
    )
