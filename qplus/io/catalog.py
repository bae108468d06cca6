"""A table of stars, with where its rows came from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.coordinates import BaseCoordinateFrame, BaseRepresentation, SkyCoord
from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.geometry import Indices
from qplus.io.columns.vectors import cartesian


@dataclass(frozen=True)
class Catalog:
    """A table, each row's line in its file if that is known, and notes on reading."""

    table: Table
    lines: Indices | None = None
    notes: tuple[str, ...] = ()
    #: The table's name in a file that holds several.
    title: str = ""
    #: Each row's index before any were selected.
    rows: Indices | None = None
    #: Of a file's tables with positions, one of the least rank is read by default.
    rank: int = 0
    #: Whether the file has a later step of it, which is then read by default.
    is_superseded: bool = False
    #: If ``table`` is only the first rows, what reads all while the file is open.
    read_whole: Callable[[], "Catalog"] | None = None
    #: If the reader chose the rows by a column: its name, and all the file's rows.
    unchosen: "tuple[str, Catalog] | None" = None
    #: Warnings about that choice, which are due only if it stands.
    warnings: tuple[str, ...] = ()

    def locate(self, row: int) -> str:
        """Name a row for a message, counting from 1."""
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"row {(row if self.rows is None else self.rows[row]) + 1}{line}"

    def subset(self, rows: Indices, note: str) -> "Catalog":
        """Return some of the rows, which still know where they came from."""
        return replace(
            self,
            table=self.table[rows],
            lines=None if self.lines is None else self.lines[rows],
            notes=(*self.notes, note),
            rows=rows if self.rows is None else self.rows[rows],
            unchosen=None,
        )

    def to_select_by(self, columns: Iterable[str]) -> "Catalog":
        """Return the rows to select from; the user's choice replaces the reader's."""
        if self.unchosen and self.unchosen[0] in columns:
            return self.unchosen[1]
        return self


def as_catalog(data: Any) -> Catalog:
    """Put any accepted form of positions in a table."""
    if isinstance(data, Catalog):
        return data
    if isinstance(data, Table):
        return Catalog(data.copy())
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return Catalog(Table.from_pandas(data.rename(columns=str)))
    if isinstance(data, SkyCoord | BaseCoordinateFrame):
        return Catalog(Table({"coords": SkyCoord(data).reshape(-1)}))
    if isinstance(data, BaseRepresentation):
        xyz, velocities = cartesian(data)
        columns = [*xyz.T, *(() if velocities is None else velocities.T)]
        names = ["x", "y", "z", "vx", "vy", "vz"][: len(columns)]
        return Catalog(Table(columns, names=names))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return Catalog(Table(data))
    if isinstance(data, np.ndarray):
        if data.shape[1:] not in ((2,), (3,)):
            raise QPlusError(
                f"Positions need a row per star, in shape (N, 2) or (N, 3); got "
                f"{data.shape}. If the stars are along the other axis, pass data.T."
            )
        return Catalog(Table(dict(zip("xyz", data.T, strict=False))))
    raise QPlusError(
        f"Cannot take positions from a {type(data).__name__}. Pass a Table, a "
        f"DataFrame, a SkyCoord, a CartesianRepresentation or an (N, 2) or (N, 3) "
        f"Quantity; for a file, qplus.read(path)."
    )
