"""An open HDF5 file: what can be reached in it, and reading that within the limits."""

import io
import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qplus.core.errors import listed, optional
from qplus.io.formats.hdf5.links import Unreachable, check_storage, follow, open_file
from qplus.io.limits import Limits

#: Enough rows to tell whether a table has positions.
PREVIEW = 200
_MOST_CAUSES = 3


@dataclass
class Store:
    """An open file, and an account of what was read from it."""

    file: Any
    #: None for a file that is held in memory.
    path: Path | None
    limits: Limits
    #: What could not be reached, with the cause and the cure, by its name.
    lost: dict[str, str] = field(default_factory=dict)
    #: The groups that were come upon; links can lead in a circle.
    seen: set[Any] = field(default_factory=set)
    #: Closes the other files that links led to.
    linked: ExitStack = field(default_factory=ExitStack)
    bytes_read: int = 0

    @cached_property
    def root(self) -> "Group":
        """The group that holds all others."""
        self.seen.add(self.file["/"])
        return Group(self, self.file["/"], "/")

    def losses(self) -> list[str]:
        """Say what could not be reached, once for each cause."""
        names: dict[str, list[str]] = {}
        for name, cause in self.lost.items():
            names.setdefault(cause, []).append(name)
        causes = list(names)[:_MOST_CAUSES]
        return [f"Left out {listed(names[cause], 3)}: it {cause}" for cause in causes]

    def read(self, datasets: Collection[Any], rows: int | None) -> list[Any]:
        """Return the first rows of some datasets, or all for None."""
        self.count(datasets, rows)
        return [dataset[:rows] for dataset in datasets]

    def count(self, datasets: Iterable[Any], rows: int | None) -> None:
        """Add what is about to be read to the account, and refuse too much."""
        for dataset in datasets:
            length, *rest = dataset.shape
            if rows is None:
                self.limits.check_rows(length)
            cells = min(length, rows or length) * math.prod(rest)
            self.bytes_read += cells * dataset.dtype.itemsize
            self.limits.check_size(self.bytes_read)
            if dataset.compression:  # a chunk is unpacked whole, for even one row
                chunk = math.prod(dataset.chunks) * dataset.dtype.itemsize
                self.limits.check_size(min(chunk, dataset.nbytes))


@dataclass(frozen=True)
class Group:
    """A group, under the name by which it was reached."""

    store: Store
    node: Any
    title: str

    @property
    def name(self) -> str:
        """The last part of its title."""
        return self.title.rpartition("/")[2]

    @cached_property
    def datasets(self) -> dict[str, Any]:
        """The arrays in it that can be read, by name."""
        found = {}
        for name, item in self._members.items():
            if getattr(item, "shape", None):
                with self._noting_loss(name):
                    check_storage(item, is_on_disk=self.store.path is not None)
                    found[name] = item
        return found

    def child(self, name: str) -> "Group | None":
        """Return the group of that name in this one, if there is one."""
        is_there = self.node.id.links.exists(name.encode())
        return self._as_group(name, self._member(name)) if is_there else None

    def _as_group(self, name: str, node: Any) -> "Group | None":
        if not hasattr(node, "keys"):
            return None
        return Group(self.store, node, self._title_of(name))

    def subgroups(self) -> list["Group"]:
        """Return the groups in it that were not come upon before, nor are aliases."""
        h5py, found = optional("h5py", "hdf5"), []
        for name in sorted(self._members):
            is_alias = isinstance(self.node.get(name, getlink=True), h5py.SoftLink)
            # PyTables hides its indexes under such names.
            child = self._as_group(name, self._members[name])
            if is_alias or name.startswith("_i_") or not child:
                continue
            if child.node not in self.store.seen:
                self.store.seen.add(child.node)
                found.append(child)
        return found

    @cached_property
    def _members(self) -> dict[str, Any]:
        found = {name: self._member(name) for name in self.node}
        return {name: item for name, item in found.items() if item is not None}

    def _member(self, name: str) -> Any:
        with self._noting_loss(name):
            item = follow(self.node, name, self.store.path is not None)
            if item.id.fileno != self.node.id.fileno:
                self.store.linked.callback(item.file.close)
            return item
        return None

    def _title_of(self, name: str) -> str:
        return f"{self.title.rstrip('/')}/{name}"

    @contextmanager
    def _noting_loss(self, name: str) -> Iterator[None]:
        try:
            yield
        except Unreachable as cause:
            self.store.lost[self._title_of(name)] = str(cause)


@contextmanager
def open_store(contents: Path | bytes, limits: Limits) -> Iterator[Store]:
    """Open a file on disk, or the bytes of one."""
    path = contents if isinstance(contents, Path) else None
    file = contents if isinstance(contents, Path) else io.BytesIO(contents)
    with open_file(file) as opened:
        store = Store(opened, path, limits)
        with store.linked:
            yield store


def text(node: Any, name: str) -> str | None:
    """Return an attribute that holds one text, or None."""
    values = np.ravel(node.attrs.get(name)).tolist()
    if len(values) != 1 or not isinstance(values[0], str | bytes):
        return None
    (value,) = values
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def numbers(node: Any, name: str) -> list[float]:
    """Return the values of an attribute, if they are all finite numbers."""
    values = np.ravel(node.attrs.get(name))
    is_sound = values.dtype.kind in "biuf" and np.isfinite(values).all()
    return values.astype(float).tolist() if is_sound else []


def number(nodes: Iterable[Any], *names: str) -> float | None:
    """Return the first of these attributes that one of the nodes has as a number."""
    found = (numbers(node, name) for node in nodes for name in names)
    return next((values[0] for values in found if len(values) == 1), None)
