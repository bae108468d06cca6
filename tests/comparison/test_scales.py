import numpy as np
import pytest
from scipy import stats

from qplus.comparison.scales import Scale


def estimate(prior, start=0, stop=1, twins=1000):
    """That of a posterior which is the prior, between two of its quantiles."""
    values = prior.ppf((np.arange(twins) + 0.5) / twins)
    scale = Scale.of_family(values, prior, twins)
    drawn = prior.ppf(start + (stop - start) * (np.arange(20_000) + 0.5) / 20_000)
    return scale.estimate(scale.place_of(drawn))


@pytest.mark.parametrize(
    "prior",
    [
        stats.uniform(1, 4),
        stats.norm(5, 1),
        stats.loguniform(1e-4, 1e3),
        stats.lognorm(4),
        stats.truncnorm(0, 1e5),
    ],
)
def test_a_narrow_posterior_is_resolved_however_wide_the_prior(prior):
    found = estimate(prior, 0.2, 0.3).distribution
    quantiles = [found.quantile(share) for share in (0.1, 0.5, 0.9)]
    assert quantiles == pytest.approx(prior.ppf([0.21, 0.25, 0.29]), rel=0.03)


def test_a_posterior_of_many_decades_has_moments_and_no_intervals():
    prior = stats.loguniform(1e-20, 1)
    found = estimate(prior)
    assert found.distribution is None
    assert [found.value, found.uncertainty] == pytest.approx(
        [prior.mean(), prior.std()], rel=0.01
    )


def test_a_discrete_prior_stays_discrete_with_few_twins():
    found = estimate(stats.randint(1, 21), twins=40).distribution
    assert found.discrete
    assert found.probabilities == pytest.approx([1 / 20] * 20)


def test_a_discrete_prior_of_many_values_keeps_its_ends():
    found = estimate(stats.randint(1, 41), 0, 0.025)
    assert found.value == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "values", [[0, 0.25, 0.5, 1, 2, 4, 8], [1, 2, 3, 4], [-3, -1, 1], [0.01, 1, 100]]
)
def test_a_grids_steps_are_equal_on_its_scale(values):
    scale = Scale.of_grid(np.array(values, float))
    assert scale.place_of(values) == pytest.approx(
        np.linspace(0, 1, len(values)), abs=1e-6
    )
