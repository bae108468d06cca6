import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from qplus.geometry.pairs import kth_separation, mean_and_max_separation
from qplus.geometry.tree import spanning_tree


def fifth(points):
    return kth_separation(points, spanning_tree(points)[0], 5)


@pytest.mark.parametrize("n", [4, 5, 256, 257, 700])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_matches_all_pairs(n, dimensions, rng):
    points = rng.normal(size=(n, dimensions))
    every = np.sort(pdist(points))
    assert mean_and_max_separation(points) == pytest.approx((every.mean(), every[-1]))
    assert fifth(points) == pytest.approx(every[4])


def test_fifth_separation_need_not_be_a_tree_edge():
    points = np.array([[0, 0], [1, 0], [0, 1], [1, 1], [9, 9], [20, 20]], dtype=float)
    assert fifth(points) == pytest.approx(np.sqrt(2))


@given(st.sets(st.tuples(*[st.integers(0, 9)] * 2), min_size=4, max_size=30))
def test_fifth_separation_with_ties(points):
    points = np.array(sorted(points), dtype=float)
    assert fifth(points) == np.sort(pdist(points))[4]
