"""What the snapshots of all codes have in common."""

from enum import IntEnum
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, Table

from qplus.io.times import as_time

# Codes round their constants, as in 3.086e18 cm or 1.989e33 g, by less than this.
_ROUNDING = 1e-3
_NAMED_UNITS = (u.pc, u.kpc, u.Mpc, u.au, u.Rsun, u.km, u.m, u.cm, u.Msun, u.Myr)
_UNITS_OF_RESULTS = (u.Msun, u.km / u.s, u.Myr)


class Rank(IntEnum):
    """Which particles are read before which; a plain table is at 0."""

    STARS = -2
    OTHER = -1
    GAS = 0


def named_unit(unit: u.Quantity) -> u.Quantity:
    """Return a code's unit as the named one that it was rounded from, or else in pc."""
    for each in _NAMED_UNITS:
        if unit.unit.is_equivalent(each) and abs(unit.to_value(each) - 1) < _ROUNDING:
            return 1 * each
    return unit.to(u.pc) if unit.unit.is_equivalent(u.pc) else unit


def in_units(values: Any, unit: u.Quantity | None) -> Column:
    """Return masses in solar masses, speeds in km/s, and all else as the file has it.

    Positions keep the file's numbers, since that is what ``--unit`` speaks of.
    """
    values = np.asarray(values)
    if unit is None:
        return Column(values, copy=False)
    unit = named_unit(unit)
    for usual in _UNITS_OF_RESULTS:
        if unit.unit.is_equivalent(usual):
            values = values.astype(float) * unit.to_value(usual)
            return Column(values, unit=usual)
    return Column(values, unit=u.Unit(unit), copy=False)


def set_time(table: Table, time: float | None, unit: u.Quantity | None) -> str:
    """Record the snapshot's time, and return the words for it."""
    if time is None:
        return "at no stated time"
    if unit is None or not unit.unit.is_equivalent(u.s):
        table.meta["time"] = time
        return f"at time {time:.6g} in code units"
    table.meta["time"] = as_time(time, unit)
    return f"at time {table.meta['time']:.6g}"
