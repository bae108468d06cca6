"""From a file to a table, recognizing its format by its contents."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from qplus.core.errors import QPlusError, QPlusWarning, listed
from qplus.io.catalog import Catalog
from qplus.io.columns.finding import has_positions
from qplus.io.formats.fits import read_fits
from qplus.io.formats.parquet import read_parquet
from qplus.io.formats.text import read_text
from qplus.io.formats.xlsx import read_xlsx
from qplus.io.limits import Limits
from qplus.io.quiet import quietly
from qplus.io.source import HDF5, Source, load, path_of, unpacked_name
from qplus.io.steps import are_alike, are_steps, steps_where
from qplus.io.times import time_in

_READERS: dict[bytes, Callable[[bytes, Limits], Iterator[Catalog]]] = {
    b"SIMPLE  =": read_fits,
    b"PAR1": read_parquet,
    b"PK\x03\x04": read_xlsx,
}
_IMAGE = "It is an image, not a table. Give a catalog of the stars' positions."
_REFUSALS = {
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\x00", b"MM\x00*"): _IMAGE,
    (b"%PDF", b"%!PS"): "It is a document, not a table. Look for the table on VizieR.",
    (b"\xd0\xcf\x11\xe0",): "It is an old Office file. Save it as xlsx or CSV.",
}


def read_catalog(
    source: Source,
    limits: Limits,
    table: str | int | None = None,
    columns: Sequence[str | int] | None = None,
    where: str | None = None,
) -> Catalog:
    """Read the table asked for, or else the likeliest one that has positions.

    Of a simulation's steps, it is one whose time ``where`` does not rule out.
    """
    with _tables(source, limits, table, columns) as tables:
        usable = tables.usable(table, columns)
        index = tables.default(usable)
        if steps := tables.steps(usable):
            allowed = steps_where(steps, where)
            index = tables.default(allowed)
            usable = [i for i in usable if i not in steps or i in allowed]
        if len(usable) > 1:
            _warn(tables.choice_in_words(usable, index, steps))
        return tables.whole(index)


def read_steps(
    source: Source,
    limits: Limits,
    table: str | int | None,
    columns: Sequence[str | int] | None,
    where: str | None,
    *,
    can_wait: bool,
) -> list[Catalog]:
    """Read each of a simulation's steps, or else the one table of `read_catalog`.

    If the caller can wait, a step that can be read alone by its title is left unread.
    It has only its first rows, and a ``read_whole`` that is just a sign of that.
    """
    with _tables(source, limits, table, columns) as tables:
        usable = tables.usable(table, columns)
        index = tables.default(usable)
        steps = tables.steps(usable)
        if len(others := [i for i in usable if i == index or i not in steps]) > 1:
            _warn(tables.choice_in_words(others, index, {}))
        if not steps:
            return [tables.whole(index)]
        titles = {step.title for step in steps.values()}
        is_lazy = can_wait and tables.is_on_disk and len(titles) == len(steps)
        allowed = steps_where(steps, where)
        return [steps[i] if is_lazy else tables.whole(i) for i in allowed]


@dataclass(frozen=True)
class _Tables:
    """The tables of an open file, or just those of the group that was asked for."""

    catalogs: list[Catalog]
    limits: Limits
    is_all: bool = True
    #: Whether a table can be read again without reading the whole file.
    is_on_disk: bool = False

    def usable(
        self, table: str | int | None, columns: Sequence[str | int] | None
    ) -> list[int]:
        """Return the indices of the likeliest tables, among any that are asked for."""
        if not self.catalogs:
            raise QPlusError(
                "It holds no table. Give a catalog of the stars' positions."
            )
        asked = {
            i: c
            for i, c in enumerate(self.catalogs)
            if table is None or str(table) == str(i) or _is_named(c.title, table)
        }
        if not asked:
            names = listed(map(self._name, range(len(self.catalogs))))
            raise QPlusError(f"It has no table {table!r}, only: {names}.")
        ranks = {i: c.rank for i, c in asked.items() if has_positions(c.table, columns)}
        least = min(ranks.values(), default=0)
        return [i for i, rank in ranks.items() if rank == least] or [min(asked)]

    def default(self, indices: list[int]) -> int:
        """Return the first of these, or the last step of a history."""
        return min(indices, key=lambda i: self.catalogs[i].is_superseded)

    def steps(self, usable: list[int]) -> dict[int, Catalog]:
        """Return the steps of a simulation that the default table is one of, if any."""
        chosen = self.catalogs[self.default(usable)]
        alike = [i for i in usable if are_alike(self.catalogs[i], chosen)]
        steps = {i: self.catalogs[i] for i in alike}
        return steps if are_steps(list(steps.values())) else {}

    def choice_in_words(
        self, usable: list[int], index: int, steps: dict[int, Catalog]
    ) -> str:
        """Say which table is used, and how to get the others."""
        words = (
            f"Several tables have positions ({listed(map(self._name, usable))}). "
            f"Using table {index}"
        )
        if not steps:
            return f"{words}; choose another with --table (table= in Python)."
        if (time := time_in(steps[index].table)) is not None:
            words += f", at time {time:.6g}"
        return (
            f"{words}. They are steps of a simulation: give --group-by time for a row "
            f"per step, or choose one with --table (group_by= and table= in Python)."
        )

    def whole(self, index: int) -> Catalog:
        """Read all the rows of one."""
        chosen = self.catalogs[index]
        if chosen.read_whole:
            whole = chosen.read_whole()
            chosen = replace(whole, warnings=whole.warnings or chosen.warnings)
        self.limits.check_rows(len(chosen.table))
        if not self.is_all:
            note = f"Used table {chosen.title}."
        elif (count := len(self.catalogs)) > 1:
            note = f"Used table {self._name(index)}, of {count} in the file."
        else:
            return chosen
        return replace(chosen, notes=(note, *chosen.notes))

    def _name(self, index: int) -> str:
        return f"{index} {self.catalogs[index].title}".strip()


@contextmanager
def _tables(
    source: Source,
    limits: Limits,
    table: str | int | None,
    columns: Sequence[str | int] | None,
) -> Iterator[_Tables]:
    """Open a file, and put any failure to read it in words."""
    where = path_of(source) or unpacked_name(source)
    try:
        data = load(source, limits)
        # Other readers' remarks on headers and units do not bear on positions.
        with quietly(Warning):
            if isinstance(data, Path) or data.startswith(HDF5):
                with _tables_in_hdf5(data, limits, table, columns) as tables:
                    yield tables
            else:
                yield _Tables(list(_catalogs(data, source, limits)), limits)
    except QPlusError as error:
        raise type(error)(f"Cannot read {where}. {error}") from error
    except MemoryError as error:
        raise QPlusError(
            f"Cannot read {where}. It does not fit in memory. Save fewer of its rows "
            f"or columns."
        ) from error
    except Exception as error:
        # A warning made an error is not damage, but astropy's VOTable errors are both.
        if isinstance(error, Warning) and not isinstance(error, ValueError):
            raise
        # Each format's library has its own exceptions for a damaged file.
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise QPlusError(
            f"Cannot read {where}. It seems damaged or cut short ({cause}). Fetch or "
            f"save it again."
        ) from error


def _catalogs(data: bytes, source: Source, limits: Limits) -> Iterator[Catalog]:
    for magics, refusal in _REFUSALS.items():
        if data.startswith(magics):
            raise QPlusError(refusal)
    for magic, reader in _READERS.items():
        if data.startswith(magic):
            return reader(data, limits)
    return read_text(data, source, limits)


@contextmanager
def _tables_in_hdf5(
    contents: Path | bytes,
    limits: Limits,
    table: str | int | None,
    columns: Sequence[str | int] | None,
) -> Iterator[_Tables]:
    from qplus.io.formats import hdf5  # other files should not wait for this import

    with hdf5.open_store(contents, limits) as store:
        step = hdf5.read_step(store, table) if isinstance(table, str) else []
        catalogs = step or list(hdf5.read_hdf5(store))
        # What was left out may be why there are no positions.
        if omissions := [*store.losses(), *(n for c in catalogs for n in c.notes)]:
            is_lost = any(_is_named(title, table) for title in store.lost)
            if is_lost or not any(has_positions(c.table, columns) for c in catalogs):
                raise QPlusError(f"Found no positions. {' '.join(omissions)}")
        for loss in store.losses():
            _warn(loss)
        store.bytes_read = 0  # the tables' first rows are not kept
        yield _Tables(catalogs, limits, not step, isinstance(contents, Path))


def _is_named(title: str, wanted: str | int | None) -> bool:
    return wanted is not None and title.strip("/") == str(wanted).strip("/")


def _warn(message: str) -> None:
    warnings.warn(message, QPlusWarning, stacklevel=2)
