import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qplus
from qplus import Distribution, Estimate


def test_a_binned_gaussian_has_its_moments_and_intervals():
    values = np.linspace(-4, 8, 601)
    binned = Distribution(values, stats.norm(2, 0.7).pdf(values))
    assert (binned.mean, binned.std) == pytest.approx((2, 0.7), abs=1e-3)
    for level in (0.68, 0.95):
        expected = stats.norm(2, 0.7).interval(level)
        assert binned.interval(level) == pytest.approx(expected, abs=1e-3)


def test_an_interval_reaches_an_end_that_the_probability_is_piled_against():
    values = np.arange(0.005, 8, 0.01)
    falling = stats.expon.pdf(values)
    low, high = Distribution(values, falling).interval(0.95)
    assert (low, high) == (0, pytest.approx(stats.expon.ppf(0.95), abs=0.01))
    assert Distribution(values, falling[::-1]).interval(0.95) == pytest.approx(
        (8 - high, 8)
    )


@given(
    st.lists(st.floats(0, 1).map(lambda x: x**3), min_size=2).filter(
        lambda w: sum(w) > 1e-6
    )
)
def test_intervals_nest_and_hold_their_level(weights):
    binned = Distribution(np.arange(len(weights)) + 0.5, weights)
    levels = np.array([0.01, 0.3, 0.5, 0.68, 0.69, 0.8, 0.9, 0.95, 0.96, 0.999])
    low, high = np.transpose([binned.interval(level) for level in levels])
    assert np.diff(low).max() < 1e-9 > -np.diff(high).min()
    total = np.r_[0, np.cumsum(binned.probabilities)]
    below, up_to = np.interp([low, high], np.arange(len(total)), total)
    assert up_to - below == pytest.approx(levels)


def test_the_posteriors_intervals_nest_near_the_edge_of_its_prior():
    stars = qplus.models.fractal(1.51, 4, 1.87, seed=88)
    record = qplus.analyze(stars, estimators="posterior").to_dict()
    for name in ("D", "L", "inv_C"):
        ends = [
            record[f"{name}_{k}"] for k in ("lo95", "lo68", "median", "hi68", "hi95")
        ]
        assert ends == sorted(ends)


def test_a_discrete_interval_holds_at_least_its_level():
    levels = Distribution([3, 4, 5, 6], [0.02, 0.18, 0.7, 0.1], discrete=True)
    assert (levels.interval(0.68), levels.interval(0.95)) == ((4, 5), (4, 6))


@pytest.mark.parametrize(
    "arguments",
    [
        ([1], [1]),
        ([2, 1], [1, 1]),
        ([1, 2, 4], [1, 1, 1]),
        ([1, 2], [0, 0]),
        ([1, 2], [1]),
    ],
)
def test_what_is_no_distribution(arguments):
    with pytest.raises(qplus.QPlusError, match="needs"):
        Distribution(*arguments)


def test_a_level_in_percent_is_refused():
    with pytest.raises(qplus.QPlusError, match="between 0 and 1"):
        Distribution([1, 2], [1, 1]).interval(68)


def test_a_plugins_distributions_are_mixed_over_prunings_and_recorded(stars):
    class Alternating(qplus.Estimator):
        provides, repeats, calls = ("L",), 3, 0

        def estimate(self, evidence):
            self.calls += 1
            odd = self.calls % 2
            levels = Distribution([4, 5], [odd, 1 - odd], discrete=True)
            return {"L": Estimate(levels.mean, 0, distribution=levels)}

    paired = qplus.models.add_binaries(stars, 0.3, seed=1)
    record = qplus.analyze(paired, estimators=[Alternating()]).to_dict()
    names = ["L", "L_err", "L_prob4", "L_lo68", "L_hi68", "L_min"]
    assert [record[name] for name in names] == [4.5, 0.5, 0.5, 4, 5, None]
