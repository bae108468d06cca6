"""One way to take positions from a table's columns."""

import shlex
from dataclasses import dataclass
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import listed
from qplus.geometry import Floats
from qplus.io.cells import Cells, is_blank, read_cells, read_split_angle, texts
from qplus.io.columns.frames import Frame
from qplus.io.columns.labels import Basis, is_angle
from qplus.io.columns.pairs import Splitter
from qplus.io.columns.placeholders import placeholder_rows

# Enough rows to tell what a column holds.
_SAMPLE = 200


def sample_rows(count: int) -> slice:
    """Return a few hundred of this many rows, from the first to the last."""
    return slice(None, None, max(1, count // _SAMPLE))


def spread(values: Floats) -> float:
    """Return the range of the values, without their outermost twentieths."""
    ordered, skipped = np.sort(values), len(values) // 20
    return float(ordered[-1 - skipped] - ordered[skipped])


@dataclass(frozen=True)
class Axis:
    """One coordinate: a column, a half of each of its cells, or several columns."""

    #: One name; or those of the sign, whole, minutes and seconds, None for any absent.
    parts: tuple[str | None, ...]
    unit: u.UnitBase | None
    #: How to split a cell that holds both angles, and which half this is.
    half: tuple[Splitter, int] | None = None

    @property
    def columns(self) -> list[str]:
        """The names of its columns."""
        return [name for name in self.parts if name is not None]

    @property
    def name(self) -> str:
        """What to call it in a message."""
        return " ".join(self.columns)

    @property
    def is_split(self) -> bool:
        """Whether it is an angle whose minutes have a column of their own."""
        return len(self.parts) > 1

    def read(self, table: Table, rows: slice | None = None) -> Cells:
        """Read it from all of a table's rows, or from some."""
        parts = [
            None if name is None else table[name] if rows is None else table[name][rows]
            for name in self.parts
        ]
        if self.is_split:
            return read_split_angle(*parts)
        if self.half is None:
            return read_cells(parts[0])
        split, index = self.half
        pairs = (
            split(cell) or (cell if is_blank(cell) else "unreadable",) * 2
            for cell in texts(parts[0])
        )
        return read_cells(np.array([pair[index] for pair in pairs]))


@dataclass(frozen=True, eq=False)
class Reading:
    """Two or three axes of a table, and why they may be its positions."""

    table: Table
    axes: tuple[Axis, ...]
    #: That of the axis with the weakest claim.
    basis: Basis
    #: None unless the columns are known to be on the sky.
    frame: Frame | None = None
    #: Whether the columns' names say that they are these coordinates.
    is_named: bool = False

    @property
    def columns(self) -> list[str]:
        """The names of its columns."""
        return list(dict.fromkeys(name for axis in self.axes for name in axis.columns))

    @property
    def names(self) -> str:
        """What to call its columns in a message."""
        return listed(dict.fromkeys(axis.name for axis in self.axes))

    @property
    def has_units(self) -> bool:
        """Whether any of its columns has a unit."""
        return any(axis.unit is not None for axis in self.axes)

    @property
    def option(self) -> str:
        """The option that chooses it."""
        return columns_option(self.table, self.columns)

    @cached_property
    def sample(self) -> Floats:
        """The positions in some rows, NaN if they have none; on the sky, in degrees."""
        cells = [
            axis.read(self.table, sample_rows(len(self.table))) for axis in self.axes
        ]
        written, degrees = np.array([column.values for column in cells]), None
        if self.frame is not None:
            units = [axis.unit if is_angle(axis.unit) else None for axis in self.axes]
            degrees = sky_degrees(cells, units, self.frame)[0]
        values = written if degrees is None else degrees
        is_star = np.isfinite(values).all(axis=0) & ~placeholder_rows(written, degrees)
        return np.where(is_star, values, np.nan).T

    @property
    def stars(self) -> Floats:
        """The rows of `sample` that are not NaN."""
        return self.sample[~np.isnan(self.sample[:, 0])]


def columns_option(table: Table, names: list[str]) -> str:
    """Return --columns for these, by index where a name would be split or trimmed."""
    words = (
        str(table.colnames.index(name)) if "," in name or name != name.strip() else name
        for name in names
    )
    return f"--columns {shlex.quote(','.join(words))}"


def sky_degrees(
    cells: list[Cells], units: list[u.UnitBase | None], frame: Frame
) -> tuple[Floats, tuple[str, str]]:
    """Return the longitudes and latitudes, and the words for how each was read."""
    lon, lon_words = _degrees(cells[0], units[0], may_be_hours=frame.is_equatorial)
    lat_unit = u.deg if units[1] == u.hourangle else units[1]
    lat, lat_words = _degrees(cells[1], lat_unit, may_be_hours=False)
    return np.array([lon, lat]), (lon_words, lat_words)


def _degrees(
    cells: Cells, unit: u.UnitBase | None, *, may_be_hours: bool
) -> tuple[Floats, str]:
    """Return angles in degrees, and the words for how they were read."""
    decimal_words = "hours" if unit == u.hourangle else str(unit or "deg assumed")
    if not cells.is_angle.any():
        return cells.values * (unit or u.deg).to(u.deg), decimal_words
    unmarked = cells.sexagesimal & ~cells.in_hours & ~cells.in_degrees
    # Catalogs often label a right ascension 'deg' and write it in hours all the same.
    sexagesimal_is_hours = may_be_hours and (
        unit == u.hourangle or np.sum(cells.values[unmarked] > 24) <= unmarked.sum() / 2
    )
    decimal = np.isfinite(cells.values) & ~cells.is_angle
    in_hours = cells.in_hours | (unmarked & sexagesimal_is_hours)
    scale = np.where(decimal, (unit or u.deg).to(u.deg), np.where(in_hours, 15.0, 1.0))
    forms = {
        decimal_words: decimal,
        "h m s": in_hours & cells.sexagesimal,
        "d m s": ~in_hours & cells.sexagesimal,
        "marked h or d": cells.is_angle & ~cells.sexagesimal,
    }
    words = " and ".join(form for form, rows in forms.items() if rows.any())
    return cells.values * scale, words
