"""From a table's proper motions or velocities to plain arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError, listed
from qplus.geometry import Floats, Mask
from qplus.geometry.medians import robust_sigma
from qplus.geometry.sky import unit_vectors
from qplus.io.cells import read_cells, read_numbers
from qplus.io.columns.differentials import pole_of, sky_motions
from qplus.io.columns.labels import Label
from qplus.io.columns.motion_finding import COLUMNS_OPTION, MotionColumns, find_motions
from qplus.io.columns.motion_labels import motion_unit_in, stated_cosine, stated_unit
from qplus.io.columns.placeholders import is_nines, is_signed_nines
from qplus.io.columns.positions import Positions
from qplus.io.columns.vocabulary import USUALLY_WITH_COSINE

KM_S, MAS_YR = u.km / u.s, u.mas / u.yr
_OF_TIME = u.s / u.yr
# Twice the proper motion of Barnard's star, and the speed of light.
_FASTEST = {MAS_YR: 2e4, KM_S: 3e5}
# Our choice: -99 is a placeholder only this many sigmas from the other stars' motions.
_FAR = 5
# Our choice: a cosine nearer to 1 than this changes no result by as much as its error.
_HARMLESS_COSINE = 0.98
_IN_PYTHON = "in qplus.read or qplus.Cluster"
UNIT_OPTION = f"--motion-unit (motion_unit= {_IN_PYTHON})"


@dataclass(frozen=True)
class TableMotions:
    """Each row's motion along each coordinate, with NaN where it has none."""

    #: On the sky, true angles or speeds toward a frame's east and north.
    values: Floats
    errors: Floats | None
    #: mas/yr or km/s.
    unit: u.UnitBase
    #: The columns and units that were used, in words.
    origin: str
    #: On the sky, that frame's north pole, in the frame of the positions.
    pole: Floats | None = None
    is_unit_assumed: bool = False
    n_placeholders: int = 0
    n_unreadable: int = 0
    warnings: tuple[str, ...] = ()


def as_motion_unit(unit: Any) -> u.UnitBase:
    """Return a unit of proper motion or of speed."""
    try:
        found = u.Unit(unit)
    except (TypeError, ValueError):
        found = motion_unit_in(str(unit))
    if found in (None, u.one) or not found.is_equivalent((MAS_YR, KM_S, _OF_TIME)):
        raise QPlusError(
            f"'{unit}' is not a unit of motion. Use one such as mas/yr or km/s."
        )
    return found


def read_motions(
    table: Table,
    positions: Positions,
    columns: Sequence[str | int] | None = None,
    unit: u.UnitBase | str | None = None,
    cos_dec: bool | None = None,
) -> TableMotions | None:
    """Find and read the motions, if there are any; the options override the table."""
    if columns is None and (own := sky_motions(table, positions)) is not None:
        options = {"motion_unit": unit, "cos_dec": cos_dec}
        unused = tuple(
            f"{name} is not used, as the motions are from a SkyCoord, which states its "
            f"own units and cosine. If those are wrong, make the SkyCoord again."
            for name, value in options.items()
            if value is not None
        )
        return TableMotions(
            own[0], None, MAS_YR, "the SkyCoord", own[1], warnings=unused
        )
    found = find_motions(table, positions, columns)
    if found is None:
        return None
    given = None if unit is None else as_motion_unit(unit)
    stated = [given or stated_unit(table, label) for label in found.values]
    default = next(filter(None, stated), MAS_YR if positions.on_sky else KM_S)
    units = [each or default for each in stated]
    is_angular = positions.on_sky and not units[-1].is_equivalent(KM_S)
    target = MAS_YR if is_angular else KM_S

    written = np.column_stack([read_numbers(table[c.name]) for c in found.values])
    values = written * [
        _scale(label, each, target)
        for label, each in zip(found.values, units, strict=True)
    ]
    is_placeholder = _placeholders(written, positions)
    is_placeholder |= (np.abs(values) > _FASTEST[target]).any(axis=1)
    values[is_placeholder | np.isnan(values).any(axis=1)] = np.nan
    errors = _errors(table, found, units, target, is_given=given is not None)

    names = listed(label.name for label in found.values)
    is_assumed = not any(stated)
    words = listed(dict.fromkeys(str(each).replace(" ", "") for each in units))
    words += " assumed" if is_assumed else ""
    pole = None if found.frame is None else pole_of(found.frame)
    warnings: list[str] = []
    if pole is not None and is_angular:
        sines = unit_vectors(*positions.values.T) @ pole
        cosines = np.sqrt(np.clip(1 - sines**2, 0, 1))
        has_cosine, remark, warnings = _cosine(found.values[0], units[0], cos_dec)
        words += remark
        if np.median(cosines[positions.present]) > _HARMLESS_COSINE:
            warnings = []
        for each in () if has_cosine else (values, errors):
            if each is not None:
                each[:, 0] *= cosines
    if is_assumed and not positions.on_sky:
        warnings.append(
            f"Columns {names} have no unit; taking them as km/s. If they are not, "
            f"give {UNIT_OPTION}."
        )
    origin = f"{names} ({words})"
    if errors is not None:
        origin += f", with errors from {listed(c.name for c in found.errors if c)}"
    is_text = np.any([read_cells(table[c.name]).unreadable for c in found.values], 0)
    n_placeholders = int(np.sum(is_placeholder & ~is_text & positions.present))
    n_unreadable = int(np.sum(is_text & positions.present))
    return TableMotions(
        values,
        errors,
        target,
        origin,
        pole,
        is_assumed,
        n_placeholders,
        n_unreadable,
        tuple(warnings),
    )


def _scale(label: Label, unit: u.UnitBase, target: u.UnitBase) -> float:
    if unit.is_equivalent(target):
        return float(unit.to(target))
    if target == MAS_YR and unit.is_equivalent(_OF_TIME):
        return float(unit.to(_OF_TIME) * u.hourangle.to(u.mas) / 3600)
    raise QPlusError(
        f"Column {label.name} is in {unit}, and these motions need a unit like "
        f"{target}. Give {UNIT_OPTION}, or name other columns with {COLUMNS_OPTION}."
    )


def _errors(
    table: Table,
    found: MotionColumns,
    units: list[u.UnitBase],
    target: u.UnitBase,
    *,
    is_given: bool,
) -> Floats | None:
    columns = []
    for label, unit in zip(found.errors, units, strict=True):
        if label is None:
            return None
        own = unit if is_given else stated_unit(table, label) or unit
        numbers = read_numbers(table[label.name])
        numbers[(numbers < 0) | is_nines(numbers, 99)] = np.nan
        try:
            columns.append(numbers * _scale(label, own, target))
        except QPlusError:  # the motions are of use without them
            return None
    return np.column_stack(columns)


def _cosine(
    label: Label, unit: u.UnitBase, given: bool | None
) -> tuple[bool, str, list[str]]:
    """Return whether a motion in longitude has its cosine, a remark, and warnings."""
    stated = stated_cosine(label) if given is None else given
    if stated is None and unit.is_equivalent(_OF_TIME):
        stated = False
    if stated is not None:
        return stated, "" if stated else f"; {label.name} times cos(latitude)", []
    if re.fullmatch(USUALLY_WITH_COSINE, label.name.lower()):
        return True, "", []
    warning = (
        f"Column {label.name} is taken to include the cosine of the latitude, as "
        f"Gaia's pmra does. Say whether it does with --cos-dec or --no-cos-dec "
        f"(cos_dec= {_IN_PYTHON})."
    )
    return True, "; cos(latitude) taken as included", [warning]


def _placeholders(written: Floats, positions: Positions) -> Mask:
    """Tell which rows hold 0, 0 on the sky, or a number like -99 far from the rest."""
    found = (written == 0).all(axis=1) & positions.on_sky
    for column in written.T:
        is_odd = is_signed_nines(column)
        rest = column[~is_odd & ~found & np.isfinite(column) & positions.present]
        if is_odd.any() and len(rest):
            is_odd &= np.abs(column - np.median(rest)) > _FAR * robust_sigma(rest)
        found |= is_odd
    return found
