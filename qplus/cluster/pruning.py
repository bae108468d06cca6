"""Merging close pairs into systems (Jaffa et al. 2017, section 5.2.1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import with_systems
from qplus.core.errors import QPlusError
from qplus.geometry.pruning import PAPER_THRESHOLD, Chance, pruner

DEFAULT_THRESHOLD = PAPER_THRESHOLD * u.pc

#: Where the separations of stars with x, y and z are taken.
PruneIn: TypeAlias = Literal["space", "projection"]
PRUNE_IN = get_args(PruneIn)


@dataclass(frozen=True)
class Pruning:
    """What merging close pairs did. `Cluster.membership` says to which stars.

    Attributes
    ----------
    threshold : `~astropy.units.Quantity`
        The length below which a pair is close.
    pairs_found, pairs_left : int
        The close pairs before and after.
    pairs_allowed : int
        How many could be chance alignments, and so were allowed to stay.
    merges : int
        How many pairs were merged, each leaving one position fewer.
    dimensions : int
        2 if separations were taken in projection, and 3 if in space.

    Examples
    --------
    >>> import qplus
    >>> singles = qplus.models.power_law(100, alpha=0, seed=1) * 100
    >>> stars = qplus.models.add_binaries(singles, 0.2, seed=1)
    >>> qplus.analyze(stars).pruning.merges
    20
    """

    threshold: u.Quantity
    pairs_found: int
    pairs_left: int
    pairs_allowed: int
    merges: int
    dimensions: int


def pruned_in(pruning: Pruning) -> PruneIn:
    """Say where the separations were taken."""
    return "space" if pruning.dimensions == 3 else "projection"


def prunings(
    cluster: Cluster,
    threshold: u.Quantity,
    chance: Chance,
    rng: np.random.Generator,
    *,
    tuned: bool,
) -> Iterator[tuple[Cluster, Pruning]]:
    """Merge random close pairs down to those of chance, afresh for each item."""
    check_has_lengths(cluster)
    points, unit = cluster.positions.value, cluster.positions.unit
    prune, allowed = pruner(
        points,
        threshold.to_value(unit),
        chance,
        tuned=tuned,
        radius=cluster.radius.value,
    )
    while True:
        merged = prune(rng)
        merges = len(cluster) - len(merged.points)
        systems = cluster
        if merges:
            systems = with_systems(cluster, merged.points, merged.labels)
        counts = merged.pairs_found, merged.pairs_left, allowed, merges
        yield systems, Pruning(threshold, *counts, cluster.dimensions)


def check_has_lengths(cluster: Cluster) -> None:
    """Refuse a cluster that cannot be pruned, for want of a distance or a unit."""
    unit = cluster.positions.unit
    if unit.is_equivalent(u.pc):
        return
    or_off = "or turn pruning off with --no-prune (prune=False in Python)."
    if unit.is_equivalent(u.deg):
        raise QPlusError(
            f"Pruning binaries needs the cluster's distance "
            f"({cluster.distance_origin}). Give one, as in --distance 140pc "
            f"(distance=140 * u.pc in Python), {or_off}"
        )
    raise QPlusError(
        f"Pruning binaries needs positions with a unit of length, and these have "
        f"{f'the unit {unit}' if str(unit) else 'no unit'}. Give one, as in "
        f"--unit pc (unit= in Python; deg means the sky), {or_off}"
    )
