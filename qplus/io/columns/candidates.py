"""Every reading of a table that its labels or its contents suggest."""

import itertools
import re
from collections.abc import Iterator, Sequence

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.geometry import Floats
from qplus.io.cells import halves, is_blank, read_cells, texts
from qplus.io.columns.frames import Frame, frame_named_in, frame_of
from qplus.io.columns.labels import Basis, Claim, Label, is_angle, is_length
from qplus.io.columns.pairs import DESIGNATIONS, Splitter, split_angles
from qplus.io.columns.readings import Axis, Reading, sample_rows
from qplus.io.columns.vocabulary import GIVEN, SYSTEMS

# The sign, whole, minutes and seconds of an angle.
Parts = Sequence[Label | None]
_AFFIXED = (Basis.AFFIXED_NAME, Basis.AFFIXED_AMBIGUOUS_NAME)


def labeled_readings(table: Table, labels: list[Label]) -> list[Reading]:
    """Return the readings that names, UCDs or descriptions suggest."""
    readings = list(_named_splits(table, labels))
    for roles, frame in SYSTEMS.items():
        # The hours and degrees of split angles are no reading of their own, nor are
        # the x and y of positions in space.
        used = {n for r in readings if len(r.columns) > 2 for n in r.columns}
        for partners in _partners(labels, roles):
            if not used >= {label.name for label in partners}:
                readings.append(_labeled(table, partners, roles, frame))
    for label in labels:
        if "both" in label.claims and mostly_splits(table, label, split_angles):
            readings.append(both_angles(table, label, label.claims["both"].basis))
    return readings


def unlabeled_readings(table: Table, labels: list[Label]) -> Iterator[Reading]:
    """Yield the readings that the cells alone suggest."""
    rows = sample_rows(len(table))
    cells = [(label, read_cells(table[label.name][rows])) for label in labels]
    angles = [
        label
        for label, column in cells
        if column.sexagesimal.sum() > np.isfinite(column.values).sum() / 2
    ]
    if len(angles) == 2:
        yield plain(table, angles, Basis.CONTENTS, frame_of(angles, "icrs"))

    for label in (label for label, column in cells if column.unreadable.any()):
        if mostly_splits(table, label, halves):
            yield both_angles(table, label, Basis.CONTENTS)
        for frame, split in DESIGNATIONS.items():
            if mostly_splits(table, label, split):
                yield Reading(table, _halves(label, split), Basis.DESIGNATIONS, frame)

    runs = [_hms_dms(table, labels[start:]) for start in range(len(labels))]
    if len(found := [run for run in runs if run]) == 1:
        yield split_angles_in(table, *found[0], Basis.CONTENTS)

    numeric = [
        label
        for label, column in cells
        if np.isfinite(column.values).sum() > column.unreadable.sum()
        and not label.description.startswith(GIVEN)
    ]
    is_bare = all(re.fullmatch(r"col\d+|[xyz]", label.name) for label in numeric)
    if is_bare and len(numeric) in (2, 3):
        yield plain(table, numeric, Basis.ONLY_NUMBERS)


def plain(
    table: Table,
    labels: Sequence[Label],
    basis: Basis,
    frame: Frame | None = None,
    *,
    is_named: bool = False,
) -> Reading:
    """Return the reading with an axis in each of these columns."""
    axes = tuple(Axis((label.name,), label.unit) for label in labels)
    return Reading(table, axes, basis, frame, is_named)


def both_angles(table: Table, label: Label, basis: Basis) -> Reading:
    """Return the reading of a column whose cells hold two angles."""
    frame = frame_of([label], frame_named_in(label.name))
    axes = _halves(label, split_angles)
    return Reading(table, axes, basis, frame, is_named="both" in label.claims)


def split_angles_in(table: Table, ra: Parts, dec: Parts, basis: Basis) -> Reading:
    """Return the reading of columns of h m s and d m s."""
    axes = tuple(
        Axis(tuple(None if part is None else part.name for part in parts), unit)
        for parts, unit in ((ra, u.hourangle), (dec, u.deg))
    )
    frame = frame_of([part for part in (*ra, *dec) if part], "icrs")
    return Reading(table, axes, basis, frame, basis != Basis.CONTENTS)


def _labeled(
    table: Table, labels: Sequence[Label], roles: Sequence[str], frame: str | None
) -> Reading:
    claims = [label.claims[role] for label, role in zip(labels, roles, strict=True)]
    return plain(
        table,
        labels,
        _weakest(claims),
        None if frame is None else frame_of(labels, frame),
        is_named=all(claim.family is not None for claim in claims),
    )


def _weakest(claims: Sequence[Claim]) -> Basis:
    return max(claim.basis for claim in claims)


def _partners(labels: list[Label], roles: Sequence[str]) -> list[tuple[Label, ...]]:
    """Return the sets of columns that can fill these roles together."""
    families: dict[str | None, list[list[Label]]] = {}
    for index, role in enumerate(roles):
        for label in (label for label in labels if role in label.claims):
            family = label.claims[role].family
            families.setdefault(family, [[] for _ in roles])[index].append(label)
    sets = [s for family in families.values() for s in itertools.product(*family)]
    return [
        s
        for s in sets or _mismatched(labels, roles)
        if len(set(s)) == len(s) and all(_is_alike(s[0], depth) for depth in s[2:])
    ]


def _mismatched(
    labels: list[Label], roles: Sequence[str]
) -> Iterator[tuple[Label, ...]]:
    """Yield pairs like RAJ2000 and Dec, that are the only ones or are side by side."""
    firsts, seconds = (_likeliest(labels, role) for role in roles[:2])
    for first, second in itertools.product(firsts, seconds):
        claims = first.claims[roles[0]], second.claims[roles[1]]
        is_alone = len(firsts) == len(seconds) == 1
        is_adjacent = labels.index(second) == labels.index(first) + 1
        if all(c.basis in _AFFIXED for c in claims) or not (is_alone or is_adjacent):
            continue
        if len(roles) == 2:
            yield first, second
        for depth in _likeliest(labels, roles[2]) if len(roles) == 3 else ():
            if depth.claims[roles[2]].family == claims[0].family:
                yield first, second, depth


def _likeliest(labels: list[Label], role: str) -> list[Label]:
    claimants = [label for label in labels if role in label.claims]
    weak = (*_AFFIXED, Basis.STALE_UCD)
    return [c for c in claimants if c.claims[role].basis not in weak] or claimants


def _is_alike(x: Label, z: Label) -> bool:
    return all(is_kind(x.unit) == is_kind(z.unit) for is_kind in (is_length, is_angle))


def _named_splits(table: Table, labels: list[Label]) -> Iterator[Reading]:
    """Yield whole hours and degrees with their minutes, which are named or follow."""
    pairs, done = _partners(labels, ("ra", "dec")), set()
    # DEd has a unit in its name, and so comes before a DE- of ones.
    for ra, dec in sorted(pairs, key=lambda pair: pair[1].unit is None):
        family = ra.claims["ra"].family
        kin = [
            (role, label)
            for label in labels
            for role, claim in label.claims.items()
            if claim.family == family
        ]
        part = dict(reversed(kin)).get
        if part("ra_minutes") and part("dec_minutes"):
            # A plain DE- or Dec is the sign only if it holds nothing but signs.
            others = (
                label for role, label in kin if role == "dec" and label is not dec
            )
            signs = (s for s in others if _holds_signs(table, s, "1", "-1"))
            sign = part("dec_sign") or next(signs, None)
            parts: tuple[Parts, Parts] | None = (
                [None, ra, part("ra_minutes"), part("ra_seconds")],
                [sign, dec, part("dec_minutes"), part("dec_seconds")],
            )
        elif labels.index(dec) - labels.index(ra) in (3, 4):
            parts = _hms_dms(table, labels[labels.index(ra) :])
        else:
            continue
        if (
            parts
            and ra.name not in done
            and all(_is_whole(table, w) for w in (ra, dec))
        ):
            done.add(ra.name)
            basis = _weakest([ra.claims["ra"], dec.claims["dec"]])
            yield split_angles_in(table, *parts, basis)


def _hms_dms(table: Table, labels: list[Label]) -> tuple[Parts, Parts] | None:
    """Return the first columns, if they look like h m s, perhaps a sign, and d m s."""
    if len(labels) < 6 or labels[0].unit not in (None, u.hourangle):
        return None
    sign = labels[3] if len(labels) > 6 and _holds_signs(table, labels[3]) else None
    six = [label for label in labels[:7] if label is not sign][:6]
    values = np.array([_numbers(table, label) for label in six])
    complete = values[:, np.isfinite(values).all(axis=0)]
    low = np.array([0, 0, 0, -90, 0, 0])[:, None]
    high = np.array([23, 60, 60, 90, 60, 60])[:, None]
    fits = ((low <= complete) & (complete <= high)).all(axis=0)
    fits &= (complete[[0, 1, 3, 4]] % 1 == 0).all(axis=0)
    # A few bad rows should be reported as such, not hide the layout.
    if fits.size and fits.mean() >= 0.7:
        return [None, *six[:3]], [sign, *six[3:]]
    return None


def _numbers(table: Table, label: Label) -> Floats:
    return read_cells(table[label.name][sample_rows(len(table))]).values


def _texts(table: Table, label: Label) -> list[str]:
    return texts(table[label.name][sample_rows(len(table))])


def _is_whole(table: Table, label: Label) -> bool:
    numbers = _numbers(table, label)
    return bool(np.sum(numbers % 1 == 0) > np.isfinite(numbers).sum() / 2)


def _holds_signs(table: Table, label: Label, *also: str) -> bool:
    return set(_texts(table, label)) <= {"+", "-", "", *also}


def mostly_splits(table: Table, label: Label, split: Splitter) -> bool:
    """Tell whether most of a column's filled cells hold two angles."""
    cells = [cell for cell in _texts(table, label) if not is_blank(cell)]
    return sum(split(cell) is not None for cell in cells) > len(cells) / 2


def _halves(label: Label, split: Splitter) -> tuple[Axis, ...]:
    unit = label.unit if label.unit in (u.deg, u.rad) else None
    return tuple(Axis((label.name,), unit, (split, index)) for index in (0, 1))
