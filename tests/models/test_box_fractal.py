import math
import tracemalloc

import astropy.units as u
import numpy as np
import pytest
from scipy.stats import kstest

import qplus
from qplus.models import expected_count, fractal


@pytest.mark.parametrize(
    "state", [(1, 5, 2), (1.3, 5, 2.5), (2.5, 3, math.inf), (0.6, 9, 3.7), (3, 2, 0)]
)
def test_mean_count_is_the_expected_one(state, rng):
    counts = np.array([len(fractal(*state, seed=rng)) for _ in range(500)])
    assert abs(counts.mean() - expected_count(*state)) < 4 * counts.std() / 500**0.5


def test_expected_count_at_the_printed_formulas_limits():
    assert expected_count(1, 4, 2) == pytest.approx(math.pi / 6 * 16 * 5)  # B = 1
    assert expected_count(2, 5, math.inf) == pytest.approx(math.pi / 6 * 2**10)


def test_fills_the_sphere_and_no_more():
    radii = np.linalg.norm(fractal(3, 4, math.inf, radius=2 * u.au, seed=1), axis=1)
    assert radii.unit == u.au
    assert kstest((radii.value / 2) ** 3, "uniform").pvalue > 0.01


def test_directions_are_isotropic(rng):
    # Unrotated, the outermost star of a sparse fractal prefers the cube's diagonals.
    clusters = (fractal(0.1, 1, math.inf, seed=rng).value for _ in range(2000))
    first = np.array([stars[0] for stars in clusters if len(stars)])
    for cosines in (first / np.linalg.norm(first, axis=1)[:, None]).T:
        assert kstest(cosines, "uniform", (-1, 2)).pvalue > 0.003


def test_seed_decides_the_cluster():
    assert np.array_equal(fractal(2, 3, 2, seed=5), fractal(2, 3, 2, seed=5))
    assert not np.array_equal(fractal(2, 3, 2, seed=5), fractal(2, 3, 2, seed=6))


def test_too_many_stars_are_refused_before_allocation():
    tracemalloc.start()
    with pytest.raises(qplus.QPlusError, match="over the limit of 10,000,000"):
        fractal(3, 9, 2, seed=0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ((0, 3, 2), "D must"),
        ((3.1, 3, 2), "D must"),
        ((math.nan, 3, 2), "D must"),
        ((2, 2.5, 2), "L must"),
        ((2, 5000, 2), "L must"),
        ((2, 3, -1), "C must"),
        ((2, 3, math.nan), "C must"),
    ],
)
def test_impossible_parameters(state, message):
    with pytest.raises(qplus.QPlusError, match=message):
        fractal(*state, seed=0)
