import numpy as np
import pytest

from qplus.geometry.ellipse import MAX_AXIS_RATIO, fit_ellipse


def test_recovers_the_axis_ratio_despite_outliers(rng):
    points = rng.normal(size=(3000, 2)) * [3, 1] @ [[0.6, 0.8], [-0.8, 0.6]] + 50
    points[:10] += 1e5
    ellipse = fit_ellipse(points)
    assert ellipse.axis_ratio == pytest.approx(3, rel=0.08)
    rounded = (points - ellipse.center) @ ellipse.transform
    directions = rounded / np.linalg.norm(rounded, axis=1)[:, None]
    assert np.cov(directions.T) == pytest.approx(np.eye(2) / 2, abs=0.01)


def test_a_line_has_the_largest_ratio(rng):
    assert fit_ellipse(rng.random((50, 1)) * [1, 2]).axis_ratio == MAX_AXIS_RATIO
