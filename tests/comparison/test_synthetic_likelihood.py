import numpy as np
import pytest
from scipy import stats

from qplus.comparison.scales import Scale
from qplus.comparison.synthetic_likelihood import sample_posterior


def posterior(values, summaries, scales, runs, rng):
    places = np.column_stack(
        [s.place_of(v) for s, v in zip(scales, values.T, strict=True)]
    )
    rows = ((summaries - summaries.mean(axis=0)) / summaries.std(axis=0)).astype("f4")
    draws = sample_posterior(rows, rows[:, :0], places, scales, runs, rng).draws
    return np.array([s.value_at(own) for s, own in zip(scales, draws.T, strict=True)])


def test_a_linear_gaussian_model_gets_near_its_exact_posterior(rng):
    values, truth = rng.random((1500, 2)), [0.45, 0.55]
    design = np.array([[20, 20], [10, 0]])
    summaries = np.vstack(
        [values @ design.T + rng.normal(size=(1500, 2)), design @ truth]
    )
    scales = [Scale.of_family(own, stats.uniform(), 1500) for own in values.T]
    draws = posterior(values, summaries, scales, np.arange(1500), rng)
    exact = np.linalg.inv(design.T @ design)
    assert draws.mean(axis=1) == pytest.approx(truth, abs=0.02)
    assert draws.std(axis=1) == pytest.approx(np.sqrt(exact.diagonal()), rel=0.15)
    # The exact one is -0.89. One correlation for the whole prior is a little weaker.
    assert -0.9 < np.corrcoef(draws)[0, 1] < -0.7


def test_a_truth_between_the_points_of_a_lattice_is_found_there(rng):
    values = np.tile([1.0, 2, 4, 8], 100)[:, None]
    summaries = np.vstack([rng.normal(np.log(values), 0.05), [np.log(2.8)]])
    scales = [Scale.of_grid(values[:, 0])]
    (draws,) = posterior(values, summaries, scales, np.arange(400) // 4, rng)
    assert np.median(draws) == pytest.approx(2.8, rel=0.03)
    assert np.log(draws).std() == pytest.approx(0.05, rel=0.3)


@pytest.mark.parametrize("n_runs", [2, 4, 8])
def test_a_few_runs_that_differ_by_chance_give_no_false_certainty(n_runs, rng):
    runs, spreads = np.arange(240) % n_runs, []
    values = runs[:, None] + 0.0
    for _ in range(5):
        effects = rng.normal(size=(n_runs + 1, 30))
        summaries = effects[np.r_[runs, n_runs]] + 0.3 * rng.normal(size=(241, 30))
        draws = posterior(values, summaries, [Scale.of_grid(values[:, 0])], runs, rng)
        spreads.append(draws.std() / (n_runs - 1))
    assert np.median(spreads) > 0.75 * 12**-0.5
