"""A grid: the table that lists snapshots, with their runs and their parameters."""

import itertools
import re
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.analysis.names import by_path
from qplus.cluster.reading import Reader, name_of
from qplus.core.errors import QPlusError, QPlusWarning, counted, listed, suggestion
from qplus.core.numbers import rounded
from qplus.core.plugins import UNREGISTERED, Plugin
from qplus.geometry import Floats, Indices
from qplus.io.atomic import expanded
from qplus.io.catalog import as_catalog
from qplus.io.cells import is_blank, is_number, texts
from qplus.io.files import read_catalog
from qplus.io.source import is_source, path_of
from qplus.io.times import RUN_NAMES

# Columns of these names give each snapshot that option of `qplus.read`.
_OPTIONS = (
    *("columns", "unit", "mass_column", "motion_columns", "motion_unit"),
    *("table", "where"),
)
_PLAIN_READER = Reader()
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")


@dataclass(frozen=True)
class Snapshot:
    """One row of a grid, whose file has not been read."""

    #: Its file, as the table has it.
    name: str
    path: Path
    reader: Reader
    #: The file's size and time of change, so that no stale result stands for it.
    stamp: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Grid:
    """Snapshots, each with its run and a value of each parameter."""

    snapshots: list[Snapshot]
    #: Numbered from 0.
    runs: Indices
    parameters: dict[str, Floats]
    units: dict[str, u.UnitBase]

    def describe(self, row: int) -> str:
        """Return a snapshot's parameters in words."""
        return ", ".join(
            f"{name} = {rounded(values[row])} {self.units.get(name, '')}".strip()
            for name, values in self.parameters.items()
        )


def load_grids(grids: Any, reader: Reader = _PLAIN_READER) -> list[Plugin]:
    """Return a candidate for a table or its path; or for each of a list or mapping."""
    if isinstance(grids, Mapping):
        names, sources = [*map(str, grids)], [*grids.values()]
    else:
        sources = [*grids] if isinstance(grids, list | tuple) else [grids]
        paths = [path_of(each) if is_source(each) else None for each in sources]
        names = by_path([name_of(path) if path else "grid" for path in paths], paths)
    return [
        Plugin("family", name, UNREGISTERED, _load(name, source, reader))
        for name, source in zip(names, sources, strict=True)
    ]


def _load(name: str, source: Any, reader: Reader) -> Grid:
    table, folder = _table(source, reader)
    _tidy_names(table)
    cells = {
        key: texts(column, as_typed=key in ("file", *_OPTIONS))
        for key, column in table.columns.items()
        if getattr(column, "ndim", 0) == 1 and hasattr(column, "dtype")
    }
    if "file" not in cells or not len(table):
        raise QPlusError(
            f"The grid {name!r} needs a row for each snapshot, with the columns file "
            f"and run, and one for each parameter. It has {counted(len(table), 'row')} "
            f"of {listed(table.colnames)}.{suggestion('file', table.colnames)}"
        )
    if odd := [key for key in table.colnames if key not in cells]:
        _warn(name, f"has no single numbers in {listed(odd)}, which is left out.")
    if "run" not in cells:
        cure = "If they are of several, add it, or the intervals will be wrong."
        _warn(name, f"has no column run, so its snapshots count as one run. {cure}")
    files, runs = cells.pop("file"), cells.pop("run", ["1"] * len(table))
    options = {key: cells.pop(key) for key in _OPTIONS if key in cells}
    parameters = _numeric(name, cells)

    has_text = np.char.not_equal([files, runs], "")
    are_given = [*map(np.isfinite, parameters.values()), *has_text]
    is_whole = np.logical_and.reduce(np.vstack(are_given))
    if blanks := [files[row] or f"row {row + 1}" for row in np.flatnonzero(~is_whole)]:
        fault = f"has a blank cell in {counted(len(blanks), 'row')}"
        cure = "Fill in the file, the run and every parameter."
        _warn(name, f"{fault}, and leaves out {listed(blanks, 5)}. {cure}")
    # In an order of their own, so that the table's changes no result.
    rows = [row for row in np.lexsort([files, runs]) if is_whole[row]]
    parameters = _varying(name, {key: own[rows] for key, own in parameters.items()})
    _, numbers = np.unique(np.array(runs)[rows], return_inverse=True)
    snapshots = [
        _snapshot(files[row], folder, reader, {k: v[row] for k, v in options.items()})
        for row in rows
    ]
    _warn_of_repeats(name, snapshots, numbers, parameters)
    units = {key: unit for key in parameters if (unit := table[key].unit)}
    return Grid(snapshots, numbers, parameters, units)


def _table(source: Any, reader: Reader) -> tuple[Table, Path]:
    """Return the table, and the folder from which its files are named."""
    if is_source(source):
        path = path_of(source)
        table = read_catalog(source, reader.limits, 0).table
        return table, expanded(path).absolute().parent if path else Path.cwd()
    if not (isinstance(source, Table) or hasattr(source, "iloc")):
        raise QPlusError(
            f"A grid is a Table or its path, or a list or a dict of those; got a "
            f"{type(source).__name__}."
        )
    return Table(as_catalog(source).table), Path.cwd()


def _tidy_names(table: Table) -> None:
    """Take units from names such as "age [Myr]", and call the files and runs so."""
    for old in table.colnames:
        new = "file" if old.lower() in ("file", "filename", "path") else old
        if found := _WITH_UNIT.fullmatch(old):
            with suppress(ValueError):  # a remark in brackets, and no unit
                table[old].unit, new = table[old].unit or u.Unit(found[2]), found[1]
        if new not in table.colnames:
            table.rename_column(old, new)
    runs = [name for name in table.colnames if RUN_NAMES.fullmatch(name)]
    if runs and "run" not in runs:
        table.rename_column(
            min(runs, key=lambda name: "run" not in name.lower()), "run"
        )


def _numeric(grid: str, cells: dict[str, list[str]]) -> dict[str, Floats]:
    """Return the columns that are numbers, with NaN for a blank."""
    found = {}
    for name, own in cells.items():
        if words := [each for each in own if not (is_blank(each) or is_number(each))]:
            fault = f"has text in the column {name}, such as {words[0]!r}"
            cure = "Give numbers, or make a grid of each choice and compare them all."
            _warn(grid, f"{fault}, so that is no parameter. {cure}")
        elif all(map(is_blank, own)):
            _warn(grid, f"has nothing in the column {name}. Fill it in, or remove it.")
        else:
            found[name] = np.array([np.nan if is_blank(x) else float(x) for x in own])
    return found or _varying(grid, found)


def _varying(grid: str, parameters: dict[str, Floats]) -> dict[str, Floats]:
    found = {name: own for name, own in parameters.items() if len(np.unique(own)) > 1}
    if not found:
        raise QPlusError(
            f"The grid {grid!r} has no parameter that is a number and varies. Add a "
            f"column such as age; or, to rank the snapshots, give each as --simulation "
            f"(simulations= in Python)."
        )
    if constant := [name for name in parameters if name not in found]:
        fault = f"has only one value of {listed(constant)}, which cannot be estimated"
        _warn(grid, f"{fault}. Add runs with other values, or remove the column.")
    return found


def _warn_of_repeats(
    grid: str, snapshots: list[Snapshot], runs: Indices, parameters: dict[str, Floats]
) -> None:
    counts = Counter(each.name for each in snapshots)
    if repeated := [name for name, count in counts.items() if count > 1]:
        fault = (
            f"lists {listed(repeated, 3)} more than once, so its intervals are wrong"
        )
        _warn(grid, f"{fault}. Give each row its own file, with the run's folder.")
    # Along one run there is some parameter, its age, that no two snapshots share.
    if all(
        len({*zip(runs, own, strict=True)}) < len(runs) for own in parameters.values()
    ):
        fault = "seems to have one name for several runs, whose snapshots repeat values"
        _warn(grid, f"{fault}. Give every run its own name in the column run.")
    ranks = {k: np.unique(v, return_inverse=True)[1] for k, v in parameters.items()}
    for (one, first), (other, second) in itertools.combinations(ranks.items(), 2):
        if np.ptp(first - second) == 0 or np.ptp(first + second) == 0:
            fault = (
                f"has {one} and {other} in step, so it cannot tell their effects apart"
            )
            _warn(grid, f"{fault}. Keep one, or add runs in which only one changes.")


def _snapshot(
    name: str, folder: Path, reader: Reader, options: dict[str, Any]
) -> Snapshot:
    path = folder / expanded(name)
    try:
        stamp = path.stat().st_size, path.stat().st_mtime_ns
    except (OSError, ValueError):  # reading it will give the reason
        stamp = 0, 0
    given = {key: text for key, text in options.items() if not is_blank(text)}
    name += "".join(f" ({given[key]})" for key in ("table", "where") if key in given)
    return Snapshot(name, path, replace(reader, **given) if given else reader, stamp)


def _warn(grid: str, fault: str) -> None:
    warnings.warn(f"The grid {grid!r} {fault}", QPlusWarning, stacklevel=6)
