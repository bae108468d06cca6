"""Choosing the columns that hold the motions, to go with the positions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusError, listed
from qplus.io.cells import read_numbers
from qplus.io.columns.finding import find_column
from qplus.io.columns.frames import Frame, frame_stated_by
from qplus.io.columns.labels import Label, labels_of
from qplus.io.columns.motion_labels import (
    Role,
    errors_of,
    motion_role,
    stated_cosine,
    stated_unit,
    stem,
)
from qplus.io.columns.positions import Positions
from qplus.io.columns.vocabulary import ON_SKY, UVW

COLUMNS_OPTION = "--motion-columns (motion_columns= in Python)"
_AXES = (("x", "y", "z"), ("x1", "x2", "x3"))


class MotionColumns(NamedTuple):
    """A column for each coordinate, and any for its errors."""

    values: Sequence[Label]
    errors: Sequence[Label | None]
    #: On the sky, the frame whose east and north they are along.
    frame: Frame | None


def find_motions(
    table: Table, positions: Positions, given: Sequence[str | int] | str | None
) -> MotionColumns | None:
    """Return the columns that were named, or the fullest set; None if there is none."""
    labels = labels_of(table)
    count = positions.values.shape[1]
    errors: Sequence[Label | None] = ()
    if given is None:
        others = [label for label in labels if label.name not in positions.columns]
        sets = list(_candidates(table, others, _roles_wanted(labels, positions)))
        if not sets:
            _check_none_is_left_over(table, others, positions)
            return None
        values = max(sets, key=lambda each: _filled(table, each, positions))
    else:
        chosen = _named(table, labels, given, count)
        values, errors = chosen[:count], chosen[count:]
        if positions.on_sky and _roles(values)[::-1] in ON_SKY:
            values, errors = values[::-1], errors[::-1]
    errors = errors or [errors_of(label, labels) for label in values]
    frame = _frame(values, positions) if positions.on_sky else None
    return MotionColumns(values, errors, frame)


def _named(
    table: Table, labels: list[Label], given: Sequence[str | int] | str, count: int
) -> list[Label]:
    wanted = [n.strip() for n in given.split(",")] if isinstance(given, str) else given
    names = [find_column(table, each) for each in np.ravel(np.array(wanted, object))]
    chosen = [label for name in names for label in labels if label.name == name]
    if len(set(chosen)) != len(names) or len(names) not in (count, 2 * count):
        raise QPlusError(
            f"These positions need {count} different columns of motions, one for each "
            f"coordinate, and then perhaps their {count} errors; got {listed(names)}."
        )
    return chosen


def _roles(labels: Sequence[Label]) -> tuple[str, ...]:
    return tuple(role.name if (role := motion_role(c)) else "" for c in labels)


def _roles_wanted(labels: list[Label], positions: Positions) -> list[tuple[str, ...]]:
    if positions.on_sky:
        return list(ON_SKY) if positions.in_icrs else [("lon", "lat")]
    # With --columns x,z, the motions are vx and vz.
    claims = {label.name: label.claims for label in labels}
    return [
        tuple(
            next((axis for axis in axes if axis in claims.get(name, ())), "")
            for name in positions.columns
        )
        for axes in _AXES
    ]


def _candidates(
    table: Table, labels: list[Label], wanted: list[tuple[str, ...]]
) -> Iterator[list[Label]]:
    """Yield each set of columns with these roles, those with plain names first."""
    found: dict[Role, Label] = {}
    # Of pm_ra and pm_ra_cosdec, the second is unambiguous.
    for label in sorted(labels, key=lambda label: not stated_cosine(label)):
        if role := motion_role(label):
            found.setdefault(role, label)
    families = dict.fromkeys(role.family for role in found)
    wanted = [roles for roles in wanted if len(set(roles)) == len(roles)]
    for roles in wanted:
        for family in sorted(families, key=lambda family: family != ""):
            keys = [Role(role, family) for role in roles]
            if all(key in found for key in keys):
                yield [found[key] for key in keys]
        # Partners may differ in their affixes, or in how they are known.
        alone = [[found[key] for key in found if key.name == role] for role in roles]
        if all(len(each) == 1 for each in alone):
            yield [each[0] for each in alone]
    galactic = _galactic_velocities(table, labels)
    for roles in wanted:
        if galactic and set(roles) <= set(UVW):
            yield [galactic[axis] for axis in roles]


def _galactic_velocities(table: Table, labels: list[Label]) -> dict[str, Label]:
    """Return U, V and W by their axes, if all three are there."""
    found = {
        axis: label
        for label in labels
        for axis, name in UVW.items()
        if stem(label.name) == name
        and (stated_unit(table, label) or u.km / u.s).is_equivalent(u.km / u.s)
    }
    return found if len(found) == len(UVW) else {}


def _filled(table: Table, labels: list[Label], positions: Positions) -> int:
    total = sum(read_numbers(table[label.name]) for label in labels)
    return int(np.sum(np.isfinite(total) & positions.present))


def _check_none_is_left_over(
    table: Table, labels: list[Label], positions: Positions
) -> None:
    roles = zip(labels, _roles(labels), strict=True)
    if names := [label.name for label, role in roles if role not in ("", "radial")]:
        raise QPlusError(
            f"The motions in {listed(names)} do not match the positions in "
            f"{listed(positions.columns)}, which need one along each coordinate. Name "
            f"them with {COLUMNS_OPTION}, or choose other positions with --columns."
        )
    if positions.on_sky and (galactic := _galactic_velocities(table, labels)):
        raise QPlusError(
            f"Velocities such as {listed(c.name for c in galactic.values())} need "
            f"positions in x, y and z, and these are on the sky. Choose x, y and z "
            f"with --columns, or name proper motions with {COLUMNS_OPTION}."
        )


def _frame(labels: Sequence[Label], positions: Positions) -> Frame:
    """Return the frame that the names imply, or else that of the positions."""
    own, implied = positions.frame or Frame(""), ON_SKY.get(_roles(labels))
    if not positions.in_icrs:
        return Frame("")
    if implied == "icrs":
        return frame_stated_by(labels) or (own if own.is_equatorial else Frame("icrs"))
    return Frame(implied) if implied and implied != own.name else own
