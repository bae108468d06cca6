"""Coordinates such as Galactocentric ones, for what needs three dimensions."""

from typing import Any

import astropy.units as u

from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import with_rows
from qplus.cluster.facts import count_cut
from qplus.io.columns.components import is_rectilinear


def in_space(cluster: Cluster) -> Cluster:
    """Return a cluster in its own x, y and z, if it was seen from the Sun by default.

    Any other is returned as it is, and so is one that was selected or pruned there.
    """
    name = cluster._read.columns[0]
    is_whole = cluster.selection is None and cluster._before_pruning is None
    if not (is_whole and is_rectilinear(cluster._catalog.table[name])):
        return cluster
    options: dict[str, Any] = cluster._options | {"columns": [name], "unit": u.pc}
    whole = Cluster(cluster._catalog, name=cluster.name, **options)
    if not count_cut(cluster):
        return whole
    is_kept = cluster._read.present[whole._read.present]
    return with_rows(whole, is_kept, ["Cut to the stars that an earlier cut kept."])
