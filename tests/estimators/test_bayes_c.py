import math

import numpy as np
import pytest
from scipy.stats import norm

import qplus
from qplus.estimators import BayesC

# (D, L, C): the mean and standard deviation of A.
STATES = {
    (1, 3, 1): (0.5, 0.01),
    (1, 4, 2): (0.7, 0.01),
    (2, 5, 1): (0.90, 0.01),
    (2, 5, 2): (0.94, 0.01),
    (2, 5, 3): (0.95, 0.02),
    (2, 5, math.inf): (0.96, 0.01),
}
ROWS = [(*s, mean + k * sd) for s, (mean, sd) in STATES.items() for k in (-1, 0, 1)]


@pytest.fixture
def estimate(evidence):
    def run(A, D=2.1, L=4.6, prior=None):
        return BayesC(prior=prior).estimate(evidence(ROWS, "A", [A], D=D, L=L))["inv_C"]

    return run


@pytest.mark.parametrize("prior", [None, {1: 50, 2: 1, math.inf: 2}])
def test_posterior_mean_and_deviation(prior, estimate):
    weights = prior or {2: 1, 3: 1, math.inf: 1}
    posterior = [w * norm.pdf(0.945, *STATES[2, 5, C]) for C, w in weights.items()]
    inverse = 1 / np.array(list(weights))
    mean = np.average(inverse, weights=posterior)
    deviation = np.sqrt(np.average((inverse - mean) ** 2, weights=posterior))
    found = estimate(0.945, prior=prior)
    assert (found.value, found.uncertainty) == pytest.approx((mean, deviation))
    assert not found.flags


def test_a_far_area_does_not_underflow(estimate):
    found = estimate(0.0)
    assert found.value == pytest.approx(1 / 3)
    assert found.uncertainty > 0.05
    assert "c_misfit" in found.flags


def test_a_state_with_no_allowed_c_defers_to_the_next(estimate):
    found = estimate(0.7, D=1, L=3)
    assert found.value == 0.5
    assert "D = 1, L = 4" in found.flags["single_c"]


def test_no_d_means_no_estimate(estimate):
    assert math.isnan(estimate(0.95, D=math.nan).value)


@pytest.mark.parametrize("prior", [{}, {2: 0}, {2: -1, 3: 2}, {2: 1, 4: 1}, [1, 1]])
def test_bad_priors(prior, estimate):
    with pytest.raises(qplus.QPlusError, match="prior must"):
        estimate(0.95, prior=prior)
