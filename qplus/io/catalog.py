"""A table of stars, with where its rows came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.coordinates import BaseCoordinateFrame, SkyCoord
from astropy.table import Table

from qplus.errors import QPlusError
from qplus.geometry import Indices


@dataclass(frozen=True)
class Catalog:
    """A table, each row's line in its file if that is known, and notes on reading."""

    table: Table
    lines: Indices | None = None
    notes: tuple[str, ...] = ()

    def locate(self, row: int) -> str:
        """Name a row for a message, counting from 1."""
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return f"row {row + 1}{line}"


def as_catalog(data: Any) -> Catalog:
    """Put any accepted form of positions in a table."""
    if isinstance(data, Catalog):
        return data
    if isinstance(data, Table):
        return Catalog(data.copy())
    if isinstance(data, SkyCoord | BaseCoordinateFrame):
        return Catalog(Table({"coords": SkyCoord(data).reshape(-1)}))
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
        f"SkyCoord or an (N, 2) or (N, 3) Quantity; for a file, qplus.read(path)."
    )
