"""Choosing the columns that hold the positions."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

from qplus.core.errors import QPlusError, listed, suggestion
from qplus.io.cells import Cells, halves, is_blank, read_cells, read_split_angle, texts
from qplus.io.labels import Label, is_angle, is_length, label_of

# Enough rows to tell what a column with no telling name holds.
_SAMPLE = 200
_SPLIT_RA = (None, "ra(h|hh|hr|hours?)", "ra(m|mm|min)", "ra(s|ss|sec)")
_SPLIT_DEC = (
    "dec?(-|sign|sgn|)",
    "dec?(d|dd|deg)",
    "dec?(m|mm|min|am|arcmin)",
    "dec?(s|ss|sec|as|arcsec)",
)


@dataclass(frozen=True)
class Axis:
    """One coordinate, held in a column or split over several."""

    label: Label
    #: The columns of the sign, whole, minutes and seconds, if it is split.
    parts: tuple[str | None, ...] = ()
    #: Which half of each cell it is, if one column holds both angles.
    half: int | None = None

    def read(self, table: Table) -> Cells:
        """Read this coordinate from the table."""
        if self.parts:
            return read_split_angle(*(table[p] if p else None for p in self.parts))
        if self.half is not None:
            cells = texts(table[self.label.name])
            pairs = [
                halves(c) or (c if is_blank(c) else "unreadable",) * 2 for c in cells
            ]
            return read_cells(np.array([pair[self.half] for pair in pairs]))
        return read_cells(table[self.label.name])


def find_column(table: Table, wanted: str | int) -> str:
    """Return the name of a column given by name, in any case, or by index."""
    names: list[str] = table.colnames
    alike = [name for name in names if name.lower() == str(wanted).lower()]
    if wanted in names or len(alike) == 1:
        return str(wanted) if wanted in names else alike[0]
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return names[int(wanted)]
    raise QPlusError(
        f"There is no column {wanted!r}.{suggestion(str(wanted), names)} Give an "
        f"index from 0 to {len(names) - 1}, or one of: {listed(names)}."
    )


def labels_of(table: Table) -> list[Label]:
    """Label each column that holds one plain value per row."""
    return [
        label_of(name, column)
        for name, column in table.columns.items()
        if isinstance(column, np.ndarray) and column.ndim == 1
    ]


def choose_axes(
    table: Table, columns: Sequence[str | int] | None, unit: u.UnitBase | None
) -> list[Axis] | str:
    """Return the two or three axes, or the name of a SkyCoord column."""
    if isinstance(columns, str):
        columns = [name.strip() for name in columns.split(",")]
    if columns is not None:
        return _given_axes(table, [find_column(table, column) for column in columns])
    for name, column in table.columns.items():
        if isinstance(column, SkyCoord) and (unit is None or is_angle(unit)):
            return str(name)

    labels = labels_of(table)
    named = [*_named_axes(table, labels)]
    if unit is not None:
        # The unit says whether the sky or a plane is meant, if the table has both.
        named.sort(key=lambda axes: (axes[0].label.role == "x") == is_angle(unit))
    axes = next(itertools.chain(named, _unnamed_axes(table[:_SAMPLE], labels)), None)
    if axes is None:
        raise QPlusError(
            f"Cannot tell which columns hold the positions, among: "
            f"{listed(table.colnames)}. Choose them by name or zero-based index with "
            f"--columns A,B[,C], and give their --unit if they have none (columns= and "
            f"unit= in Python)."
        )
    return axes


def has_positions(table: Table, columns: Sequence[str | int] | None) -> bool:
    """Tell whether `choose_axes` would find any."""
    try:
        choose_axes(table, columns, None)
    except QPlusError:
        return False
    return len(table) > 0


def _given_axes(table: Table, names: list[str]) -> list[Axis] | str:
    if len(names) == 1 and isinstance(table[names[0]], SkyCoord):
        return names[0]
    labels = {label.name: label for label in labels_of(table)}
    if len(names) == 1 and _holds_both(table[names[0]][:_SAMPLE]):
        return _half_axes(names[0])
    if len(names) not in (2, 3, 6) or len(labels.keys() & names) != len(names):
        raise QPlusError(
            f"The positions need two or three different columns of single values, or "
            f"six for h m s d m s; got {listed(names)}."
        )
    if len(names) == 6:
        return _split_axes([None, *names[:3]], [None, *names[3:]])
    chosen = [labels[name] for name in names]
    if chosen[0].role in ("dec", "b") and chosen[1].role in ("ra", "l"):
        chosen[:2] = chosen[1], chosen[0]
    return [Axis(label) for label in chosen]


def _named_axes(table: Table, labels: list[Label]) -> Iterator[list[Axis]]:
    """Yield the sets of columns that their labels identify, likeliest first."""
    ra, dec = (_named_parts(table, parts) for parts in (_SPLIT_RA, _SPLIT_DEC))
    if ra[1] and ra[2] and dec[1] and dec[2]:
        # A plain 'Dec' is the sign only if it holds nothing but signs.
        if dec[0] and not set(texts(table[dec[0]])) <= {"+", "-", "", "1", "-1"}:
            dec[0] = None
        yield _split_axes(ra, dec)
    yield from _pairs(labels, "ra", "dec")

    galactic = _pairs(labels, "l", "b")
    # A bare L and B are more often a luminosity and a magnitude.
    doubtful = [p for p in galactic if p[0].label.name == "L" and not p[0].label.unit]
    yield from (pair for pair in galactic if pair not in doubtful)
    for x, y in _pairs(labels, "x", "y"):
        depths = [
            Axis(z)
            for z in labels
            if (z.role, z.family) == ("z", x.label.family)
            and is_length(z.unit) == is_length(x.label.unit)
            and is_angle(z.unit) == is_angle(x.label.unit)
        ]
        yield [x, y, *depths[:1]]
    yield from doubtful


def _pairs(labels: list[Label], first: str, second: str) -> list[list[Axis]]:
    firsts = [label for label in labels if label.role == first]
    seconds = [label for label in labels if label.role == second]
    pairs = [
        (a, b)
        for a, b in itertools.product(firsts, seconds)
        if (a.family, a.is_main) == (b.family, b.is_main)
        or len(firsts) == len(seconds) == 1
    ]
    pairs.sort(
        key=lambda pair: (
            not pair[0].is_main,
            not (pair[0].has_ucd and pair[1].has_ucd),
            # Bare alpha and delta have other uses, such as a spectral index.
            any(label.name.lower() in ("alpha", "delta") for label in pair),
            abs(labels.index(pair[1]) - labels.index(pair[0]) - 1) > 0,
        )
    )
    return [[Axis(a), Axis(b)] for a, b in pairs]


def _named_parts(table: Table, patterns: Sequence[str | None]) -> list[str | None]:
    names = {re.sub(r"[\s_.()]", "", name.lower()): name for name in table.colnames}
    return [
        next((name for key, name in names.items() if p and re.fullmatch(p, key)), None)
        for p in patterns
    ]


def _split_axes(ra: Sequence[str | None], dec: Sequence[str | None]) -> list[Axis]:
    return [
        Axis(Label(" ".join(filter(None, parts)), unit, role), tuple(parts))
        for parts, unit, role in ((ra, u.hourangle, "ra"), (dec, u.deg, "dec"))
    ]


def _unnamed_axes(sample: Table, labels: list[Label]) -> Iterator[list[Axis]]:
    """Yield the columns that their contents identify, if only one set fits."""
    cells = [read_cells(sample[label.name]) for label in labels]
    angles = [
        label
        for label, column in zip(labels, cells, strict=True)
        if column.sexagesimal.sum() > np.isfinite(column.values).sum() / 2
    ]
    if len(angles) == 2:
        yield [Axis(replace(label, role="")) for label in angles]

    names = [label.name for label in labels]
    both = [name for name in names if _holds_both(sample[name])]
    if len(both) == 1:
        yield _half_axes(both[0])

    starts = [
        i
        for i in range(len(cells) - 5)
        if labels[i].unit in (None, u.hourangle) and _is_hms_dms(cells[i : i + 6])
    ]
    if len(starts) == 1:
        six = names[starts[0] :]
        yield _split_axes([None, *six[:3]], [None, *six[3:6]])

    numeric = [
        label
        for label, column in zip(labels, cells, strict=True)
        if np.isfinite(column.values).sum() > column.unreadable.sum()
    ]
    is_bare = all(re.fullmatch(r"col\d+|[xyz]", label.name) for label in numeric)
    if is_bare and len(numeric) in (2, 3):
        yield [Axis(label) for label in numeric]


def _holds_both(column: Any) -> bool:
    return sum(halves(cell) is not None for cell in texts(column)) > len(column) / 2


def _half_axes(name: str) -> list[Axis]:
    return [
        Axis(Label(name, None, role), half=i) for i, role in enumerate(("ra", "dec"))
    ]


def _is_hms_dms(six: list[Cells]) -> bool:
    values = np.array([column.values for column in six])
    complete = values[:, np.isfinite(values).all(axis=0)]
    low = np.array([0, 0, 0, -90, 0, 0])[:, None]
    high = np.array([23, 60, 60, 90, 60, 60])[:, None]
    fits = ((low <= complete) & (complete <= high)).all(axis=0)
    fits &= (complete[[0, 1, 3, 4]] % 1 == 0).all(axis=0)
    # A few bad rows should be reported as such, not hide the layout.
    return bool(fits.size and fits.mean() >= 0.7)
