"""Scoring each reading of a table, and choosing the best."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.geometry import Floats
from qplus.geometry.sky import unit_vectors
from qplus.io.columns.candidates import labeled_readings, unlabeled_readings
from qplus.io.columns.labels import Basis, is_angle, labels_of
from qplus.io.columns.readings import Reading, spread

# The points only put the readings in order, and say which are close. A reading starts
# with those of its basis, less the cost of its frame if the labels name one.
_POINTS = {
    Basis.MAIN_UCD: 24,
    Basis.UCD: 22,
    Basis.NAME: 20,
    Basis.AFFIXED_NAME: 18,
    Basis.DESCRIPTION: 16,
    Basis.AMBIGUOUS_NAME: 14,
    Basis.AFFIXED_AMBIGUOUS_NAME: 8,
    Basis.CONTENTS: 5,
    Basis.ONLY_NUMBERS: 3,
    Basis.DESIGNATIONS: 2,
    Basis.STALE_UCD: 0,
}
# The others are usually derived from RA and Dec; x, y and z with noisy distances.
_FRAME_COSTS, _OTHER_FRAME_COST, _PLANE_COST = {"galactic": 5, "": 15}, 7, 13
# Neighboring columns win a tie, and a penalty drops a reading by a place or so.
_ADJACENT, _PENALTY, _CLOSE = 0.25, 3, 1.5

# Two readings agree if they differ by less than this share of the stars' separations,
# and point at the same field if they are within this many degrees. Both are our choice.
_AGREEMENT, _SAME_FIELD = 0.05, 5
# A reading with less than this share of another's stars lacks many. Also our choice.
_FULL = 0.9
_OUT_OF_RANGE = "most of their values are out of range"


@dataclass(frozen=True)
class Choice:
    """A reading, and what to tell the user about it."""

    reading: Reading
    warnings: tuple[str, ...] = ()
    #: Whether it would lose to two bare columns of numbers.
    is_last_resort: bool = False


class _Score(NamedTuple):
    reading: Reading
    points: float
    #: Why it is probably not the positions.
    objection: str | None


def best_reading(table: Table, unit: u.UnitBase | None) -> Choice | None:
    """Return the likeliest reading, if there is any, with its close rivals named."""
    labels = labels_of(table)
    readings = labeled_readings(table, labels)
    scores = [_score(reading, readings, unit) for reading in readings]
    # Looking into every column is slow, so it is left until it could matter.
    if all(s.points <= _POINTS[Basis.CONTENTS] + _CLOSE for s in scores):
        known = [set(reading.columns) for reading in readings]
        others = (
            r for r in unlabeled_readings(table, labels) if set(r.columns) not in known
        )
        scores += [_score(reading, readings, unit) for reading in others]
    if not scores:
        return None
    best, *rest = sorted(scores, key=lambda score: -score.points)
    warnings = tuple(_warnings(best, rest, unit))
    return Choice(best.reading, warnings, best.points < _POINTS[Basis.ONLY_NUMBERS])


def _score(reading: Reading, rivals: list[Reading], unit: u.UnitBase | None) -> _Score:
    points, objection = _points(reading), _objection(reading, rivals)
    own = reading.axes[0].unit  # astropy is slow to find that unlike units differ
    if objection:
        points /= 100  # below all others, but in the same order
    elif named := _named_elsewhere(reading, rivals):
        # The same stars a little way off are at another equinox: trust the UCD.
        is_shifted = _agree(reading, named) and _same_field(reading, named)
        points = min(points, _points(named) + (1 if is_shifted else -1))
    elif len(rivals) > 1 and _is_weak(reading):
        points -= _PENALTY
    elif reading.frame is None and is_angle(own) and own == u.deg:
        points += 1 if unit is None or is_angle(unit) else -1  # X_WORLD, or X_IMAGE
    # The unit says whether the sky or a plane is meant, if the table has both.
    if unit is not None and (reading.frame is not None) != is_angle(unit):
        points -= 100 if reading.frame else _PENALTY * reading.is_named
    return _Score(reading, points, objection)


def _points(reading: Reading) -> float:
    """Return what the labels are worth."""
    points, frame = _POINTS[reading.basis], reading.frame
    if reading.basis >= Basis.CONTENTS:
        return points
    if reading.axes[0].is_split and reading.basis <= Basis.NAME:
        # These are the original, from which any decimal ones were computed.
        return _POINTS[Basis.MAIN_UCD] + 1
    if frame is None:
        points -= _PLANE_COST
    elif not frame.is_equatorial:
        points -= _FRAME_COSTS.get(frame.name, _OTHER_FRAME_COST)
    if points < _POINTS[Basis.CONTENTS] or _is_ambiguous(reading, "L", "lambda"):
        points = _POINTS[Basis.CONTENTS]
    first, second = (axis.columns[0] for axis in reading.axes[:2])
    gap = reading.table.colnames.index(second) - reading.table.colnames.index(first)
    return points + _ADJACENT * (gap in (0, 1))


def _objection(reading: Reading, rivals: list[Reading]) -> str | None:
    """Return why columns that are not plainly named may not be positions."""
    if reading.basis == Basis.STALE_UCD:
        return "the table's UCDs seem to be out of place"
    is_plain = reading.is_named and reading.basis in (
        Basis.MAIN_UCD,
        Basis.UCD,
        Basis.NAME,
    )
    if is_plain or reading.frame is None or reading.basis >= Basis.CONTENTS:
        return None
    stars = reading.stars
    if not len(stars):
        return "they seem to be blank"
    if np.mean((np.abs(stars) > [360, 90]).any(axis=1)) > 0.5:
        return _OUT_OF_RANGE
    if _repeats_itself(reading) and not all(map(_repeats_itself, rivals)):
        return "few rows have a position of their own"
    middle, size = np.median(stars, axis=0), np.array([*map(spread, stars.T)])
    # Galactic coordinates are often near zero, and a list for the whole sky is wide.
    is_suspect = reading.frame.is_equatorial or reading.basis > Basis.AMBIGUOUS_NAME
    if is_suspect and np.abs(middle).max() < size.max() < 20:
        return "they scatter about zero, as errors and offsets do"
    if _is_ambiguous(reading, "L") and _fit_photometry(stars):
        return "they could be a luminosity and a magnitude"
    named = _named_elsewhere(reading, rivals)
    if named and named.has_units and not reading.has_units:
        return f"they have no unit, unlike {named.names}"
    return None


def _is_weak(reading: Reading) -> bool:
    """Tell whether the values are mostly blank or repeated, or fit other quantities."""
    stars = reading.stars
    if len(stars) <= len(reading.sample) / 2 or _repeats_itself(reading):
        return True
    # Luminosities range as widely as their own size, and longitudes seldom do.
    is_wide = np.median(stars[:, 0]) < min(2 * spread(stars[:, 0]), 180)
    return _is_ambiguous(reading, "l") and bool(is_wide) and _fit_photometry(stars)


def _fit_photometry(stars: Floats) -> bool:
    return bool(stars.min() > 0 and stars[:, 1].max() < 30 and spread(stars[:, 1]) > 2)


def _is_ambiguous(reading: Reading, *starts: str) -> bool:
    """Tell whether it has only a name to go by, which starts with one of these."""
    is_ambiguous = reading.basis in (Basis.AMBIGUOUS_NAME, Basis.AFFIXED_AMBIGUOUS_NAME)
    return is_ambiguous and reading.axes[0].name.startswith(starts)


def _has_only_ucds(reading: Reading) -> bool:
    return reading.basis <= Basis.UCD and not reading.is_named


def _named_elsewhere(reading: Reading, rivals: list[Reading]) -> Reading | None:
    """Return a named reading that contradicts one with only UCDs to go by."""
    if not _has_only_ucds(reading) or not reading.frame:
        return None
    named = [
        r for r in rivals if r.is_named and r.frame and r.basis <= Basis.AFFIXED_NAME
    ]
    named = [other for other in named if len(other.stars)]
    for other in named:
        if _agree(reading, other, in_place=True):
            return None
    return max(named, key=_points, default=None)


def _repeats_itself(reading: Reading) -> bool:
    """Tell whether few rows have a position of their own."""
    stars = reading.stars
    return len({star.tobytes() for star in stars}) <= len(stars) / 4


def _warnings(
    best: _Score, rest: list[_Score], unit: u.UnitBase | None
) -> Iterator[str]:
    chosen = best.reading
    if best.objection:
        yield (
            f"Read {chosen.names} as the positions, though {best.objection}. Choose "
            f"others with --columns, or confirm these with {chosen.option} (columns= "
            f"in Python)."
        )
    for rival, points, objection in rest:
        is_of_a_kind = (rival.frame is None) == (chosen.frame is None)
        is_settled = unit is not None and not is_of_a_kind
        if is_settled or set(rival.columns) & set(chosen.columns):
            continue
        is_close = best.points - points < _CLOSE and not objection
        if is_close and not _agree(chosen, rival, in_place=_has_only_ucds(chosen)):
            yield (
                f"Read {chosen.names} as the positions, but {rival.names} could be "
                f"too, and they differ. For those, give {rival.option} (columns= in "
                f"Python)."
            )
            return
        is_fuller = len(chosen.stars) < _FULL * len(rival.stars)
        if is_fuller and is_of_a_kind and not objection and not _is_weak(rival):
            yield (
                f"Read {chosen.names} as the positions, but {rival.names} have more "
                f"rows filled. For those, give {rival.option} (columns= in Python)."
            )
            return
        # A slip in the sky's columns should not quietly turn a cluster into a plane.
        is_slip = objection == _OUT_OF_RANGE and rival.basis == Basis.AFFIXED_NAME
        if is_slip and not is_of_a_kind:
            yield (
                f"Read {chosen.names} as the positions, and not {rival.names}, as "
                f"{objection}. If they are swapped or not in degrees, correct them, or "
                f"give {rival.option} and their --unit (columns= and unit= in Python)."
            )
            return


def _agree(one: Reading, other: Reading, *, in_place: bool = False) -> bool:
    """Tell whether the rows in both make one pattern, in whatever frame and unit.

    With ``in_place``, two in one frame of the sky must also be in the same place.
    """
    in_both = ~np.isnan(one.sample[:, 0] + other.sample[:, 0])
    if in_both.sum() < 3:
        return not (len(one.stars) >= 3 and len(other.stars) >= 3)
    first, second = (_vectors(r, r.sample[in_both]) for r in (one, other))
    ours, theirs = _separations(first), _separations(second)
    if in_place and one.frame and one.frame == other.frame:
        errors = np.linalg.norm(first - second, axis=1)
    else:
        ours, theirs = ours * np.median(theirs), theirs * np.median(ours)
        errors = np.abs(ours - theirs)
    return bool(np.median(errors) < _AGREEMENT * np.median(ours))


def _same_field(one: Reading, other: Reading) -> bool:
    ours, theirs = (np.median(_vectors(r, r.stars), axis=0) for r in (one, other))
    return bool(np.linalg.norm(ours - theirs) < np.radians(_SAME_FIELD))


def _vectors(reading: Reading, values: Floats) -> Floats:
    return values if reading.frame is None else unit_vectors(*np.radians(values.T))


def _separations(points: Floats) -> Floats:
    # Neighboring rows may be neighboring stars, whose separations are mostly error.
    return np.linalg.norm(points - np.roll(points, len(points) // 2, axis=0), axis=1)
