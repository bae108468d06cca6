import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from qplus.geometry.tree import spanning_tree
from qplus.models import fractal


def assert_is_minimum_spanning_tree(points):
    complete = nx.Graph()
    for i, j in itertools.combinations(range(len(points)), 2):
        complete.add_edge(i, j, weight=math.dist(points[i], points[j]))
    expected = [w for *_, w in nx.minimum_spanning_tree(complete).edges.data("weight")]

    edges, lengths = spanning_tree(points)
    tree = nx.Graph(edges.tolist())
    assert nx.is_tree(tree)
    assert len(tree) == len(points) == len(edges) + 1
    assert_allclose(lengths, sorted(expected), rtol=1e-12)
    assert_allclose(lengths, [complete[i][j]["weight"] for i, j in edges], rtol=1e-12)


HARD_CASES = {
    "two points": lambda p: p[:2],
    "uniform": lambda p: p,
    "collinear": lambda p: p[:, :1] * np.arange(1, p.shape[1] + 1),
    "on one axis": lambda p: p * np.eye(p.shape[1])[0],
    "twins 1e-9 apart": lambda p: np.r_[p[:100], p[:100] + 1e-9 * p[100:]],
    "tiny and far from the origin": lambda p: 1e6 + 1e-6 * p,
    "two distant clumps": lambda p: np.r_[p[:100], p[100:] + 1e9],
    "many tight clumps": lambda p: np.repeat(p[:10], 20, axis=0) + 1e-4 * p,
    "lattice, all ties": lambda p: np.unique(np.floor(8 * p), axis=0),
    "tied clumps": lambda p: np.unique(np.floor(4 * p) + 50 * (p[::-1] > 0.5), axis=0),
    "on a sphere": lambda p: (p - 0.5) / np.linalg.norm(p - 0.5, axis=1)[:, None],
}


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("case", HARD_CASES)
def test_matches_all_pairs(case, dimensions, rng):
    assert_is_minimum_spanning_tree(HARD_CASES[case](rng.random((200, dimensions))))


@pytest.mark.parametrize("seed", range(3))
def test_matches_all_pairs_on_deep_fractals(seed):
    assert_is_minimum_spanning_tree(fractal(1, 8, 3, seed=seed).value[:, :2])


@given(st.sets(st.tuples(*[st.integers(-6, 6)] * 2), min_size=2, max_size=60))
def test_matches_all_pairs_on_any_lattice_points(points):
    assert_is_minimum_spanning_tree(np.array(sorted(points), dtype=float) ** 3)
