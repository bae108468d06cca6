import astropy.units as u
import networkx as nx
import numpy as np
import pytest

import qplus

NAMES = ["", "_forks", "_max_degree", "_branches", "_branch_edges", "_diameter"]


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([[0, 0], [1, 0]], [1, 0, 1, 1, 1, 1]),
        ([[x, 0] for x in range(5)], [0.4, 0, 2, 1, 4, 4]),
        ([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]], [0.8, 0.2, 4, 4, 1, 2]),
        (
            [[x, y] for x in (0, 2) for y in (-1, 0, 1)] + [[1, 0]],
            [4 / 7, 2 / 7, 3, 5, 1.2, 4],
        ),
    ],
    ids=["pair", "line", "cross", "H"],
)
def test_small_trees(points, expected):
    found = qplus.measure(points * u.pc, "mst_topology")
    assert [found[f"mst_topology{name}"] for name in NAMES] == pytest.approx(expected)


def test_against_walking_every_branch(stars):
    cluster = qplus.Cluster(stars[:, :2])
    tree, lengths = cluster.graph, []
    for end in (node for node, degree in tree.degree if degree != 2):
        for step in tree[end]:
            path = [end, step]
            while tree.degree[path[-1]] == 2:
                path += set(tree[path[-1]]) - {path[-2]}
            lengths.append(nx.path_weight(tree, path, "weight"))
    found = qplus.measure(cluster, "mst_topology")
    assert found["mst_topology_branches"] == len(lengths) / 2
    assert u.isclose(found["mst_topology_branch_length"], np.mean(lengths) * u.pc)
    assert found["mst_topology_diameter"] == nx.diameter(tree)
    assert found["mst_topology_degrees"]["share"].sum() == pytest.approx(1)
