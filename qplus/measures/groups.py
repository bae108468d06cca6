"""Groups, from cutting the long edges of the minimum spanning tree."""

import math
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from scipy.sparse import coo_matrix, csgraph

from qplus.cluster.cluster import Cluster
from qplus.core.arguments import as_count
from qplus.core.errors import QPlusError, counted
from qplus.core.wording import Wording
from qplus.geometry import Floats, Indices
from qplus.measures.common import Found, in_parsecs, require, star_table

# The fewest points that can miss a straight line.
_FEWEST_IN_FIT = 3
# Edges within this ratio are a lattice's, and differ only by rounding or projection.
_EVEN_EDGES = 1.001


def _in_words(found: Mapping[str, Any]) -> str:
    if math.isnan(found["mst_groups_length"].value):
        return (
            "none: the tree's edges show no break between short and long ones. To cut "
            "them anyway, give a length, as in mst_groups:length=0.5pc"
        )
    cutting = "cutting the edges over {mst_groups_length} leaves"
    if not found["mst_groups"]:
        return f"{cutting} no group"
    groups = counted(found["mst_groups"], "group")
    return f"{cutting} {groups}, with {{mst_groups_share:.0%}} of the systems"


@Wording(
    descriptions={
        "mst_groups": "Groups left by cutting the tree's long edges",
        "mst_groups_length": "Length above which the tree's edges are cut",
        "mst_groups_share": "Share of the systems that are in a group",
    },
    labels={"mst_groups": "Groups"},
    lines={"Groups": _in_words},
)
def mst_groups(
    cluster: Cluster, *, length: u.Quantity | None = None, min_stars: int = 10
) -> Found:
    r"""Return the groups that are left when the tree's long edges are cut.

    Edges with :math:`m_k > m_\mathrm{crit}` are cut (Gutermuth et al. 2009; Kirk &
    Myers 2011). Unless it is given, :math:`m_\mathrm{crit}` is where two lines cross:
    those fitted by least squares to the short and the long end of the cumulative count
    of edges, with the same weight for each factor in length. Where one end stops and
    the other starts is fitted too. That rule finds "groups" even in a smooth cluster,
    and can split a clump of even density, so look at the map. If the count has no such
    knee, there are no groups, and :math:`m_\mathrm{crit}` is NaN.

    Parameters
    ----------
    cluster : `~qplus.Cluster`
    length : `~astropy.units.Quantity`, optional
        The critical length: an angle if the cluster is on the sky with no distance, and
        a bare number if its positions have no unit.
    min_stars : int, optional
        The fewest systems in a group; the default follows Gutermuth et al. (2009).

    Returns
    -------
    dict
        ``mst_groups``, their number; ``mst_groups_length``, the critical length with
        its unit; ``mst_groups_share``, the share of systems in a group; and
        ``mst_groups_stars``, a table of each system's ``group``. That is 1 for the
        richest, and 0 for none.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> stars = [[0, 0], [1, 0], [0, 1], [9, 9], [9, 8], [5, 0]] * u.pc
    >>> found = qplus.measure(stars, "mst_groups:length=2pc,min_stars=2")
    >>> found["mst_groups"], found["mst_groups_stars"]["group"].tolist()
    (2, [1, 1, 1, 2, 2, 0])
    """
    min_stars, edges = (
        as_count(min_stars, "min_stars", 1),
        in_parsecs(cluster.mst_lengths),
    )
    if length is None:
        require(cluster, "mst_groups", least=2 * _FEWEST_IN_FIT + 1)
        critical = _knee(edges.value)
    else:
        critical = _as_critical(length, edges.unit)
    if math.isnan(critical):
        group = np.zeros(len(cluster), dtype=np.intp)
    else:
        group = _groups(cluster, cluster.mst_edges[edges.value <= critical], min_stars)
    columns = {"group": (group, "Group, from 1 for the richest; 0 for none")}
    return {
        "mst_groups": group.max(),
        "mst_groups_length": critical * edges.unit,
        "mst_groups_share": np.mean(group > 0),
        "mst_groups_stars": star_table(
            cluster, columns, groups="group", title="Groups in the tree"
        ),
    }


def _as_critical(length: u.Quantity, unit: u.UnitBase) -> float:
    try:
        critical = float(u.Quantity(length).to_value(unit))
    except (TypeError, ValueError):
        critical = 0
    if not critical > 0:
        raise QPlusError(
            f"The critical length must be above 0, and in a unit like the positions', "
            f"as in mst_groups:length=0.5{unit}; got {length}."
        )
    return critical


def _knee(lengths: Floats) -> float:
    """Return where the best two lines through the cumulative count cross, or NaN."""
    x, y = lengths / np.median(lengths), np.linspace(0, 1, len(lengths))
    # Segmented regression, with equal weight for each interval of log length. With
    # equal weight for each edge, the many short ones would decide the fit.
    weights = np.gradient(np.log(x)) + 1e-9
    splits = np.arange(_FEWEST_IN_FIT, len(x) - _FEWEST_IN_FIT + 1)
    short = _lines(x, y, weights)[:, splits - 1]
    long = _lines(x[::-1], y[::-1], weights[::-1])[:, len(x) - splits - 1]
    # Only a steep line and then a shallow one make a knee.
    misfit = np.where(short[0] > long[0], short[2] + long[2], np.inf)
    steeper, lower, _ = (short - long)[:, misfit.argmin()]
    knee = -lower / steeper if np.isfinite(misfit.min()) else np.nan
    if not x[0] < knee < x[-1] or x[-1] < _EVEN_EDGES * x[0]:
        return math.nan
    return float(knee * np.median(lengths))


def _lines(x: Floats, y: Floats, weights: Floats) -> Floats:
    """Return the slope, intercept and squared misfit of the first 1, 2, ... points."""
    # Weighted least squares needs only six sums, so running totals give every fit.
    terms = np.array([np.ones_like(x), x, y, x * x, x * y, y * y])
    n, sum_x, sum_y, xx, xy, yy = (weights * terms).cumsum(axis=1)
    xx = np.maximum(xx - sum_x**2 / n, 1e-12)
    xy, yy = xy - sum_x * sum_y / n, yy - sum_y**2 / n
    return np.array([xy / xx, (sum_y - xy / xx * sum_x) / n, yy - xy**2 / xx])


def _groups(cluster: Cluster, edges: Indices, min_stars: int) -> Indices:
    graph = coo_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(len(cluster),) * 2)
    _, piece = csgraph.connected_components(graph, directed=False)
    # Of two that are as rich, the one that reaches nearer the center comes first.
    _, innermost, sizes = np.unique(
        piece[cluster.order], return_index=True, return_counts=True
    )
    rank = np.argsort(np.lexsort((innermost, -sizes))) + 1
    return np.where(sizes >= min_stars, rank, 0)[piece]
