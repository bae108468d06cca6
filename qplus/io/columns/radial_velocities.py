"""The stars' radial velocities, which together give the cluster's."""

import re
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.geometry import Floats
from qplus.io.cells import read_numbers
from qplus.io.columns.differentials import sky_radial_velocities
from qplus.io.columns.labels import Label, labels_of, ucd_of
from qplus.io.columns.motion_labels import motion_role, stated_unit, stem
from qplus.io.columns.placeholders import is_nines
from qplus.io.columns.positions import Positions
from qplus.io.columns.vocabulary import (
    NOT_HELIOCENTRIC,
    PERHAPS_NO_SPEED,
    RADIAL_IN_OTHER_FRAME,
)

# In km/s. No cluster of the Local Group is this fast.
_FASTEST = 900


class RadialVelocities(NamedTuple):
    """Each row's radial velocity in km/s, or NaN, and where they came from."""

    values: Floats
    origin: str
    #: Why each other column that looks like one was of no use.
    passed_over: tuple[str, ...] = ()


def read_radial_velocities(table: Table, positions: Positions) -> RadialVelocities:
    """Return those of the SkyCoord or the column that has the most."""
    usable = [RadialVelocities(np.full(len(table), np.nan), "the table")]
    if (own := sky_radial_velocities(table, positions)) is not None:
        usable.append(RadialVelocities(_cleaned(own, 1), "the SkyCoord"))
    reasons = []
    for label in filter(_looks_radial, labels_of(table)):
        found = _read(table, label)
        if isinstance(found, str):
            reasons.append(f"column {label.name} {found}")
        else:
            usable.append(found)
    best = max(usable, key=lambda c: np.isfinite(c.values[positions.present]).sum())
    return best._replace(passed_over=tuple(reasons))


def _looks_radial(label: Label) -> bool:
    if role := motion_role(label):
        return role.name == "radial"
    return re.fullmatch(RADIAL_IN_OTHER_FRAME, stem(label.name)) is not None


def _read(table: Table, label: Label) -> RadialVelocities | str:
    """Return a column's radial velocities, or why it is passed over."""
    text = f"{label.name.lower()} {label.description} {ucd_of(label)}"
    if re.search(NOT_HELIOCENTRIC, text):
        return "is not heliocentric, as proper motions are"
    stated, numbers = stated_unit(table, label), read_numbers(table[label.name])
    unit = stated or u.km / u.s
    if not unit.is_equivalent(u.km / u.s):
        return f"is in {unit}, which is not a speed"
    if not stated and "veloc" not in text and re.search(PERHAPS_NO_SPEED, label.name):
        return "has no unit, and may be a color or an extinction law"
    # Each value counts once, so that no placeholder outvotes the rest.
    sizes = np.unique(np.abs(numbers[np.isfinite(numbers)]))
    sizes = sizes[~is_nines(sizes, 99)]
    if not stated and np.sum(sizes > _FASTEST) > max(len(sizes) / 2, 1):
        return "has no unit, and is too large to be in km/s: is it in m/s?"
    values = _cleaned(numbers, unit.to(u.km / u.s))
    if np.isnan(values).all():
        return f"holds only blanks, placeholders or speeds over {_FASTEST} km/s"
    origin = f"column {label.name}"
    return RadialVelocities(values, origin if stated else f"{origin}, km/s assumed")


def _cleaned(numbers: Floats, scale: float) -> Floats:
    is_blank = (numbers == 0) | is_nines(np.abs(numbers), 99)
    # -9.9 is a likely velocity, but not for many stars and beside others.
    is_repeated = is_nines(-numbers, 9) | (numbers == -1)
    if is_repeated.sum() > 2 and (np.isfinite(numbers) & ~is_repeated).any():
        is_blank |= is_repeated
    values = numbers * scale
    return np.where(is_blank | (np.abs(values) > _FASTEST), np.nan, values)
