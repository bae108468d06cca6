"""The time and the run of a snapshot, from its table's columns or its metadata.

A simulation's time is told from a date of observation, which is no concern of ours.
"""

import math
import numbers
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError
from qplus.geometry import Floats
from qplus.io.catalog import Catalog
from qplus.io.cells import read_numbers, texts, unmask
from qplus.io.columns.finding import choose_reading, find_column
from qplus.io.columns.labels import is_angle

#: In Myr, or a bare number if the file gives no unit.
Time: TypeAlias = u.Quantity | float

#: How to ask for a series, and for one time of it.
CURE = (
    "Give --group-by time for a row per time, or choose one with --where 'time == "
    "{}' (group_by= and where= in Python)."
)

_UNITS = {
    "y(?:ea)?rs?": u.yr,
    "kyrs?": u.kyr,
    "myrs?": u.Myr,
    "gyrs?": u.Gyr,
    "s|sec|seconds": u.s,
    "d|days?": u.day,
}
_UNIT = rf"(?P<unit>{'|'.join(_UNITS)}|nb|n-?body|code)(?:[ _]units?)?"
# FLASH numbers its columns. A capital T alone is more often a temperature.
_NAME = re.compile(
    r"(?:\[\d+\])?(?:(?:model|sim|snap|snapshot)?[ _]?time|tphys|(?-i:t|T(?=.)))"
    rf"(?:[ _/(\[]+{_UNIT}[)\]]?)?",
    re.IGNORECASE,
)
_VALUE = re.compile(
    rf"(?P<number>[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(?:[ (\[]*{_UNIT}[)\]]?)?",
    re.IGNORECASE,
)
RUN_NAMES = re.compile(
    r"(?:run|sim|simulation|reali[sz]ation|seed)(?:[ _]?(?:id|name|number))?",
    re.IGNORECASE,
)
# Modern dates: as years, as modified Julian dates, and as Julian dates.
_DATES = ((1900, 2100, u.yr), (33e3, 88e3, u.day), (2.41e6, 2.49e6, u.day))
# By choice: with fewer rows to a time, each is a star's own, as of its birth.
_FEWEST_TO_A_TIME = 3
# Enough rows to tell what kind of positions a table has.
_SAMPLE = 200


def names_time(name: str | int) -> bool:
    """Tell whether this is a name for the time, such as ``Time`` or ``t_Myr``."""
    return _NAME.fullmatch(str(name).strip()) is not None


def time_column(table: Table) -> str | None:
    """Return the name of the column of times, if there is one."""
    names = [
        name
        for name in filter(names_time, table.colnames)
        if _is_plain(table[name]) and _may_be_time(getattr(table[name], "unit", None))
    ]
    return min(names, key=lambda name: "time" not in name.lower(), default=None)


def find_column_or_time(table: Table, wanted: str | int) -> str:
    """Return a column's name as `find_column` does; "time" is any name for that."""
    is_alias = str(wanted).lower() == "time" and "time" not in map(
        str.lower, table.colnames
    )
    return (is_alias and time_column(table)) or find_column(table, wanted)


def time_in(table: Table) -> Time | None:
    """Return the one time of a simulation's table, or None.

    A column comes first, since stacking tables keeps the metadata of just one.
    """
    if name := time_column(table):
        values, unit = _in_column(table, name)
        if len(times := np.unique(values)) == 1 and _is_simulated(table, times, unit):
            return first_time(table, name)
        if _stacked_times(table, name) is not None:
            return None
    for value, unit in _in_metadata(table):
        if _is_long([value], unit) or _axes_in_model(table):
            return as_time(value, unit)
    return None


def first_time(table: Table, name: str) -> Time | None:
    """Return the first number in a column of times, whatever kind they are."""
    values, unit = _in_column(table, name)
    if not values.size:
        return None
    is_single = table[name].dtype.kind == "f" and table[name].dtype.itemsize == 4
    return as_time(np.float32(values[0]) if is_single else values[0], unit)


def as_time(value: Any, unit: u.UnitBase | u.Quantity | None) -> Time:
    """Return a time in Myr, or bare, without the noise of rounding in its last digits.

    Equal times then compare equal, with each other and with what a user types.
    """
    number = float(str(value))
    if unit is None:
        return number
    return float(f"{(number * unit).to_value(u.Myr):.12g}") * u.Myr


def value_of(time: Time) -> float:
    """Return the number that the record and a filter know a time by."""
    return float(u.Quantity(time).value)


def run_column(table: Table) -> str | None:
    """Return the column that tells a simulation's runs apart, if there is one."""
    names = [
        n for n in table.colnames if RUN_NAMES.fullmatch(n) and _is_plain(table[n])
    ]
    name = min(names, key=lambda name: "run" not in name.lower(), default=None)
    if name is None or _axes_in_model(table):
        return name
    # A survey of the sky has observing runs.
    time = time_column(table)
    return name if time and _is_long(*_in_column(table, time)) else None


def run_in(table: Table) -> str | None:
    """Return the one run that a table says it is of, or None."""
    if name := run_column(table):
        values = unmask(table[name])[0]
        is_one = len(values) and (values == values[0]).all()
        return (texts(table[name][:1], as_typed=True)[0] or None) if is_one else None
    stated = (v for k, v in table.meta.items() if str(k).lower() == "run")
    return next((str(v) for v in stated if isinstance(v, str | numbers.Integral)), None)


def with_warning_if_stacked(catalog: Catalog) -> Catalog:
    """Return the catalog, with a warning if it holds a simulation's several times."""
    name = time_column(catalog.table)
    if name is None or (times := _stacked_times(catalog.table, name)) is None:
        return catalog
    warning = (
        f"Column {name} holds {len(times):,} times, so the rows seem to be several "
        f"snapshots, which are here taken as one cluster. "
        f"{CURE.format(f'{times[-1]:.12g}')}"
    )
    return replace(catalog, warnings=(*dict.fromkeys([*catalog.warnings, warning]),))


def unit_of_time(unit: Any) -> u.UnitBase | None:
    """Return a unit of time, or the one that some text names; else None."""
    if isinstance(unit, u.UnitBase) and unit.is_equivalent(u.s):
        return unit
    word = str(unit).strip().lower()
    return next((v for k, v in _UNITS.items() if re.fullmatch(k, word)), None)


def _is_plain(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.ndim == 1


def _may_be_time(unit: u.UnitBase | None) -> bool:
    is_unknown = unit is None or isinstance(unit, u.UnrecognizedUnit)
    return is_unknown or unit == u.one or unit_of_time(unit) is not None


def _unit_in_name(name: str) -> u.UnitBase | None:
    match = _NAME.fullmatch(name.strip())
    return unit_of_time(match and match["unit"])


def _stated_unit(table: Table) -> u.UnitBase | None:
    """Return the unit in the keyword TIMEUNIT of the FITS standard, or the like."""
    keys = (k for k in table.meta if re.fullmatch("time_?units?", str(k).lower()))
    return next((unit_of_time(table.meta[key]) for key in keys), None)


def _in_column(table: Table, name: str) -> tuple[Floats, u.UnitBase | None]:
    """Return the times that are not blank, and their unit."""
    column = table[name]
    unit = unit_of_time(getattr(column, "unit", None)) or _unit_in_name(name)
    # Reading a long column of dates in words would be slow.
    is_text = column.dtype.kind not in "iuf"
    is_words = is_text and np.isnan(read_numbers(column[:_SAMPLE])).all()
    values = read_numbers(column[:0] if is_words else column)
    return values[np.isfinite(values)], unit or _stated_unit(table)


def _in_metadata(table: Table) -> Iterator[tuple[Any, u.UnitBase | None]]:
    """Yield each time in a keyword, or in a comment such as ``t = 2 Myr``."""
    comments = table.meta.get("comments")
    pairs = [
        re.split("[=:]", comment, maxsplit=1)
        for comment in (comments if isinstance(comments, list) else ())
        if isinstance(comment, str)
    ]
    for key, value in (*table.meta.items(), *(p for p in pairs if len(p) == 2)):
        if not names_time(key):
            continue
        unit = _unit_in_name(key) or _stated_unit(table)
        if isinstance(value, str) and (match := _VALUE.fullmatch(value.strip())):
            yield float(match["number"]), unit_of_time(match["unit"]) or unit
        elif isinstance(value, u.Quantity):
            if value.isscalar and np.isfinite(value) and _may_be_time(value.unit):
                yield value.value, unit_of_time(value.unit)
        elif _is_number(value):
            yield value, unit


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and math.isfinite(value)


def _stacked_times(table: Table, name: str) -> Floats | None:
    """Return the times in a column, if the rows seem to be several snapshots."""
    values, unit = _in_column(table, name)
    times, counts = np.unique(values, return_counts=True)
    if len(times) < 2 or counts.mean() < _FEWEST_TO_A_TIME:
        return None
    if not _is_simulated(table, times, unit):
        return None
    # A plane may be a mosaic of fields, each with its own time and count of stars.
    is_sure = _is_long(times, unit) or _axes_in_model(table) == 3
    return times if is_sure or times[0] == 0 or np.ptp(counts) == 0 else None


def _is_simulated(table: Table, times: Floats, unit: u.UnitBase | None) -> bool:
    """Tell a simulation's times, in order, from dates of observation."""
    are_dates = any(
        unit in (None, own) and first <= times[0] and times[-1] <= last
        for first, last, own in _DATES
    )
    return _is_long(times, unit) or (not are_dates and _axes_in_model(table) > 0)


def _is_long(times: Any, unit: u.UnitBase | None) -> bool:
    """Tell whether the unit or the times are too long for any calendar."""
    if unit is None:
        return False
    years = unit.to(u.yr)
    return bool(years >= 1e3 or np.max(times, initial=0) * years > 1e4)


def _axes_in_model(table: Table) -> int:
    """Count the coordinates of positions, unless they are on the sky or a detector."""
    try:
        choice = choose_reading(table[:_SAMPLE], None, None)
    except QPlusError:
        return 2  # the user will name them
    if isinstance(choice, str):
        return 3 if table[choice].frame.name == "galactocentric" else 0
    axes = choice.reading.axes
    is_observed = any(is_angle(axis.unit) or axis.unit == u.pix for axis in axes)
    return 0 if is_observed or choice.reading.frame else len(axes)
