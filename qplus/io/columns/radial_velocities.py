"""The stars' radial velocities, which together give the cluster's."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.geometry import Floats
from qplus.io.cells import read_numbers
from qplus.io.columns.differentials import sky_radial_velocities
from qplus.io.columns.motion_labels import motion_role, stated_unit
from qplus.io.columns.placeholders import is_nines
from qplus.io.columns.positions import Positions
from qplus.io.columns.vocabulary import NOT_HELIOCENTRIC, PERHAPS_NO_SPEED
from qplus.io.labels import labels_of, ucd_of

# In km/s. No cluster of the Local Group is this fast.
_FASTEST = 900


class RadialVelocities(NamedTuple):
    """Each row's radial velocity in km/s, or NaN, and where they came from."""

    values: Floats
    origin: str


def read_radial_velocities(table: Table, positions: Positions) -> RadialVelocities:
    """Return those of the SkyCoord or the column that has the most."""
    none = RadialVelocities(np.full(len(table), np.nan), "the table")
    return max(
        [none, *_candidates(table, positions)],
        key=lambda found: np.isfinite(found.values[positions.present]).sum(),
    )


def _candidates(table: Table, positions: Positions) -> Iterator[RadialVelocities]:
    if (own := sky_radial_velocities(table, positions)) is not None:
        yield RadialVelocities(_cleaned(own, 1), "the SkyCoord")
    for label in labels_of(table):
        role = motion_role(label)
        text = f"{label.name.lower()} {label.description} {ucd_of(label)}"
        if not role or role.name != "radial" or re.search(NOT_HELIOCENTRIC, text):
            continue
        unit, numbers = stated_unit(table, label), read_numbers(table[label.name])
        origin = f"column {label.name}"
        if unit is None:
            if "veloc" in text or not re.search(PERHAPS_NO_SPEED, label.name):
                yield RadialVelocities(_cleaned(numbers, 1), f"{origin}, km/s assumed")
        elif unit.is_equivalent(u.km / u.s):
            yield RadialVelocities(_cleaned(numbers, unit.to(u.km / u.s)), origin)


def _cleaned(numbers: Floats, scale: float) -> Floats:
    is_blank = (numbers == 0) | is_nines(np.abs(numbers), 99)
    # -9.9 is a likely velocity, but not for many stars and beside others.
    is_repeated = is_nines(-numbers, 9) | (numbers == -1)
    if is_repeated.sum() > 2 and (np.isfinite(numbers) & ~is_repeated).any():
        is_blank |= is_repeated
    values = numbers * scale
    return np.where(is_blank | (np.abs(values) > _FASTEST), np.nan, values)
