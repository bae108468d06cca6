"""The shape of the minimum spanning tree as a graph."""

import numpy as np

from qplus.cluster.cluster import Cluster
from qplus.core.wording import Wording
from qplus.measures.common import Found, in_parsecs, plotted_table

_DEGREES_PLOT = {
    "title": "Degrees in the tree",
    "labels": {"degree": "Edges at a system", "share": "Share of the systems"},
    "x": "degree",
    "y": "share",
    "style": "bars",
}


@Wording(
    descriptions={
        "mst_topology": "Share of the systems that are leaves of the tree",
        "mst_topology_forks": "Share of the systems with three or more edges",
        "mst_topology_max_degree": "Most edges at one system",
        "mst_topology_branches": "Paths from one leaf or fork to the next",
        "mst_topology_branch_edges": "Mean number of edges in a branch",
        "mst_topology_branch_length": "Mean length of a branch",
        "mst_topology_diameter": "Most edges on any path through the tree",
    },
    labels={"mst_topology": "Leaves"},
    lines={
        "Tree": "{mst_topology:.0%} of the systems are leaves and "
        "{mst_topology_forks:.0%} are forks; the mean branch is "
        "{mst_topology_branch_length} long"
    },
)
def mst_topology(cluster: Cluster) -> Found:
    r"""Return the tree's degree and branch statistics.

    A star's degree *d* is its number of edges. A leaf has *d* = 1 and a fork has
    :math:`d \ge 3`. A branch runs from one leaf or fork to the next, so there are
    :math:`N - 1 - N_{d=2}`. The statistics follow Naidoo et al. (2020), but unlike
    theirs, our branches include lone edges between leaves and forks.

    Parameters
    ----------
    cluster : `~qplus.Cluster`

    Returns
    -------
    dict
        ``mst_topology``, the share of stars that are leaves: about 0.22 for any random
        field, and less for chains. Then, each after ``mst_topology_``: ``forks``, their
        share; ``max_degree``; ``branches``, their number; ``branch_edges`` and
        ``branch_length``, their means, the latter with its unit; ``diameter``, the most
        edges on any path; and ``degrees``, a table of the share with each degree.

    Examples
    --------
    >>> import astropy.units as u, qplus
    >>> tee = [[0, 0], [-1, 0], [1, 0], [0, 1], [0, 2]] * u.pc
    >>> found = qplus.measure(tee, "mst_topology")
    >>> found["mst_topology"], found["mst_topology_branches"]
    (0.6, 3)
    """
    import networkx as nx  # slow to import, and few analyses need it

    tree = cluster.graph
    counts = np.array(nx.degree_histogram(tree))
    shares = counts / len(cluster)
    branches = len(cluster) - 1 - counts[2:3].sum()
    # In a tree, the star farthest from any other is one end of a longest path.
    steps = nx.single_source_shortest_path_length(tree, 0)
    steps = nx.single_source_shortest_path_length(tree, max(steps, key=steps.get))
    columns = {
        "degree": (np.arange(1, len(counts)), "Number of edges at a star"),
        "share": (shares[1:], "Share of the stars with that degree"),
    }
    others = {
        "forks": shares[3:].sum(),
        "max_degree": len(counts) - 1,
        "branches": branches,
        "branch_edges": (len(cluster) - 1) / branches,
        "branch_length": in_parsecs(cluster.mst_lengths.sum() / branches),
        "diameter": max(steps.values()),
        "degrees": plotted_table(columns, **_DEGREES_PLOT),
    }
    return {"mst_topology": shares[1]} | {
        f"mst_topology_{k}": v for k, v in others.items()
    }
