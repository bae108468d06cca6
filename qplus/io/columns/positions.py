"""From a table's position columns to plain arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.core.errors import QPlusError, QPlusWarning, counted, listed
from qplus.geometry import Floats, Mask
from qplus.io.catalog import Catalog
from qplus.io.cells import Cells, texts
from qplus.io.columns.finding import Axis, choose_axes
from qplus.io.columns.frames import directions_and_distances
from qplus.io.labels import SKY_ROLES, is_angle, parse_unit

_UNIT_CURE = (
    "Give --unit deg for the sky, a length such as --unit pc for a plane, or --unit "
    "pix for arbitrary units (unit= in Python)."
)


@dataclass(frozen=True)
class Positions:
    """The position in each row of a table, with NaN where it has none."""

    #: Longitude and latitude in radians on the sky; otherwise x, y and perhaps z.
    values: Floats
    unit: u.UnitBase
    #: The columns and units that were used, in words.
    origin: str
    #: Whether sky positions are in ICRS; some frames cannot be transformed to it.
    in_icrs: bool = True
    #: The distances that a SkyCoord carried, in parsecs.
    distances: Floats | None = None

    @property
    def on_sky(self) -> bool:
        """Whether these are directions and not points."""
        return is_angle(self.unit)

    @cached_property
    def present(self) -> Mask:
        """Which rows have a position."""
        return np.isfinite(sum(self.values.T))


def read_positions(
    catalog: Catalog,
    columns: Sequence[str | int] | None = None,
    unit: u.UnitBase | str | None = None,
) -> Positions:
    """Find and read the positions; ``columns`` and ``unit`` settle any doubt."""
    if len(catalog.table) == 0:
        raise QPlusError(
            "The table has no rows, so no stars. Check how it was selected."
        )
    given = None if unit is None else parse_unit(unit)
    axes = choose_axes(catalog.table, columns, given)
    if isinstance(axes, str):
        return _from_skycoord(catalog.table[axes], "a SkyCoord")

    cells = [axis.read(catalog.table) for axis in axes]
    for axis, column in zip(axes, cells, strict=True):
        _report_unreadable(catalog, axis, column)
    units = [_unit_of(axis, given) for axis in axes]
    is_sky = any(map(is_angle, units)) or (
        given is None
        and any(
            axis.label.role in SKY_ROLES or _written_as_angle(column).any()
            for axis, column in zip(axes, cells, strict=True)
        )
    )
    read = _on_sky if is_sky else _on_plane
    return read(catalog, axes, cells, units)


def _written_as_angle(cells: Cells) -> Mask:
    return cells.sexagesimal | cells.in_hours | cells.in_degrees


def _unit_of(axis: Axis, given: u.UnitBase | None) -> u.UnitBase | None:
    own = axis.label.unit
    # 'deg' only says that this is the sky, so hours stay hours.
    if given is None or axis.parts or (own, given) == (u.hourangle, u.deg):
        return own
    if own not in (None, given) and given != u.hourangle:
        warnings.warn(
            f"Column {axis.label.name} is labeled {own}; reading it in {given} as "
            f"asked.",
            QPlusWarning,
            stacklevel=2,
        )
    return given


def _report_unreadable(catalog: Catalog, axis: Axis, cells: Cells) -> None:
    rows = np.flatnonzero(cells.unreadable)
    if not rows.size:
        return
    shown = catalog.table[rows[:5]]
    parts = [texts(shown[name]) for name in axis.parts or [axis.label.name] if name]
    examples = "; ".join(
        f"{' '.join(words)!r} in {catalog.locate(row)}"
        for row, *words in zip(rows, *parts, strict=False)
    )
    problem = (
        f"Cannot read {counted(len(rows), 'cell')} of column {axis.label.name} as a "
        f"position: {examples}{' and more' if len(rows) > 5 else ''}."
    )
    # So many are a spelling that we do not know, and losing them would cut the cluster.
    readable = np.isfinite(cells.values).sum()
    if len(rows) > min(readable, max(2, readable / 10)):
        raise QPlusError(f"{problem} Correct them, or choose others with --columns.")
    warnings.warn(problem, QPlusWarning, stacklevel=2)


def _on_plane(
    catalog: Catalog,
    axes: list[Axis],
    cells: list[Cells],
    units: list[u.UnitBase | None],
) -> Positions:
    names = listed(axis.label.name for axis in axes)
    for axis, column in zip(axes, cells, strict=True):
        if (rows := np.flatnonzero(_written_as_angle(column))).size:
            raise QPlusError(
                f"Column {axis.label.name} holds an angle in "
                f"{catalog.locate(rows[0])}, so its unit cannot be {units[0]}. Leave "
                f"the unit out, or give deg."
            )
    values = np.column_stack([column.values for column in cells])
    first = units[0]
    if all(unit is None for unit in units):
        could_be_sky = len(axes) == 2 and not np.any(np.abs(values) > [360, 90])
        if could_be_sky and axes[0].label.role not in ("x", "y", "z"):
            raise QPlusError(
                f"Columns {names} have no unit, and could be on the sky or on a "
                f"plane. {_UNIT_CURE}"
            )
        return Positions(values, u.dimensionless_unscaled, f"{names} (no unit)")
    if first is None or not all(unit and unit.is_equivalent(first) for unit in units):
        raise QPlusError(
            f"Columns {names} have units that do not match: "
            f"{listed(unit or 'none' for unit in units)}. {_UNIT_CURE}"
        )
    scales = [1.0 if unit == first else u.Unit(unit).to(first) for unit in units]
    return Positions(values * scales, first, f"{names} ({first})")


def _on_sky(
    catalog: Catalog,
    axes: list[Axis],
    cells: list[Cells],
    units: list[u.UnitBase | None],
) -> Positions:
    names = listed(axis.label.name for axis in axes)
    if len(axes) == 3 or not all(unit is None or is_angle(unit) for unit in units):
        raise QPlusError(
            f"Positions on the sky are two angles, which columns {names} are not. "
            f"Choose two with --columns (columns= in Python), and check their units."
        )
    is_galactic = axes[0].label.role == "l"
    lon, lon_words = _degrees(cells[0], units[0], may_be_hours=not is_galactic)
    lat_unit = u.deg if units[1] == u.hourangle else units[1]
    lat, lat_words = _degrees(cells[1], lat_unit, may_be_hours=False)
    _check_range(catalog, axes[1], lat, -90, 90)
    _check_range(catalog, axes[0], lon, -180, 360)
    _check_sign_survived(catalog, axes[1], lat)

    origin = f"{axes[0].label.name} ({lon_words}), {axes[1].label.name} ({lat_words})"
    if axes[0].half is not None:
        origin = f"{axes[0].label.name} ({lon_words}, {lat_words})"
    is_b1950 = any(word in axes[0].label.family for word in ("1950", "fk4"))
    if is_galactic or is_b1950:
        frame = "galactic" if is_galactic else "fk4"
        return _from_skycoord(SkyCoord(lon, lat, unit="deg", frame=frame), origin)
    return Positions(
        np.radians([lon - 360 * np.floor(lon / 360), lat]).T, u.rad, origin
    )


def _degrees(
    cells: Cells, unit: u.UnitBase | None, *, may_be_hours: bool
) -> tuple[Floats, str]:
    """Return angles in degrees, and the words for how they were read."""
    decimal_words = "hours" if unit == u.hourangle else str(unit or "deg assumed")
    if not _written_as_angle(cells).any():
        return cells.values * (unit or u.deg).to(u.deg), decimal_words
    unmarked = cells.sexagesimal & ~cells.in_hours & ~cells.in_degrees
    # Catalogs often label a right ascension 'deg' and write it in hours all the same.
    sexagesimal_is_hours = may_be_hours and (
        unit == u.hourangle or np.sum(cells.values[unmarked] > 24) <= unmarked.sum() / 2
    )
    decimal = np.isfinite(cells.values) & ~_written_as_angle(cells)
    in_hours = cells.in_hours | (unmarked & sexagesimal_is_hours)
    scale = np.where(decimal, (unit or u.deg).to(u.deg), np.where(in_hours, 15.0, 1.0))
    forms = {
        decimal_words: decimal,
        "h m s": in_hours & cells.sexagesimal,
        "d m s": ~in_hours & cells.sexagesimal,
        "marked h or d": _written_as_angle(cells) & ~cells.sexagesimal,
    }
    words = " and ".join(form for form, rows in forms.items() if rows.any())
    return cells.values * scale, words


def _check_range(
    catalog: Catalog, axis: Axis, degrees: Floats, low: float, high: float
) -> None:
    rows = np.flatnonzero((degrees < low - 1e-9) | (degrees > high + 1e-9))
    if rows.size:
        others = f", like {counted(len(rows) - 1, 'other')}" if len(rows) > 1 else ""
        raise QPlusError(
            f"Column {axis.label.name} has {degrees[rows[0]]:g} degrees in "
            f"{catalog.locate(rows[0])}{others}, outside {low} to {high}. Correct or "
            f"blank it, or check the unit and that the two columns are not swapped."
        )


def _check_sign_survived(catalog: Catalog, axis: Axis, degrees: Floats) -> None:
    """Warn if -00 degrees may have been stored as the integer 0."""
    if not axis.parts or axis.parts[0] or catalog.lines is not None:
        return
    is_integer = catalog.table[axis.parts[1]].dtype.kind in "iu"
    near_zero = degrees[np.abs(degrees) < 1]
    if is_integer and near_zero.size and not np.any(near_zero < 0):
        warnings.warn(
            f"Column {axis.parts[1]} holds integers, which cannot tell -00 from +00; "
            f"{counted(near_zero.size, 'row')} taken as north. If any is south, "
            f"read that column as text or as floats.",
            QPlusWarning,
            stacklevel=2,
        )


def _from_skycoord(coords: SkyCoord, origin: str) -> Positions:
    values, in_icrs, distances = directions_and_distances(coords)
    return Positions(
        values, u.rad, f"{origin} in {type(coords.frame).__name__}", in_icrs, distances
    )
