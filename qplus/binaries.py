"""Merging close pairs into systems (Jaffa et al. 2017, section 5.2.1)."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import astropy.units as u
import numpy as np

from qplus.cluster import Cluster, with_systems
from qplus.errors import QPlusError
from qplus.geometry.kernels import LARGE
from qplus.geometry.merging import merge_close_pairs

Chance: TypeAlias = Literal["formula", "none"]
CHANCE_MODES: tuple[str, ...] = get_args(Chance)

#: The scale below which the paper takes pairs for binaries.
DEFAULT_THRESHOLD = 0.03 * u.pc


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


def chance_pairs(cluster: Cluster, threshold: u.Quantity) -> float:
    """Return the paper's fit for the number of pairs that only projection makes.

    The fit is for 0.03 pc. Shrinking a cluster and the threshold together changes no
    pair, so for another threshold the radius is rescaled to match.
    """
    radius = (cluster.radius * (DEFAULT_THRESHOLD / threshold)).to_value(u.pc)
    return 10 ** (1.86 * math.log10(len(cluster) / (math.pi * radius**2)) - 0.56)


def prune_binaries(
    cluster: Cluster, threshold: u.Quantity, chance: Chance, rng: np.random.Generator
) -> tuple[Cluster, Pruning]:
    """Merge random close pairs until no more are left than chance allows."""
    _check_has_lengths(cluster)
    positions = cluster.positions
    is_projected = cluster.dimensions == 2
    allowed = 0
    if chance == "formula" and is_projected:
        allowed = int(chance_pairs(cluster, threshold))

    merge = merge_close_pairs
    # By size alone: the two kernels draw different pairs from one seed.
    if len(cluster) >= LARGE:
        from qplus.geometry.tuned import merging

        merge = merging.merge_close_pairs
    merged = merge(positions.value, threshold.to_value(positions.unit), allowed, rng)
    merges = len(cluster) - len(merged.points)
    if merges:
        cluster = with_systems(cluster, merged.points << positions.unit, merged.labels)
    return cluster, Pruning(
        threshold, merged.pairs_found, merged.pairs_left, allowed, merges
    )


def _check_has_lengths(cluster: Cluster) -> None:
    unit = cluster.positions.unit
    or_off = "or turn pruning off with --no-prune (prune=False in Python)."
    if unit.is_equivalent(u.deg):
        raise QPlusError(
            f"Pruning binaries needs the cluster's distance "
            f"({cluster.distance_origin}). Give one, as in --distance 140pc "
            f"(distance=140 * u.pc in Python), {or_off}"
        )
    if not unit.is_equivalent(u.pc):
        raise QPlusError(
            f"Pruning binaries needs positions with a unit of length, and these have "
            f"{f'the unit {unit}' if str(unit) else 'no unit'}. Give one, as in "
            f"--unit pc (unit= in Python; deg means the sky), {or_off}"
        )
