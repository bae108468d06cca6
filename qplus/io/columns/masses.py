"""Reading a column of masses, or of magnitudes that stand in for them."""

import re
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError, counted
from qplus.geometry import Floats, Mask
from qplus.io.cells import read_numbers
from qplus.io.columns.finding import find_column
from qplus.io.columns.placeholders import is_nines

# No star is this bright or this faint.
_MAGNITUDES = (-30, 50)
_MOST_SENTINELS = 3
_NAMES = ("mass", "masses")
_SOLAR = re.compile(r"m(ass)?[\W_]+(m_?(sun|sol|odot)|solmass)\W*", re.IGNORECASE)
_UNCERTAINTY = re.compile("^e_|err|sig|unc", re.IGNORECASE)


@dataclass(frozen=True)
class Masses:
    """Each row's mass or flux, NaN if it has none, and whether it held a sentinel."""

    values: u.Quantity
    column: str
    is_sentinel: Mask

    def note(self, rows: Mask) -> str:
        """Say where they came from, and how many of these rows have none."""
        kind = "Magnitudes, for masses," if self.values.unit == u.mgy else "Masses"
        note = f"{kind} from {self.column}"
        if missing := int(np.isnan(self.values[rows]).sum()):
            note += f"; {counted(missing, 'star')} with none, left out of mass measures"
        if sentinels := self.is_sentinel[rows].sum():
            note += f" ({sentinels:,} held a sentinel, such as -99)"
        return f"{note}."


def find_mass_column(table: Table) -> str | None:
    """Return the one column that is plainly the stars' masses, if there is one.

    It is called "mass", or is the only one with a unit of mass.
    """
    named = [name for name in table.colnames if name.lower() in _NAMES]
    weighed = [
        name
        for name in table.colnames
        if (_unit_of(table, name) or u.one).is_equivalent(u.kg)
        and not _UNCERTAINTY.search(name)
    ]
    return next((found[0] for found in (named, weighed) if len(found) == 1), None)


def read_masses(
    table: Table, mass_column: str | int | None, magnitude_column: str | int | None
) -> Masses | None:
    """Return the masses in one column, or the fluxes of the other's magnitudes."""
    if mass_column is not None and magnitude_column is not None:
        raise QPlusError("Give a mass column or a magnitude column, not both.")
    wanted = magnitude_column if mass_column is None else mass_column
    if wanted is None:
        return None
    name = find_column(table, wanted)
    if np.ndim(table[name]) != 1 or not hasattr(table[name], "dtype"):
        raise QPlusError(f"The column {name} is not one of numbers. Choose another.")
    numbers = read_numbers(table[name])
    if mass_column is None:
        values, is_sentinel = _fluxes(numbers)
    else:
        values, is_sentinel = _masses(numbers, _unit_of(table, name), name)
    values[is_sentinel] = np.nan
    return Masses(values, name, is_sentinel)


def _unit_of(table: Table, name: str) -> u.UnitBase | None:
    """Return a column's unit, or solar masses if its name says so."""
    unit = getattr(table[name], "unit", None)
    return u.M_sun if unit is None and _SOLAR.fullmatch(name) else unit


def _fluxes(magnitudes: Floats) -> tuple[u.Quantity, Mask]:
    is_sentinel = (magnitudes < _MAGNITUDES[0]) | (magnitudes > _MAGNITUDES[1])
    is_sentinel |= is_nines(-magnitudes, 9)
    return 10 ** (-0.4 * magnitudes.clip(*_MAGNITUDES)) * u.mgy, is_sentinel


def _masses(
    numbers: Floats, unit: u.UnitBase | None, name: str
) -> tuple[u.Quantity, Mask]:
    if unit == u.mag or isinstance(unit, u.MagUnit):
        raise QPlusError(
            f"The column {name} is in magnitudes, where less is more. Give it as "
            f"--magnitude-column (magnitude_column= in Python)."
        )
    if isinstance(unit, u.DexUnit):
        masses = 10 ** numbers.clip(-99, 99) * unit.physical_unit
        return masses, is_nines(np.abs(numbers), 9)
    if len(np.unique(numbers[numbers < 0])) > _MOST_SENTINELS:
        raise QPlusError(
            f"The column {name} has many negative values, so it may hold logarithms or "
            f"magnitudes. Give a column of masses, or use --magnitude-column."
        )
    # A star can have 99 solar masses, so nines must also stand out from the rest.
    is_blank = is_nines(numbers, 99)
    greatest = np.fmax.reduce(numbers[~is_blank], initial=0)
    is_blank &= numbers > greatest * (1 if is_blank.sum() > 2 else 1.5)
    if unit is None or not unit.is_equivalent(u.kg):
        unit = u.one
    return u.Quantity(numbers, unit), (numbers <= 0) | is_blank
