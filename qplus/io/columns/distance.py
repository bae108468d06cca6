"""One distance for a cluster, from its stars' parallaxes or distances."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import counted
from qplus.geometry import Floats
from qplus.geometry.medians import error_of_median, robust_sigma
from qplus.geometry.sky import unit_vectors
from qplus.io.cells import read_numbers
from qplus.io.columns.labels import Basis, Label, is_angle, is_length, labels_of, ucd_of
from qplus.io.columns.motion_labels import errors_of
from qplus.io.columns.positions import Positions
from qplus.io.columns.readings import sample_rows, spread
from qplus.io.columns.vocabulary import FROM_US, NOT_FROM_US

# No cluster is nearer than the first, and no parallax reaches one beyond the second.
_NEAREST, _FARTHEST = 20 * u.pc, 30 * u.kpc
_CLIP_SIGMAS = 5
_MOST_RELATIVE_ERROR = 0.25
# Distances from us have no reason to grow outward on the sky. Among ten stars or more,
# chance gives a correlation this high less than 3 times in 1,000.
_OFFSET_CORRELATION, _LEAST_STARS = 0.8, 10


@dataclass(frozen=True)
class ClusterDistance:
    """A distance and where it came from, or None and why."""

    value: u.Quantity | None
    origin: str
    #: Why it may be wrong, and what to do then.
    warnings: tuple[str, ...] = ()
    #: The column that it is the median of, and the unit that that was read in.
    column: str | None = None
    unit: u.UnitBase | None = None


class Parallaxes(NamedTuple):
    """Each row's inverse distance and its error in 1/pc, or NaN."""

    values: Floats
    errors: Floats
    #: The cluster's, from these.
    distance: u.Quantity
    source: str


def infer_distance(table: Table, positions: Positions) -> ClusterDistance:
    """Take the distance from the SkyCoord, else a parallax, else a distance column."""
    failures = []
    if positions.distances is not None:
        found = _central(positions.distances[positions.present], u.pc, "the SkyCoord")
        if found.value is not None:
            return found
        failures.append(found.origin)

    labels, roles = labels_of(table), ("parallax", "distance")
    claims = [(role, c) for role in roles for c in labels if role in c.claims]
    # Plain names and UCDs are tried before names such as parallax_2.
    claims.sort(key=lambda claim: claim[1].claims[claim[0]].basis > Basis.NAME)
    for role, label in claims:
        if label.claims[role].basis == Basis.STALE_UCD:
            failures.append(f"the UCD of column {label.name} seems out of place")
            continue
        values = read_numbers(table[label.name])[positions.present]
        if role == "parallax":
            found = _from_parallaxes(label, values)
        else:
            found = _from_distances(label, values, positions)
        if found.value is not None:
            return replace(found, column=label.name)
        failures.append(found.origin)
    return ClusterDistance(None, "; ".join(failures) or "none given or in the table")


def star_parallaxes(table: Table, positions: Positions) -> Parallaxes | None:
    """Return the stars' own values of whatever `infer_distance` takes."""
    found = infer_distance(table, positions)
    if found.value is None or found.unit is None:
        return None
    values, errors = positions.distances, np.full(len(table), np.nan)
    if found.column is not None:
        labels = labels_of(table)
        label = next(label for label in labels if label.name == found.column)
        values = read_numbers(table[label.name])
        if (other := errors_of(label, labels)) is not None:
            errors = read_numbers(table[other.name])
            errors[errors < 0] = np.nan
            if found.unit.is_equivalent(other.unit or found.unit):
                errors *= (other.unit or found.unit).to(found.unit)
    assert values is not None
    values = np.where(values > 0, values, np.nan)
    inverse = 1 / (values << found.unit).to_value(u.pc, u.parallax())
    source = found.column or "the SkyCoord"
    return Parallaxes(inverse, inverse * errors / values, found.value, source)


def _from_parallaxes(label: Label, values: Floats) -> ClusterDistance:
    if is_angle(label.unit):
        return _central(values, label.unit, f"column {label.name}")
    found = _central(values, u.mas, f"column {label.name}, mas assumed")
    if found.value is None or found.value <= _FARTHEST:
        return found
    warning = (
        f"Column {label.name} has no unit, and in mas it puts the cluster at "
        f"{found.value.to_value(u.kpc):,.0f} kpc. If it is in arcseconds, give "
        f"--distance {found.value.value / 1000:.4g}pc (distance= in Python)."
    )
    return replace(found, warnings=(warning,))


def _from_distances(
    label: Label, values: Floats, positions: Positions
) -> ClusterDistance:
    source = f"column {label.name}"
    text = f"{label.description} {ucd_of(label)}"
    if re.search(NOT_FROM_US, text) and not re.search(FROM_US, text):
        return ClusterDistance(None, f"{source} is not described as a distance from us")
    has_unit = is_length(label.unit)
    unit = label.unit if has_unit else u.pc
    found = _central(values, unit, source if has_unit else f"{source}, pc assumed")
    if found.value is None:
        return found
    if not has_unit and found.value < _NEAREST:
        return ClusterDistance(
            None, f"{source} has no unit, and is too small to be in pc"
        )
    if _are_offsets(values, found.value, positions):
        return ClusterDistance(
            None, f"{source} seems to hold offsets within the cluster"
        )
    warning = (
        f"Column {label.name} has no unit; taking it as the distance from us in pc. If "
        f"it is not, give --distance (distance= in Python)."
    )
    return found if has_unit else replace(found, warnings=(warning,))


def _are_offsets(values: Floats, middle: u.Quantity, positions: Positions) -> bool:
    """Tell whether distances differ as widely as those from a point in the cluster."""
    rows = np.flatnonzero(values > 0)
    rows = rows[sample_rows(len(rows))]
    if spread(values[rows]) < np.median(values[rows]) / 2:
        return False
    if middle < _NEAREST or len(rows) < _LEAST_STARS:
        return bool(middle < _NEAREST)
    directions = unit_vectors(*positions.values[positions.present][rows].T)
    radii = np.linalg.norm(directions - directions[values[rows].argmin()], axis=1)
    return bool(
        radii.any() and np.corrcoef(radii, values[rows])[0, 1] > _OFFSET_CORRELATION
    )


def _central(values: Floats, unit: u.UnitBase, source: str) -> ClusterDistance:
    """Return the distance from the clipped median of parallaxes or distances."""
    noun = "parallax" if is_angle(unit) else "distance"
    positive = values[values > 0]
    if len(positive) < len(values) / 2:
        share = f"{len(positive)} of {len(values)} stars"
        return ClusterDistance(None, f"only {share} have a positive {noun} in {source}")
    # Clipping keeps parallaxes that are negative through noise, without which the
    # median would be too large, and drops field stars and placeholders like -99.
    middle, sigma = np.median(positive), robust_sigma(positive)
    kept = values[(np.abs(values - middle) <= _CLIP_SIGMAS * sigma) & (values != 0)]
    center = float(np.median(kept))
    if error_of_median(sigma, len(kept)) >= _MOST_RELATIVE_ERROR * center:
        return ClusterDistance(None, f"the {noun}s in {source} scatter too widely")
    return ClusterDistance(
        (center * unit).to(u.pc, u.parallax()),
        f"median {noun} of {counted(len(kept), 'star')}, from {source}",
        unit=unit,
    )
