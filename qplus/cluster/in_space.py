"""Coordinates such as Galactocentric ones, for what needs three dimensions."""

from typing import Any

import astropy.units as u

from qplus.cluster.cluster import Cluster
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
    return Cluster(cluster._catalog, name=cluster.name, **options)
