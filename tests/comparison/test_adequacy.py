import astropy.units as u
import numpy as np
import pytest
from scipy.stats import kstest

import qplus
from qplus.comparison.adequacy import check_adequacy
from qplus.comparison.curves import curves_of
from qplus.comparison.families import resolve_family
from qplus.comparison.observing import Sample
from qplus.comparison.reduction import Reduction
from qplus.comparison.twins import make_twins
from qplus.geometry import kernels
from qplus.models import brownian


def pool_and_new_run(n_runs, spread, rng, shift=0):
    """Runs that scatter by `spread` times as much as their views, along a few axes."""
    runs = np.r_[np.arange(200) % n_runs, n_runs]
    effects = spread * rng.normal(size=(n_runs + 1, 3)) @ rng.normal(size=(3, 12))
    rows = effects[runs] + rng.normal(size=(len(runs), 12))
    rows[-1] += shift
    return check_adequacy({"all": rows}, rows, None, runs[:-1], rng)


def leaves(envelope):
    return (abs(envelope.residuals) > envelope.half_widths).any()


@pytest.mark.parametrize(("n_runs", "spread"), [(5, 0.3), (5, 1), (5, 3), (200, 1)])
def test_a_new_run_is_seldom_rejected_however_few_the_runs(n_runs, spread, rng):
    tests = [pool_and_new_run(n_runs, spread, rng) for _ in range(200)]
    assert np.mean([test.p_value < 0.05 for test in tests]) <= 0.08
    assert np.mean([leaves(test.envelope) for test in tests]) <= 0.09


def test_a_run_of_another_model_is_rejected_by_five(rng):
    tests = [pool_and_new_run(5, 0.3, rng, shift=6) for _ in range(20)]
    assert np.mean([test.p_value < 0.05 for test in tests]) >= 0.9
    assert all(leaves(test.envelope) for test in tests)


def test_the_statistic_is_past_its_limit_when_the_fit_is_poor(rng):
    for shift in np.linspace(0, 4, 40):
        rows, odds = rng.normal(size=(401, 8)), rng.normal(size=401)
        odds[-1] = shift
        found = check_adequacy({"all": rows}, rows, odds, np.arange(400), rng)
        if abs(found.p_value - 0.05) > 0.01:
            is_past = found.statistic.catalog > found.statistic.limit
            assert is_past == (found.p_value < 0.05)
    assert found.statistic.name == "rival odds"


@pytest.mark.lengthy
def test_pruned_catalogs_have_even_p_values_and_leave_the_envelope_in_5_percent(rng):
    def sample():
        H, sigma = rng.uniform([0, 0.5], [1, 4])
        stars = brownian(100, H, sigma, radius=2 * u.pc, seed=rng)
        return Sample.of(qplus.Cluster(stars))

    family, tests = resolve_family("brownian"), []
    with kernels.using("tuned"):
        observation = sample().observation(100, (0, 0), (0.03 * u.pc, "none"))
        twins = make_twins(family, observation, 400, rng)
        for _ in range(100):
            own = Reduction()(sample().stars, observation, rng).summaries
            rows = np.vstack([twins.summaries["positions"], own["positions"]])
            curves = curves_of(rows)
            tests.append(check_adequacy({"all": rows}, curves, None, twins.runs, rng))
    assert kstest([test.p_value for test in tests], "uniform").statistic < 0.2
    assert 0 < np.mean([leaves(test.envelope) for test in tests]) <= 0.1


def test_one_star_fewer_than_every_twin_rejects_nothing(rng):
    rows = np.c_[rng.normal(size=(201, 20)), np.log(np.r_[[500] * 200, 499])]
    rows[-1, :-1] /= 2
    found = check_adequacy({"all": rows}, rows, None, np.arange(200), rng)
    assert found.p_value > 0.5
    assert not leaves(found.envelope)
