import numpy as np
import pytest

from qplus.geometry.shape import tree_lengths
from qplus.geometry.tree import spanning_tree


@pytest.mark.parametrize("shape", [(5, 2, 2), (5, 40, 2), (3, 40, 3), (2, 601, 2)])
def test_each_tree_is_the_one_found_alone(shape, rng):
    sets = rng.normal(size=shape)
    expected = [spanning_tree(points)[1] for points in sets]
    assert np.allclose(np.sort(tree_lengths(sets.copy())), expected)
