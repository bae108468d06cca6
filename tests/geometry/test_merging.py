from collections import Counter

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import chisquare

from qplus.geometry.merging import ClosePairs


@pytest.mark.parametrize("dimensions", [2, 3])
def test_count_stays_exact_while_merging(dimensions, rng):
    pairs = ClosePairs(rng.random((150, dimensions)), 0.25)
    merges = 0
    while pairs.count:
        pairs.merge_one(rng)
        merges += 1
        points, labels = pairs.systems()
        assert pairs.count == np.sum(pdist(points) < 0.25)
        assert len(points) == 150 - merges == len(set(labels))
    assert merges > 50


def test_every_pair_is_equally_likely(rng):
    # Three pairs in a triangle and one alone: picking a point first would favor it.
    points = np.array([[0, 0], [0.5, 0], [0, 0.5], [9, 0], [9.5, 0]])
    outcomes = Counter()
    for _ in range(600):
        pairs = ClosePairs(points, 1)
        pairs.merge_one(rng)
        outcomes[
            tuple(np.flatnonzero(np.bincount(lb := pairs.systems()[1])[lb] > 1))
        ] += 1
    assert len(outcomes) == 4
    assert chisquare(list(outcomes.values())).pvalue > 0.01


def test_a_midpoint_can_come_close_to_a_third_point(rng):
    pairs = ClosePairs(np.array([[-0.45, 0], [0.45, 0], [0, 0.95]]), 1)
    assert pairs.count == 1
    pairs.merge_one(rng)
    pairs.merge_one(rng)
    assert pairs.systems()[0].tolist() == [[0, 0.475]]


def test_a_pair_at_the_threshold_is_not_close():
    assert ClosePairs(np.c_[np.arange(50) * 0.03, np.zeros(50)], 0.03).count == 0
