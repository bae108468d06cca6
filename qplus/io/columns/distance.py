"""One distance for a cluster, from its stars' parallaxes or distances."""

import warnings
from dataclasses import dataclass

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.core.errors import QPlusWarning, counted
from qplus.geometry import Floats
from qplus.io.cells import read_numbers
from qplus.io.columns.finding import labels_of
from qplus.io.columns.positions import Positions
from qplus.io.labels import is_angle

# No cluster is nearer than this many parsecs, so such numbers are in another unit.
_LEAST_UNLABELED_DISTANCE = 20
_CLIP_SIGMAS = 5
_MOST_RELATIVE_ERROR = 0.25


@dataclass(frozen=True)
class ClusterDistance:
    """A distance and where it came from, or None and why."""

    value: u.Quantity | None
    origin: str


def infer_distance(table: Table, positions: Positions) -> ClusterDistance:
    """Take the distance from the SkyCoord, else a parallax, else a distance column."""
    failures = []
    if positions.distances is not None:
        found = _central(positions.distances[positions.present], u.pc, "the SkyCoord")
        if found.value is not None:
            return found
        failures.append(found.origin)

    labels = labels_of(table)
    for role, usual in (("parallax", u.mas), ("distance", u.pc)):
        for label in (label for label in labels if label.role == role):
            has_unit = usual.is_equivalent(label.unit or u.one)
            values = read_numbers(table[label.name])[positions.present]
            source = f"column {label.name}" + ("" if has_unit else f", {usual} assumed")
            found = _central(values, label.unit if has_unit else usual, source)
            if role == "distance" and not has_unit:
                found = _vet_unlabeled(found, label.name)
            if found.value is not None:
                return found
            failures.append(found.origin)
    return ClusterDistance(None, "; ".join(failures) or "none given or in the table")


def _central(values: Floats, unit: u.UnitBase, source: str) -> ClusterDistance:
    """Return the distance from the clipped median of parallaxes or distances."""
    noun = "parallax" if is_angle(unit) else "distance"
    positive = values[values > 0]
    if len(positive) < len(values) / 2:
        share = f"{len(positive)} of {len(values)} stars"
        return ClusterDistance(None, f"only {share} have a positive {noun} in {source}")
    # Clipping keeps parallaxes that are negative through noise, without which the
    # median would be too large, and drops field stars and placeholders like -99.
    middle = np.median(positive)
    sigma = 1.4826 * np.median(np.abs(positive - middle))
    kept = values[(np.abs(values - middle) <= _CLIP_SIGMAS * sigma) & (values != 0)]
    center = float(np.median(kept))
    error_of_median = 1.2533 * sigma / np.sqrt(len(kept))
    if error_of_median >= _MOST_RELATIVE_ERROR * center:
        return ClusterDistance(None, f"the {noun}s in {source} scatter too widely")
    return ClusterDistance(
        (center * unit).to(u.pc, u.parallax()),
        f"median {noun} of {counted(len(kept), 'star')}, from {source}",
    )


def _vet_unlabeled(found: ClusterDistance, name: str) -> ClusterDistance:
    if found.value is None:
        return found
    if found.value.value < _LEAST_UNLABELED_DISTANCE:
        return ClusterDistance(
            None, f"column {name} has no unit, and is too small to be in pc"
        )
    warnings.warn(
        f"Column {name} has no unit; taking it as the distance from us in pc. If it "
        f"is not, give the distance.",
        QPlusWarning,
        stacklevel=2,
    )
    return found
