import numpy as np
import pytest

from qplus.estimators import Prior
from qplus.inference.heads import Heads, no_conditioning, random_conditioning
from qplus.inference.network import forward, initial_weights
from qplus.inference.prior import draw_truth


def test_the_gradient_is_that_of_finite_differences(rng):
    heads = Heads(Prior())
    shapes = initial_weights(5, 7, 2, heads.width, rng)
    weights = [rng.normal(0, 0.2, w.shape) for w in shapes]
    inputs = rng.normal(size=(4, 5))
    bins = heads.bins(np.array([draw_truth(Prior(), rng) for _ in inputs]))

    def loss(weights):
        chances = heads.probabilities(forward(weights, inputs)[0])
        return -sum(
            np.log(p[range(4), b]).sum() for p, b in zip(chances, bins.T, strict=True)
        )

    outputs, backward = forward(weights, inputs)
    for index, gradient in enumerate(backward(heads.gradient(outputs, bins))):
        step = 1e-7 * rng.normal(size=gradient.shape)
        moved = [w + step if i == index else w for i, w in enumerate(weights)]
        change = loss(moved) - loss(weights)
        assert change == pytest.approx(np.sum(gradient * step), rel=1e-3)


def test_a_told_range_says_only_that_the_truth_is_inside(rng):
    flaws = rng.uniform([0.3, 0], [1, 0.2], (40_000, 2)).astype(np.float32)
    conditioning = random_conditioning(Prior(), flaws, rng)
    low, high = (0.3 + 0.7 * (conditioning[:, i] + 2) / 4 for i in (0, 1))
    is_range = (high > low) & (high - low < 0.699)
    place = (flaws[:, 0] - low)[is_range] / (high - low)[is_range]
    levels = np.linspace(0, 1, 11)
    assert np.quantile(place, levels) == pytest.approx(levels, abs=0.02)
    assert (
        0.5 < np.mean((conditioning == no_conditioning(Prior(), 1)).all(axis=1)) < 0.7
    )
