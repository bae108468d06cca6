import math

import numpy as np
import pytest
from scipy.spatial import KDTree

import qplus
from qplus.models.box_fractal import box_points


def spacing(points):
    return np.log(KDTree(points).query(points, [2, 9])[0]).mean(axis=0)


@pytest.mark.parametrize(("D", "L", "C"), [(2, 7, math.inf), (1.3, 7, 1.6)])
def test_thinning_a_fractal_as_it_is_made_changes_little(D, L, C, rng):
    def spacings(most):
        draws = (box_points(D, L, C, rng, most=most) for _ in range(25))
        return np.mean([spacing(rng.permutation(p)[:150]) for p in draws], axis=0)

    assert spacings(1200) == pytest.approx(spacings(None), abs=0.08)


def test_goodwin_and_whitworths_variant_has_the_same_count_on_average(rng):
    counts = [len(box_points(2, 4, 3, rng, jitter=0)) for _ in range(300)]
    assert np.mean(counts) == pytest.approx(qplus.models.expected_count(2, 4, 3), 0.1)
    assert np.std(counts) > 1.3 * np.std(
        [len(box_points(2, 4, 3, rng)) for _ in counts]
    )


@pytest.mark.parametrize("n", [1, 3, 500])
def test_clumps_fill_their_square(n, rng):
    points = qplus.models.clumps(n, 3, seed=rng).value
    assert points.shape == (n, 2)
    assert np.abs(points).max() < 1


@pytest.mark.parametrize(
    ("words", "columns"),
    [
        ("box", "xyz"),
        ("brownian -H 0.5", "xy"),
        ("brownian --dimensions 3", "xyz"),
        ("clumps --clumps 3 --binaries 0.2", "xy"),
        ("smooth --gamma 4 --distance 1kpc", ["ra", "dec", "distance"]),
    ],
)
def test_each_can_be_simulated(words, columns, cli, tmp_path):
    cli("simulate", *words.split(), "-o", tmp_path / "stars.ecsv")
    assert qplus.read(tmp_path / "stars.ecsv").table.colnames == list(columns)
