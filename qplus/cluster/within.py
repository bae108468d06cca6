"""Cutting a cluster down to its bound stars, or to those near its density center."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.cluster.density import central_radii
from qplus.cluster.derived import (
    check_is_as_read,
    with_found_masses,
    with_rows,
    without_selection,
)
from qplus.cluster.dynamics import are_bound, bodies_of
from qplus.cluster.facts import is_on_sky
from qplus.core.errors import QPlusError, TooFewSystemsError, counted
from qplus.geometry import Mask

# No analysis takes fewer, and a handful that are bound are a multiple star.
_FEWEST_KEPT = 10


@dataclass(frozen=True)
class Within:
    """Which stars to keep: those in a radius, a share of all, or else the bound."""

    radius: u.Quantity | None = None
    share: float | None = None

    def __str__(self) -> str:
        limit = self.share if self.radius is None else self.radius
        return "bound" if limit is None else str(limit)


def as_within(value: Any) -> Within | None:
    """Return the cut for "bound", a length or a share, each perhaps as text."""
    if value is None or isinstance(value, Within):
        return value
    if isinstance(value, str) and value.strip().lower() == "bound":
        return Within()
    with suppress(TypeError, ValueError):
        limit = u.Quantity(value, dtype=float)
        if limit.isscalar and 0 < limit.value < np.inf and not isinstance(value, bool):
            if limit.unit.is_equivalent(u.pc):
                return Within(radius=limit)
            if (share := float(limit.to_value(u.one))) <= 1:
                return Within(share=share)
    raise QPlusError(
        f"--within (within= in Python) takes bound, a length with its unit such as "
        f"3pc, or a share of the stars above 0 and up to 1, such as 0.9; got '{value}'."
    )


def cut_within(cluster: Cluster, within: Within | None) -> Cluster:
    """Return the cluster without the stars beyond the cut, and with a note on those.

    Positions in x, y and z are cut in space, so every view has the same stars.

    Raises
    ------
    TooFewSystemsError
        If the cut leaves fewer than 10 stars, as in a run that is not bound.
    """
    if within is None:
        return cluster
    check_is_as_read(cluster, "--within")
    is_kept, notes = (
        _bound(cluster) if within == Within() else _central(cluster, within)
    )
    kept, total = int(is_kept.sum()), len(is_kept)
    if kept < min(_FEWEST_KEPT, total):
        cause = "The stars may be too few, or too far from their density center"
        if within == Within():
            cause = "The cluster is not bound, unless its units are wrong"
        raise TooFewSystemsError(
            f"--within {within} leaves only {kept} of {counted(total, 'star')}. "
            f"{cause}. Cut to a larger length or share, as in --within 0.9 (within= in "
            f"Python)."
        )
    counts = f"Kept {kept:,} of {counted(total, 'star')}, and cut {total - kept:,}."
    return with_rows(cluster, is_kept, (*notes, counts))


def _bound(cluster: Cluster) -> tuple[Mask, list[str]]:
    # A copy, so that the masses and motions do not pass for those of a measure.
    # Stars outside a selection pull too.
    weighed = with_found_masses(without_selection(cluster))
    is_bound = are_bound(bodies_of(weighed, "--within bound"))
    is_selected = cluster._read.present[weighed._read.present]
    sources = [note for note in weighed.notes if note not in cluster.notes]
    cut = "Cut to the stars that are bound by their own gravity, without any gas."
    return is_bound[is_selected], [*sources, cut]


def _central(cluster: Cluster, within: Within) -> tuple[Mask, list[str]]:
    positions = cluster.positions
    radii = central_radii(positions.value)[cluster._system[cluster._system >= 0]]
    center = f"the density center{', in space' if cluster.dimensions == 3 else ''}."
    if within.share is not None:
        # Rounded first, as 0.07 * 100 is a little over 7.
        last = max(math.ceil(round(within.share * len(radii), 6)) - 1, 0)
        limit = np.partition(radii, last)[last]
        return radii <= limit, [
            f"Cut to the {100 * within.share:g}% of the stars nearest {center}",
            f"That is a radius of {limit * positions.unit:.3g}".strip() + ".",
        ]
    assert within.radius is not None
    if not positions.unit.is_equivalent(u.pc):
        lack, cure = "positions with a unit of length", "--unit pc"
        if is_on_sky(cluster):
            lack, cure = "the cluster's distance", "--distance 140pc"
        raise QPlusError(
            f"--within {within.radius:g} needs {lack}. Give that, as in {cure}, or cut "
            f"to a share of the stars, as in --within 0.9."
        )
    limit = within.radius.to_value(positions.unit)
    return radii <= limit, [f"Cut to within {within.radius:g} of {center}"]
