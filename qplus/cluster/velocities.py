"""The velocities of a cluster's stars, and of the systems that they make up."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.cluster.placing import Placement
from qplus.cluster.rest_frame import (
    TYPICAL_RADIAL_VELOCITY,
    Drift,
    Sky,
    at_rest,
    speed_of_one_mas,
)
from qplus.core.arguments import as_radial_velocity
from qplus.core.errors import QPlusError, QPlusWarning, TooFewSystemsError, counted
from qplus.geometry import Floats, Indices
from qplus.geometry.medians import lengths, spatial_median
from qplus.geometry.sky import seen_along, unit_vectors
from qplus.io.columns.distance import ClusterDistance
from qplus.io.columns.motion_finding import COLUMNS_OPTION
from qplus.io.columns.motions import (
    KM_S,
    UNIT_OPTION,
    TableMotions,
    as_motion_unit,
    read_motions,
)

# In km/s. Outside these, an assumed unit gets a warning. Nearby clusters cross the sky
# at 2 to 50, so that arcseconds or microarcseconds read as mas fall outside.
_LIKELY_SPEEDS = (0.1, 1500)


@dataclass(frozen=True)
class Motions:
    """The velocities of the stars that have one, in km/s in the cluster's frame."""

    #: Their rows of the table, in an order that the table's does not set.
    rows: Indices
    velocities: Floats
    errors: Floats | None
    #: How many stars have a position and no motion.
    n_without: int
    #: None, if they are not on the sky.
    drift: Drift | None
    notes: tuple[str, ...]
    #: As `AtRest.flags`.
    input_flags: Mapping[str, str]

    @property
    def radial_velocity(self) -> u.Quantity:
        """The cluster's, or NaN."""
        if self.drift is None or self.drift.radial_error is None:
            return np.nan * KM_S
        return self.drift.velocity[2] * KM_S

    @property
    def flags(self) -> dict[str, str]:
        """Why they may mislead, each a code and a few sentences."""
        drift, flags = self.drift, dict(self.input_flags)
        if drift is not None and drift.radial_error is None:
            flags["no_radial_velocity"] = (
                f"With no radial velocity, perspective is left in the motions. If the "
                f"cluster approaches at {TYPICAL_RADIAL_VELOCITY:.0f} km/s, that is a "
                f"false expansion of {drift.bias:.2g} km/s; if it recedes, a false "
                f"contraction. Either makes neighbors seem to move together. Give "
                f"--radial-velocity (radial_velocity= in Python)."
            )
        if drift is not None and drift.depth_matters:
            flags["unknown_depth"] = (
                f"The cluster's nearer stars seem to drift faster than its farther "
                f"ones, by about {drift.depth_effect:.2g} km/s if it is as deep as it "
                f"is wide. So expansion and moran use only the motion across its "
                f"drift. Precise parallaxes would let them use all of it."
            )
        return flags

    def of_systems(
        self, system: Indices, masses: u.Quantity | None, view: Floats | None
    ) -> tuple[u.Quantity, u.Quantity | None]:
        """Return each system's mean velocity and its errors; NaN if it has none.

        ``system`` and ``masses`` are by row. ``view`` projects the vectors.
        """
        labels, count = system[self.rows], system.max() + 1
        weights = np.ones(len(labels))
        # The center of mass has no orbital motion. A flux is too far from a mass.
        if masses is not None and masses.unit != u.mgy:
            own = masses.value[self.rows]
            has_masses = np.isfinite(np.bincount(labels, own, count))
            weights = np.where(has_masses[labels], own, 1)
        totals = np.bincount(labels, weights, count)
        shares = (weights / totals[labels])[:, None]

        def summed(parts: Floats) -> Floats:
            sums = np.column_stack([np.bincount(labels, c, count) for c in parts.T])
            return np.where(totals[:, None] > 0, sums, np.nan)

        view = np.eye(self.velocities.shape[1]) if view is None else view
        velocities = summed(shares * (self.velocities @ view)) << KM_S
        if self.errors is None:
            return velocities, None
        return velocities, np.sqrt(
            summed((shares * self.errors) ** 2 @ view**2)
        ) << KM_S


def view_along(line_of_sight: Sequence[float] | None) -> Floats:
    """Return the (3, 2) matrix that projects vectors as the positions were."""
    return seen_along(np.eye(3), np.array(line_of_sight or (0.0, 0.0, 1.0)))


def check_motion_options(options: Mapping[str, Any]) -> None:
    """Refuse a mistake in the options at once, though motions are read much later."""
    if options["radial_velocity"] is not None:
        as_radial_velocity(options["radial_velocity"])
    if options["motion_unit"] is not None:
        as_motion_unit(options["motion_unit"])
    if options["cos_dec"] not in (None, True, False):
        raise QPlusError(f"cos_dec must be True or False; got {options['cos_dec']!r}.")


def find_velocities(
    table: Table,
    placed: Placement,
    distance: ClusterDistance,
    options: Mapping[str, Any],
) -> Motions | None:
    """Return the motions of the stars in use, or None if the table has none."""
    read, plane = placed.read, placed.plane
    keywords = (options[key] for key in ("motion_columns", "motion_unit", "cos_dec"))
    found = read_motions(table, read, *keywords)
    if found is None:
        return None
    points = np.full(read.values.shape, np.nan)
    points[read.present] = placed.points
    rows = _rows_in_order(found, placed, points)
    given, messages = options["radial_velocity"], found.warnings
    notes: tuple[str, ...]
    flags: dict[str, str] = {}
    if plane is None:
        velocities = found.values[rows] - spatial_median(found.values[rows])
        errors = None if found.errors is None else found.errors[rows]
        unused = "The radial velocity is not used, as the positions are not on the sky."
        drift, notes = None, () if given is None else (unused,)
    elif distance.value is None:
        raise QPlusError(
            f"Velocities need the cluster's distance ({distance.origin}). Give one, as "
            f"in --distance 140pc (distance=140 * u.pc in Python)."
        )
    else:
        sky = Sky(table, read, plane, points, distance.value)
        radial = None if given is None else as_radial_velocity(given)
        velocities, errors, drift, notes, flags = at_rest(sky, found, rows, radial)
        messages += _unit_warnings(found, rows, sky)
    for message in messages:
        warnings.warn(message, QPlusWarning, stacklevel=2)
    missing = int(read.present.sum()) - len(rows)
    every_note = _note(found, missing), *messages, *notes
    return Motions(rows, velocities, errors, missing, drift, every_note, flags)


def _rows_in_order(found: TableMotions, placed: Placement, points: Floats) -> Indices:
    is_usable = placed.read.present & np.isfinite(found.values).all(axis=1)
    if found.pole is not None:  # where east has no meaning
        directions = unit_vectors(*placed.read.values.T)
        is_usable &= np.cross(directions, found.pole).any(axis=1)
    rows = np.flatnonzero(is_usable)
    if not len(rows):
        raise TooFewSystemsError(
            f"No star has a motion in {found.origin}. Name other columns with "
            f"{COLUMNS_OPTION}."
        )
    return rows[np.lexsort((*found.values[rows].T, *points[rows].T))]


def _unit_warnings(found: TableMotions, rows: Indices, sky: Sky) -> tuple[str, ...]:
    speed = np.median(lengths(found.values[rows])) * speed_of_one_mas(sky.distance)
    if not found.is_unit_assumed or _LIKELY_SPEEDS[0] < speed < _LIKELY_SPEEDS[1]:
        return ()
    return (
        f"The proper motions have no unit, and in mas/yr the stars cross the sky at "
        f"{speed:.2g} km/s. If they are in another, give {UNIT_OPTION}.",
    )


def _note(found: TableMotions, missing: int) -> str:
    note = f"Motions from {found.origin}"
    if missing:
        note += f"; {counted(missing, 'star')} with none, left out of their measures"
    causes = {
        "held a placeholder, such as -99": found.n_placeholders,
        "held text that is not a number": found.n_unreadable,
    }
    why = "; ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    return f"{note} ({why})." if why else f"{note}."
