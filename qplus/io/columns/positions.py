"""From a table's position columns to plain arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from qplus.core.errors import QPlusError, QPlusWarning, counted, listed
from qplus.geometry import Floats, Mask
from qplus.io.catalog import Catalog
from qplus.io.cells import Cells, texts
from qplus.io.columns.finding import choose_reading
from qplus.io.columns.frames import (
    Frame,
    directions_and_distances,
    frame_in_remarks,
    frame_of,
    frame_stated_by,
)
from qplus.io.columns.labels import Basis, is_angle, labels_of, parse_unit
from qplus.io.columns.pairs import DESIGNATIONS
from qplus.io.columns.placeholders import placeholder_rows
from qplus.io.columns.readings import Axis, Reading, sky_degrees
from qplus.io.columns.unit_checks import unit_warnings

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
    #: How many of the rows with no position held a placeholder, such as 0, 0.
    n_placeholders: int = 0
    #: Other ways to read the table, each with the option that picks it.
    warnings: tuple[str, ...] = ()
    #: The columns that were read, and on the sky the frame that they are in.
    columns: tuple[str, ...] = ()
    frame: Frame | None = None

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
    """Find and read the positions; ``columns`` and ``unit`` override what is found."""
    if len(catalog.table) == 0:
        raise QPlusError(
            "The table has no rows, so no stars. Check how it was selected."
        )
    given = None if unit is None else parse_unit(unit)
    choice = choose_reading(catalog.table, columns, given)
    if isinstance(choice, str):
        coords = catalog.table[choice]
        equinox = getattr(coords.frame, "equinox", None)
        frame = Frame(coords.frame.name, None if equinox is None else str(equinox))
        found = _from_skycoord(coords, "a SkyCoord")
        return replace(found, columns=(choice,), frame=frame)

    reading = choice.reading
    cells = [axis.read(catalog.table) for axis in reading.axes]
    for axis, column in zip(reading.axes, cells, strict=True):
        _report_unreadable(catalog, axis, column)
    units = [_unit_of(axis, given) for axis in reading.axes]
    has_angles = any(column.is_angle.any() for column in cells)
    is_sky = any(map(is_angle, units)) or (
        given is None and (reading.frame is not None or has_angles)
    )
    positions = (_on_sky if is_sky else _on_plane)(catalog, reading, cells, units)
    messages = catalog.warnings + choice.warnings + positions.warnings
    if given is None and not has_angles:
        messages += tuple(unit_warnings(reading))
    return replace(positions, warnings=messages, columns=tuple(reading.columns))


def _unit_of(axis: Axis, given: u.UnitBase | None) -> u.UnitBase | None:
    own = axis.unit
    # 'deg' only says that this is the sky, so hours stay hours.
    if given is None or axis.is_split or (own, given) == (u.hourangle, u.deg):
        return own
    if own is not None and own != given and given != u.hourangle:
        warnings.warn(
            f"Column {axis.name} is labeled {own}; reading it in {given} as asked.",
            QPlusWarning,
            stacklevel=2,
        )
    return given


def _report_unreadable(catalog: Catalog, axis: Axis, cells: Cells) -> None:
    rows = np.flatnonzero(cells.unreadable)
    if not rows.size:
        return
    shown = catalog.table[rows[:5]]
    parts = [texts(shown[name]) for name in axis.columns]
    examples = "; ".join(
        f"{' '.join(words)!r} in {catalog.locate(row)}"
        for row, *words in zip(rows, *parts, strict=False)
    )
    problem = (
        f"Cannot read {counted(len(rows), 'cell')} of column {axis.name} as a "
        f"position: {examples}{' and more' if len(rows) > 5 else ''}."
    )
    # So many are a spelling that we do not know, and losing them would cut the cluster.
    readable = np.isfinite(cells.values).sum()
    if len(rows) > min(readable, max(2, readable / 10)):
        raise QPlusError(f"{problem} Correct them, or choose others with --columns.")
    warnings.warn(problem, QPlusWarning, stacklevel=2)


def _on_plane(
    catalog: Catalog,
    reading: Reading,
    cells: list[Cells],
    units: list[u.UnitBase | None],
) -> Positions:
    axes, names = reading.axes, reading.names
    for axis, column in zip(axes, cells, strict=True):
        if (rows := np.flatnonzero(column.is_angle)).size:
            raise QPlusError(
                f"Column {axis.name} holds an angle in "
                f"{catalog.locate(rows[0])}, so its unit cannot be {units[0]}. Leave "
                f"the unit out, or give deg."
            )
    written = np.array([column.values for column in cells])
    is_placeholder = placeholder_rows(written)
    written[:, is_placeholder] = np.nan
    values = np.ascontiguousarray(written.T)
    first = units[0]
    if all(unit is None for unit in units):
        could_be_sky = len(axes) == 2 and not np.any(np.abs(values) > [360, 90])
        if could_be_sky and not reading.is_named:
            raise QPlusError(
                f"Columns {names} have no unit, and could be on the sky or on a "
                f"plane. {_UNIT_CURE}"
            )
        first = u.dimensionless_unscaled
    elif first is None or not all(unit and unit.is_equivalent(first) for unit in units):
        raise QPlusError(
            f"Columns {names} have units that do not match: "
            f"{listed(unit or 'none' for unit in units)}. {_UNIT_CURE}"
        )
    values *= [1.0 if unit is None else u.Unit(unit).to(first) for unit in units]
    origin = f"{names} ({str(first) or 'no unit'})"
    return Positions(values, first, origin, n_placeholders=int(is_placeholder.sum()))


def _on_sky(
    catalog: Catalog,
    reading: Reading,
    cells: list[Cells],
    units: list[u.UnitBase | None],
) -> Positions:
    axes, names = reading.axes, reading.names
    if len(axes) == 3 or not all(unit is None or is_angle(unit) for unit in units):
        raise QPlusError(
            f"Positions on the sky are two angles, which columns {names} are not. "
            f"Choose two with --columns (columns= in Python), and check their units."
        )
    labels = [c for c in labels_of(reading.table) if c.name in reading.columns]
    frame = reading.frame or frame_of(labels, "icrs")
    degrees, words = sky_degrees(cells, units, frame)
    is_placeholder = placeholder_rows(np.array([c.values for c in cells]), degrees)
    degrees[:, is_placeholder] = np.nan
    lon, lat = degrees
    _check_not_packed(names, degrees)
    _check_range(catalog, axes[1], lat, -90, 90)
    _check_range(catalog, axes[0], lon, -180, 360)
    _check_sign_survived(catalog, axes[1], lat)

    origin = _origin(reading, words)
    messages: tuple[str, ...] = ()
    is_guess = not frame.name or reading.frame is None or axes[0].half is not None
    if not frame.name and reading.basis == Basis.GIVEN:
        frame = Frame("icrs")
    is_designation = axes[0].half and axes[0].half[0] in DESIGNATIONS.values()
    if frame == Frame("icrs") and not (is_designation or frame_stated_by(labels)):
        stated, messages = frame_in_remarks(catalog.table)
        frame = stated or frame
        origin += ", taken as RA and Dec in ICRS" if is_guess and not stated else ""
    if frame.name and not frame.is_icrs:
        positions = _from_skycoord(frame.coords(lon, lat), origin, frame.equinox)
    else:
        values = np.radians([lon - 360 * np.floor(lon / 360), lat]).T
        origin += "" if frame.name else " in a frame that the table does not name"
        positions = Positions(values, u.rad, origin, in_icrs=frame.is_icrs)
    count = int(is_placeholder.sum())
    return replace(positions, n_placeholders=count, warnings=messages, frame=frame)


def _origin(reading: Reading, words: tuple[str, str]) -> str:
    lon, lat = reading.axes
    if lon.half is None:
        return f"{lon.name} ({words[0]}), {lat.name} ({words[1]})"
    if lon.half[0] in DESIGNATIONS.values():
        return f"the designations in {lon.name} (cut to the digits that they show)"
    return f"{lon.name} ({words[0]}, {words[1]})"


def _check_not_packed(names: str, degrees: Floats) -> None:
    """Refuse hhmmss and ddmmss as numbers, which with no zeros in front may be ddmm."""
    sizes = np.abs(degrees[:, np.isfinite(degrees).all(axis=0)])
    fit = (sizes < [[24e4], [90e4]]) & (sizes % 100 <= 60) & (sizes % 1e4 < 6100)
    if sizes.size and fit.all() and np.median(sizes[0]) > 360:
        raise QPlusError(
            f"Columns {names} are outside the range of degrees, and seem to be packed "
            f"as hhmmss and ddmmss. Save them as text with all six digits, as in "
            f"053416.7 and -002730."
        )


def _check_range(
    catalog: Catalog, axis: Axis, degrees: Floats, low: float, high: float
) -> None:
    rows = np.flatnonzero((degrees < low - 1e-9) | (degrees > high + 1e-9))
    if rows.size:
        others = f", like {counted(len(rows) - 1, 'other')}" if len(rows) > 1 else ""
        raise QPlusError(
            f"Column {axis.name} has {degrees[rows[0]]:g} degrees in "
            f"{catalog.locate(rows[0])}{others}, outside {low} to {high}. Correct or "
            f"blank it, or check the unit and that the two columns are not swapped."
        )


def _check_sign_survived(catalog: Catalog, axis: Axis, degrees: Floats) -> None:
    """Warn if -00 degrees may have been stored as the integer 0."""
    if not axis.is_split or axis.parts[0] or catalog.lines is not None:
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


def _from_skycoord(
    coords: SkyCoord, origin: str, equinox: str | None = None
) -> Positions:
    values, in_icrs, distances = directions_and_distances(coords)
    origin += f" in {type(coords.frame).__name__}" + (
        f" at {equinox}" if equinox else ""
    )
    return Positions(values, u.rad, origin, in_icrs, distances)
