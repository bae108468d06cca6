import numpy as np
import pytest

from qplus.estimators import Prior
from qplus.inference.network import forward, initial_weights, softmax
from qplus.posterior.heads import Heads, no_conditioning, random_conditioning
from qplus.posterior.prior import draw_truth


def test_the_gradient_is_that_of_finite_differences(rng):
    heads = Heads(Prior())
    shapes = initial_weights(5, 7, 2, heads.width + 3, rng)
    weights = [rng.normal(0, 0.2, w.shape) for w in shapes]
    inputs = rng.normal(size=(4, 5))
    bins = heads.bins(np.array([draw_truth(Prior(), rng) for _ in inputs]))

    families = np.array([0, 2, 0, 1])

    def loss(weights):
        outputs = forward(weights, inputs)[0]
        pairs = zip(heads.probabilities(outputs), bins.T, strict=True)
        of_box = sum(np.log(p[range(4), b]) for p, b in pairs)[families == 0]
        of_family = np.log(softmax(heads.family_logits(outputs)))[range(4), families]
        return -of_box.sum() - of_family.sum()

    outputs, backward = forward(weights, inputs)
    for index, gradient in enumerate(backward(heads.gradient(outputs, bins, families))):
        step = 1e-7 * rng.normal(size=gradient.shape)
        moved = [w + step if i == index else w for i, w in enumerate(weights)]
        change = loss(moved) - loss(weights)
        assert change == pytest.approx(np.sum(gradient * step), rel=1e-3)


def test_a_told_range_says_only_that_the_truth_is_inside(rng):
    flaws = rng.uniform([0.3, 0], [1, 0.5], (40_000, 2)).astype(np.float32)
    conditioning = random_conditioning(Prior(), flaws, np.zeros(40_000, bool), rng)
    low, high = (0.3 + 0.7 * (conditioning[:, i] + 2) / 4 for i in (0, 1))
    is_range = (high > low) & (high - low < 0.699)
    place = (flaws[:, 0] - low)[is_range] / (high - low)[is_range]
    levels = np.linspace(0, 1, 11)
    assert np.quantile(place, levels) == pytest.approx(levels, abs=0.02)
    assert (
        0.5 < np.mean((conditioning == no_conditioning(Prior(), 1)).all(axis=1)) < 0.7
    )
