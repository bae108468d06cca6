"""From a file to a table, recognizing its format by its contents."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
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
) -> Catalog:
    """Read the table asked for, or else the likeliest one that has positions."""
    where = path_of(source) or unpacked_name(source)
    try:
        data = load(source, limits)
        # Other readers' remarks on headers and units do not bear on positions.
        with quietly(Warning):
            if isinstance(data, Path) or data.startswith(HDF5):
                catalog = _choose_in_hdf5(data, limits, table, columns)
            else:
                catalog = _choose(list(_catalogs(data, source, limits)), table, columns)
        limits.check_rows(len(catalog.table))
    except QPlusError as error:
        raise QPlusError(f"Cannot read {where}. {error}") from error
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
    return catalog


def _catalogs(data: bytes, source: Source, limits: Limits) -> Iterator[Catalog]:
    for magics, refusal in _REFUSALS.items():
        if data.startswith(magics):
            raise QPlusError(refusal)
    for magic, reader in _READERS.items():
        if data.startswith(magic):
            return reader(data, limits)
    return read_text(data, source, limits)


def _choose_in_hdf5(
    contents: Path | bytes,
    limits: Limits,
    table: str | int | None,
    columns: Sequence[str | int] | None,
) -> Catalog:
    from qplus.io.formats import hdf5  # other files should not wait for this import

    with hdf5.open_store(contents, limits) as store:
        catalogs = list(hdf5.read_hdf5(store))
        # What was left out may be why there are no positions.
        if omissions := [*store.losses(), *(n for c in catalogs for n in c.notes)]:
            is_lost = any(_is_named(title, table) for title in store.lost)
            if is_lost or not any(has_positions(c.table, columns) for c in catalogs):
                raise QPlusError(f"Found no positions. {' '.join(omissions)}")
        for loss in store.losses():
            warnings.warn(loss, QPlusWarning, stacklevel=2)
        store.bytes_read = 0  # the tables' first rows are not kept
        return _choose(catalogs, table, columns)


def _is_named(title: str, wanted: str | int | None) -> bool:
    return wanted is not None and title.strip("/") == str(wanted).strip("/")


def _choose(
    catalogs: list[Catalog],
    table: str | int | None,
    columns: Sequence[str | int] | None,
) -> Catalog:
    if not catalogs:
        raise QPlusError("It holds no table. Give a catalog of the stars' positions.")
    names = [f"{index} {c.title}".strip() for index, c in enumerate(catalogs)]
    if table is None:
        usable = [i for i, c in enumerate(catalogs) if has_positions(c.table, columns)]
        least = min((catalogs[i].rank for i in usable), default=0)
        usable = [i for i in usable if catalogs[i].rank == least]
    else:
        usable = [
            i
            for i, c in enumerate(catalogs)
            if str(table) == str(i) or _is_named(c.title, table)
        ]
        if not usable:
            raise QPlusError(f"It has no table {table!r}, only: {listed(names)}.")
    index = min(usable, key=lambda i: catalogs[i].is_superseded, default=0)
    if len(usable) > 1:
        warnings.warn(
            f"Several tables have positions ({listed(names[i] for i in usable)}). "
            f"Using table {index}; choose another with --table (table= in Python).",
            QPlusWarning,
            stacklevel=2,
        )
    chosen = catalogs[index]
    if chosen.read_whole:
        chosen = chosen.read_whole()
    if len(catalogs) == 1:
        return chosen
    note = f"Used table {names[index]}, of {len(catalogs)} in the file."
    return replace(chosen, notes=(note, *chosen.notes))
